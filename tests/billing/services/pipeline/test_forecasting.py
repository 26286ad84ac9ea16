"""Last year's bills, priced again as they would be today."""

import pytest

from billing.models.assistance import Benefit, Enrollment, Program
from billing.services.pipeline.forecasting import year_at_todays_rates
from tests.billing.by_hand import issue, on
from tests.billing.owing.town import WATER
from tests.billing.whole_town import winter_sewer
from tests.factories import make_service
from tests.tariffs.publishing import publish_schedule

pytestmark = pytest.mark.django_db
TODAY = on("06-01")


def served_under(definition, since="2000-01-01", **terms):
    publish_schedule("own", definition, since)
    return make_service("own", start="2025-01-01", **terms)


def a_dollar_for(quantity, *inputs):
    charge = {"code": "each", "kind": "per_unit", "label": "Each", "quantity": quantity, "price": "1"}
    return {"inputs": list(inputs), "charges": [charge]}


def billed(service, month, inputs=None, **fields):
    """For $99.99."""
    issue(service, 9999, f"{month:02}-01", f"{month + 1:02}-01", snapshot={"inputs": inputs or {}}, **fields)


def forecast(service):
    return [charge.cents for charge in year_at_todays_rates([service.pk], TODAY)[service.pk]]


@pytest.mark.parametrize(("terms", "cents"), [({"rooms": "4"}, 400), ({}, 200)])
def test_it_goes_by_todays_terms_or_their_defaults_and_drops_an_input_that_is_gone(terms, cents):
    service = served_under(a_dollar_for("rooms", {"name": "rooms", "default": "2"}), **terms)
    billed(service, 1, {"rooms": "9", "toilets": "3"})
    assert forecast(service) == [cents]


def test_a_penalty_is_not_expected_again():
    service = served_under(a_dollar_for("5 + fine", {"name": "fine", "measure": "penalty"}))
    billed(service, 1, {"fine": "100"})
    assert forecast(service) == [500]


def test_every_month_takes_the_latest_winter_average():
    service = served_under(winter_sewer())
    for month, gallons in enumerate(["1000", "2000", "3000"], 1):
        billed(service, month, {"winter": gallons})
    assert forecast(service) == [600, 600, 600]


def test_a_bill_that_cannot_be_priced_counts_as_it_was_and_the_next_is_priced():
    service = served_under(WATER)
    billed(service, 1, usage=500, usage_unit="kWh")
    billed(service, 2, usage=7480, usage_unit="gal")
    assert forecast(service) == [9999, 7000]


def test_a_bill_from_before_todays_rates_is_priced_in_its_own_season():
    service = served_under(a_dollar_for("season_days('06-01', '09-30')"), since="2026-05-01")
    issue(service, 9999, "2025-09-01", "2025-10-01")
    issue(service, 9999, "2025-10-01", "2025-11-01")
    assert forecast(service) == [3000, 0]


@pytest.mark.parametrize(("through", "cents"), [("06-01", 6750), ("05-31", 7000)])
def test_a_discount_counts_through_its_last_day_and_only_on_its_gallons(through, cents):
    service = served_under(WATER)
    program = Program.objects.create(name="Help")
    Benefit.objects.create(
        program=program,
        charges=[f"{service.schedule_id}:use"],
        start=on("01-01"),
        percent=50,
        gallons_a_person=748,
    )
    Enrollment.objects.create(
        account=service.account, program=program, people=1, start=on("05-01"), through=on(through)
    )
    billed(service, 1, usage=7480, usage_unit="gal")
    assert forecast(service) == [cents]
