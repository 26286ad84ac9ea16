from datetime import date
from decimal import Decimal

import pytest

from tests.billing.scenario import rebill_stale
from tests.billing.services.onboarding.rows import TODAY, billed, new, record, refusal, same, service
from tests.factories import totals

pytestmark = pytest.mark.django_db
JANUARY, FEBRUARY, MARCH, APRIL = (date(2024, month, 1) for month in (1, 2, 3, 4))


def installed(number="S1"):
    return list(service(number).installations.order_by("start").values_list("meter__number", "start", "end"))


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"unit": None}, "unit: The new meter M1 needs its unit."),
        ({"multiplier": Decimal(0)}, "multiplier: The multiplier must be above zero."),
        ({"meter_start": MARCH, "meter_end": FEBRUARY}, "meter_end: The meter cannot be removed before"),
    ],
)
def test_a_meter_that_makes_no_sense_is_refused(fields, cause):
    assert refusal(new(**fields)).startswith(cause)


def test_a_meter_serves_one_service_at_a_time():
    record(new())
    tenant = new(account="A2", service="S2", start=FEBRUARY)
    assert refusal(tenant) == "meter: M1 is on service S1 from 2024-01-01, with no end."
    record(same(end=MARCH))
    assert refusal(tenant) == "meter: M1 is on service S1 from 2024-01-01 until 2024-03-01."


def test_a_row_that_ends_a_service_frees_its_meter_even_for_an_earlier_row():
    record(new())
    assert record(new(account="A2", service="S2", start=MARCH), same(end=MARCH)).refused == []
    assert (installed(), installed("S2")) == ([("M1", JANUARY, MARCH)], [("M1", MARCH, None)])


def test_the_end_of_a_service_leaves_a_meter_that_went_earlier():
    record(new(meter_end=FEBRUARY), new(meter="M2", meter_start=FEBRUARY))
    record(same(end=APRIL))
    assert installed() == [("M1", JANUARY, FEBRUARY), ("M2", FEBRUARY, APRIL)]


def test_a_meter_can_come_back_to_its_service():
    record(new(meter_end=FEBRUARY))
    record(same(meter="M1", meter_start=MARCH))
    assert installed() == [("M1", JANUARY, FEBRUARY), ("M1", MARCH, None)]


def test_a_meters_dates_are_corrected_in_place():
    record(new())
    row = same(meter="M1", meter_start=FEBRUARY, meter_end=APRIL)
    assert refusal(row) == "meter_start: The stored value is 2024-01-01, not 2024-02-01."
    record(row, correct=True)
    assert installed() == [("M1", FEBRUARY, APRIL)]


def test_another_number_without_a_date_is_a_correction_and_not_a_second_meter():
    record(new())
    assert refusal(new(meter="M2")).startswith("meter: The stored meter is M1, not M2.")
    record(new(meter="M2"), correct=True)
    assert installed() == [("M2", JANUARY, None)]


def test_of_two_meters_neither_is_replaced_by_a_guess():
    record(new(), new(meter="M2", meter_start=FEBRUARY))
    assert refusal(new(meter="M3"), correct=True).startswith("meter: The service has the meters M1, M2, not")


def test_a_meter_that_measures_something_else_cannot_replace_one_of_two():
    record(new(), new(meter="M2", meter_start=FEBRUARY))
    row = same(schedule="pumping", terms={"transformer_kva": 50}, meter="M1", unit="kWh")
    assert refusal(row, correct=True) == "unit: The service's meter M2 measures CCF."


def test_a_corrected_multiplier_reprices_every_bill():
    billed()
    row = same(meter="M1", multiplier=Decimal(3))
    assert refusal(row) == "multiplier: The stored value is 1, not 3."
    record(row, correct=True)
    rebill_stale(TODAY)
    assert totals(service()) == ["243.30"] * 2  # 32.70 + 30 x 7.02
