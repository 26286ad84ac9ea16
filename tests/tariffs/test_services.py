from datetime import date
from decimal import Decimal

import pytest

from tariffs.engine import TariffError
from tariffs.models import TariffVersion
from tariffs.services import load_file, new_draft_from, publish, save_details, save_draft, version_before
from tests.tariffs.flat import flat

pytestmark = pytest.mark.django_db


def loaded(*args, as_draft=False, **fields):
    return load_file(flat(*args, **fields), as_draft=as_draft)[0].version


def statuses():
    return list(TariffVersion.objects.order_by("pk").values_list("status", flat=True))


def test_a_changed_file_is_a_draft_that_supersedes_once_published():
    loaded(10)
    correction = loaded(11)
    assert statuses() == ["published", "draft"]
    publish(correction)
    assert statuses() == ["superseded", "published"]


def test_the_version_before_is_the_one_corrected_or_followed():
    first, correction = loaded(10), publish(loaded(11))
    later = loaded(12, "2026-01-01", as_draft=True)
    assert [version_before(one) for one in (first, correction, later)] == [None, first, correction]


def test_a_failing_example_stops_publishing():
    draft = loaded(10, total=9, as_draft=True)
    with pytest.raises(TariffError, match=r"must pass before publishing.*comes to 10\.00 \(expected 9\)"):
        publish(draft)
    assert statuses() == ["draft"]


def test_a_draft_that_someone_else_changed_is_not_published_unseen():
    mine = loaded(as_draft=True)
    theirs = TariffVersion.objects.get()
    save_draft(theirs, {**theirs.definition, "payment": {"due_days": 5}})
    with pytest.raises(TariffError, match="Someone changed this draft"):
        publish(mine)


def test_saving_details_leaves_the_rates_alone():
    draft = loaded(as_draft=True)
    draft.effective_from, draft.source, draft.note, draft.definition = (
        date(2025, 3, 1),
        "Order 4",
        "Later",
        {},
    )
    save_details(draft)
    stored = TariffVersion.objects.get()
    assert (stored.effective_from, stored.source, stored.note) == (date(2025, 3, 1), "Order 4", "Later")
    assert stored.definition["charges"][0]["price"] == "10"


def test_a_published_version_cannot_be_edited():
    with pytest.raises(TariffError, match="Flat from 2025-01-01 is published, so it is frozen"):
        save_draft(loaded(), {})


@pytest.mark.parametrize(("rise", "figure"), [(None, "10"), (Decimal("4.5"), "10.45")])
def test_a_new_drafts_examples_expect_its_prices(rise, figure):
    draft = new_draft_from(loaded(), date(2026, 1, 1), rise_percent=rise, charge_codes=["fee"])
    assert draft.definition["charges"][0]["price"] == draft.definition["examples"][0]["total"] == figure
