from copy import deepcopy
from datetime import date

import pytest

from billing.models.impact import ImpactStudy
from billing.roles import TARIFF_ADMIN
from billing.services.insight.impact.studies import csv_of, run_study, start_study
from tariffs.engine import rework_examples
from tariffs.models import TariffVersion
from tariffs.services import new_draft_from, save_draft
from tests.billing.scenario import shop
from tests.factories import add_reads, bill_through, make_staff

pytestmark = pytest.mark.django_db
TODAY = date(2024, 6, 1)


def retail():
    return TariffVersion.objects.get(schedule__code="retail", effective_from=date(2023, 7, 1))


def studied(version):
    study = start_study(version, today=TODAY, actor=None)
    run_study(study.pk, 0)
    return ImpactStudy.objects.get(pk=study.pk)


def with_sewer_charge(**measured):
    """A dollar for each unit of a new input."""
    draft = new_draft_from(retail(), date(2024, 7, 1))
    definition = deepcopy(draft.definition)
    definition["examples"] = []
    definition["inputs"].append({"name": "sewage", "label": "Sewage", **measured})
    definition["charges"].append(
        {
            "code": "sewer",
            "kind": "per_unit",
            "label": "Sewer",
            "quantity": "sewage",
            "unit": "CCF",
            "price": "1",
        }
    )
    save_draft(draft, definition)
    return draft


@pytest.fixture
def service():
    service = shop(0, 31, 41, 61)
    bill_through("2024-04-01")
    return service


def test_a_rise_is_added_up_for_each_account_once(service):
    study = studied(new_draft_from(retail(), date(2024, 7, 1), rise_percent=10, charge_codes=["service"]))
    run_study(study.pk, 0)
    assert ImpactStudy.objects.get().attempt == 1
    # 3 x 32.70 + 61 x 7.02, and 3 x 3.27 more.
    assert "".join(csv_of(study)).splitlines()[1:] == [
        f"{service.account.number},{service.account.name},other,3,526.32,536.13,9.81"
    ]


def test_the_first_version_is_compared_with_itself(service):
    result = studied(retail()).result
    assert (result["before"], result["difference"], result["baseline"]) == (52_632, 0, "")


def test_a_new_charge_on_use_is_priced_from_the_bills_use(service):
    result = studied(with_sewer_charge(measure="use", params={"unit": "ccf"})).result
    assert result["difference"] == 6100
    assert result["classes"][0]["charges"][-1]["percent"] == "new"


def test_a_new_charge_on_winter_use_is_priced_from_the_last_whole_winter(service):
    season = {"unit": "ccf", "season_start": "01-01", "season_end": "01-31"}
    result = studied(with_sewer_charge(measure="average_use", params=season, default="2")).result
    # January has no winter before it and takes the default; then one CCF a day for 30 days, twice.
    assert result["difference"] == 200 + 3000 + 3000


def test_bills_that_the_draft_cannot_price_are_counted_and_one_is_named(service):
    result = studied(with_sewer_charge()).result
    assert (result["bills"], result["unpriced"]) == (0, 3)
    assert result["first_error"].startswith(f"Account {service.account.number}: Sewage is missing")


def test_typical_bills_are_of_one_meter_size_and_length():
    for readings in ((0, 1, 11), (0, 20, 50)):
        shop(*readings)
    shop(0, 60, meter_size="2")
    add_reads(shop(0).meter, {"2024-02-20": 70})
    bill_through("2024-03-01", today="2024-03-02")
    study = studied(new_draft_from(retail(), date(2024, 7, 1), rise_percent=10, charge_codes=["service"]))
    [shops] = study.result["classes"]
    assert shops["likeness"] == "1-month bills; Meter size: 5/8 inch"
    # 32.70 and 1, 10 or 30 CCF at 7.02.
    assert [(row["before"], row["difference"]) for row in shops["typical"]] == [
        (3972, 327),
        (10290, 327),
        (24330, 327),
    ]


def test_accepting_the_examples_totals_does_not_outdate_a_study(client, service):
    draft = new_draft_from(retail(), date(2024, 7, 1))
    definition = deepcopy(draft.definition)
    definition["settings"][2]["value"] = "8"
    save_draft(draft, definition)
    studied(draft)
    client.force_login(make_staff(TARIFF_ADMIN))
    page = f"/admin/tariffs/tariffversion/{draft.pk}/impact/"
    save_draft(draft, rework_examples(definition))
    assert not client.get(page).context["outdated"]
    save_draft(draft, retail().definition)
    assert client.get(page).context["outdated"]
