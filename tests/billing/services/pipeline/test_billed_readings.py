"""An issued bill's readings stand in for the stored reads at its two ends."""

from datetime import date
from decimal import Decimal

import pytest

from billing.metering.periods import Reading
from billing.models import Bill, KeptBill
from billing.services.pipeline.billed_readings import open_as_billed, pin_closing, pin_opening
from tests.billing.services.pipeline.unsaved import register
from tests.billing.whole_town import make_home, monthly
from tests.factories import add_reads, bill_through

JAN, FEB, MAR = (date(2026, month, 1) for month in (1, 2, 3))
Cause = KeptBill.Cause


def january(**read):
    usual = {"meter": "M1", "start": "2026-01-01", "end": "2026-02-01", "opening": "100", "closing": "200"}
    return Bill(start=JAN, end=FEB, snapshot={"reads": [usual | {"kind": "estimated"} | read]})


@pytest.mark.parametrize(
    ("stored", "cause", "value", "pinned"),
    [
        (200, "", 200, False),
        (250, "", 200, True),
        (None, "", 200, True),
        (200, Cause.DECLINED, 200, True),
        (250, Cause.DECLINED, 200, True),
        (150, Cause.REFUND, 200, True),
        (250, Cause.BACK_BILLING, 250, True),
        (150, Cause.BACK_BILLING, 200, True),
        (None, Cause.BACK_BILLING, 200, True),
    ],
)
def test_the_next_bill_opens_as_billed_except_past_water_too_old_to_bill(stored, cause, value, pinned):
    meter = register({FEB: stored} if stored else {})
    pin_closing(january(), [meter], cause)
    assert (meter.readings[FEB].value, meter.readings[FEB].as_billed) == (value, pinned)


def test_a_deduction_is_not_lost_to_the_limit_on_back_billing():
    garden = register({FEB: 250}, deducted=True)
    pin_closing(january(), [garden], Cause.BACK_BILLING)
    assert garden.readings[FEB].value == 200


def test_a_pinned_reading_ends_a_bill_and_has_the_billed_kind_and_the_stored_demand():
    meter = register()
    meter.readings[FEB] = Reading(FEB, Decimal(250), Decimal(7), closes_period=False)
    pin_closing(january(), [meter])
    assert meter.readings == {FEB: Reading(FEB, 200, 7, "estimated", ends_bill=True, as_billed=True)}


@pytest.mark.parametrize(
    ("fields", "read"), [({"meter": 2}, {}), ({"start": FEB}, {}), ({}, {"end": "2026-01-20"})]
)
def test_only_the_meter_that_closed_the_bill_is_pinned(fields, read):
    meter = register(**fields)
    pin_closing(january(**read), [meter])
    assert meter.readings == {}


@pytest.mark.parametrize(
    ("stored", "kind"), [({}, "actual"), ({JAN: Reading(JAN, 90, kind="estimated")}, "estimated")]
)
def test_the_bill_before_a_kept_one_closes_on_its_opening_reading(stored, kind):
    meter, other = register(), register(meter=2)
    meter.readings.update(stored)
    pin_opening(january(), [meter, other])
    assert meter.readings == {JAN: Reading(JAN, 100, kind=kind, ends_bill=True, as_billed=True)}
    assert other.readings == {}


def test_a_meter_put_in_during_a_kept_bill_did_not_open_it():
    meter = register()
    pin_opening(january(start="2026-01-20"), [meter])
    assert meter.readings == {}


@pytest.mark.django_db
def test_each_service_opens_on_its_own_bill_of_its_own_day():
    home = make_home()
    add_reads(home.meter, monthly(0, 100, 300))
    bill_through(MAR)
    water, sewer = register(), register()
    water.number = sewer.number = "W1"
    open_as_billed({(home.water.pk, FEB): [water], (home.sewer.pk, MAR): [sewer]})
    found = [[(on, reading.value) for on, reading in each.readings.items()] for each in (water, sewer)]
    assert found == [[(FEB, 100)], [(MAR, 300)]]
