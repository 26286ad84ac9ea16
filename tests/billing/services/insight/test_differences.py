"""A shop pays $32.70 a month and $7.02 a CCF. January and March have 31 days, and February 29."""

from copy import deepcopy
from datetime import date

import pytest

from billing.services.customers.terms import set_terms
from billing.services.insight.differences import explain_difference
from tariffs.models import TariffVersion
from tariffs.services import new_draft_from, publish, save_draft
from tests.billing.scenario import pump, shop
from tests.factories import bill_through, live_bills

pytestmark = pytest.mark.django_db
MARCH = date(2024, 3, 1)


def raise_service_charge(on):
    """By a tenth: $32.70 becomes $35.97, and $49.40 becomes $54.34."""
    current = TariffVersion.objects.get(schedule__code="retail")
    publish(new_draft_from(current, on, rise_percent=10, charge_codes=["service"]))


def causes(service, old, new):
    bill_through("2024-04-01")
    bills = live_bills(service)
    difference = explain_difference(bills[old], bills[new])
    return {name: cents for name in ("use", "days", "rates", "other") if (cents := getattr(difference, name))}


def test_more_water_a_day_is_put_down_to_use():
    assert causes(shop(0, 31, 60, 122), 0, 2) == {"use": 21_762}  # 31 x 7.02


def test_a_shorter_period_at_the_same_daily_use_is_put_down_to_days():
    assert causes(shop(0, 31, 60), 0, 1) == {"days": -1404}  # 2 x 7.02


def test_a_new_price_is_put_down_to_rates():
    service = shop(0, 31, 60, 91)
    raise_service_charge(MARCH)
    assert causes(service, 0, 2) == {"rates": 327}


def test_a_rise_within_the_earlier_bill_counts_for_the_days_before_it():
    service = shop(0, 31, 60, 91)
    raise_service_charge(date(2024, 1, 11))
    assert causes(service, 0, 2) == {"rates": 105}  # 3.27 x 10 / 31


def test_a_larger_meter_is_another_cause_and_is_named():
    service = shop(0, 31, 60, 91)
    set_terms(service, {"meter_size": "1"}, effective_from=MARCH, reason="Upsized")
    assert causes(service, 0, 2) == {"other": 1670}  # 49.40 - 32.70
    [(item, was, now)] = explain_difference(*live_bills(service)[::2]).changed
    assert (item.name, was, now) == ("meter_size", "5/8", "1")


def test_four_causes_at_once_are_told_apart():
    service = shop(0, 31, 60, 101)
    raise_service_charge(MARCH)
    set_terms(service, {"meter_size": "1"}, effective_from=MARCH, reason="Upsized")
    # Two more days and ten more CCF at 7.02; 54.34 - 49.40; 49.40 - 32.70.
    assert causes(service, 1, 2) == {"days": 1404, "use": 7020, "rates": 494, "other": 1670}


def test_bills_on_different_schedules_are_not_taken_apart():
    service, well = shop(0, 10), pump(10)
    difference = explain_difference(live_bills(service)[0], live_bills(well)[0])
    assert difference == (0, 0, 0, 13_785, [])  # 109.15 + 131.60 - 102.90


def test_terms_that_the_old_rates_cannot_price_leave_the_whole_difference_as_other():
    service = shop(0, 31, 60, 101)
    draft = new_draft_from(TariffVersion.objects.get(schedule__code="retail"), MARCH)
    definition = deepcopy(draft.definition)
    [sizes] = (item for item in definition["inputs"] if item["name"] == "meter_size")
    sizes["choices"].append("20")
    for table in definition["tables"][:2]:
        table["rows"].append({"key": ["20"], "value": "50"})
    save_draft(draft, definition)
    publish(draft)
    set_terms(service, {"meter_size": "20"}, effective_from=MARCH, reason="Upsized")
    assert causes(service, 0, 2) == {"other": 8750}  # 50.00 - 32.70 + 10 x 7.02
