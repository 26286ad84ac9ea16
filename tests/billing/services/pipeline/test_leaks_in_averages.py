"""A forgiven leak is left out of the averages that took it in."""

from fractions import Fraction

import pytest

from billing.metering.estimates import Stretch
from billing.models import StaleMark
from billing.services.pipeline.averages import mark_averages_stale, without_leaks
from billing.services.pipeline.loading import Leak
from tests.billing.by_hand import bare_service, issue, on


@pytest.mark.parametrize(
    ("start", "end", "used", "counted"),
    [
        ("02-01", "03-01", 9000, 2800),
        ("02-01", "03-01", 2000, 2000),
        ("01-23", "02-02", 9000, 1000),
        ("01-01", "02-01", 9000, 9000),
        ("03-01", "04-01", 9000, 9000),
    ],
)
def test_a_bill_that_shares_a_day_with_a_leak_counts_for_no_more_than_the_usual_use(
    start, end, used, counted
):
    leak = Leak(on("02-01"), on("03-01"), Fraction(100))
    assert without_leaks(Stretch(on(start), on(end), Fraction(used)), [leak]).use == counted


@pytest.mark.django_db
@pytest.mark.parametrize(
    ("start", "end", "is_stale"),
    [
        ("01-01", "02-02", True),
        ("01-01", "02-01", False),
        ("02-28", "04-01", True),
        ("03-01", "04-01", False),
    ],
)
def test_a_later_bill_is_stale_if_its_averages_season_shares_a_day_with_the_leak(start, end, is_stale):
    service = bare_service(address="1 Elm St")
    leaky = issue(service, 9000, "02-01", "03-01")
    issue(service, 3000, "03-01", "04-01")
    season = {"kind": "average", "start": f"2026-{start}", "end": f"2026-{end}"}
    issue(service, 3000, "04-01", "05-01", snapshot={"evidence": {"winter": season}})
    mark_averages_stale(leaky, None)
    assert [mark.since for mark in StaleMark.objects.all()] == ([on("05-01")] if is_stale else [])
