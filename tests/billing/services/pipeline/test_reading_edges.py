"""When a read is missing, and which reads may be estimated, from what."""

from datetime import date

import pytest

from billing.models import Utility
from billing.services.pipeline.reading import estimate, find_periods
from tests.billing.services.pipeline.unsaved import in_2026, past, register, service

JAN, FEB, MAR, APR, MAY = (date(2026, month, 1) for month in range(1, 6))


def missing_on(water, through, grace_days=0):
    hold = find_periods(water, in_2026(through), Utility(), grace_days=grace_days).hold
    return hold and (hold.kind, hold.day)


@pytest.mark.parametrize(
    ("through", "grace_days", "missing"),
    [
        ("02-28", 0, False),
        ("03-01", 0, True),
        ("03-05", 5, False),
        ("03-06", 5, True),
        ("12-01", None, False),
    ],
)
def test_a_read_is_missing_once_its_day_and_the_days_of_grace_have_come(through, grace_days, missing):
    water = service(register({JAN: 0, FEB: 10}))
    assert missing_on(water, through, grace_days) == (("missing_read", MAR) if missing else None)


@pytest.mark.parametrize(("through", "expected"), [("01-31", None), ("02-01", ("missing_read", FEB))])
def test_a_first_read_is_missing_from_the_day_the_service_starts(through, expected):
    assert missing_on(service(register(start=FEB), start=FEB), through) == expected


def test_a_read_that_came_after_the_day_billed_through_is_not_missing():
    assert missing_on(service(register({JAN: 0, "2026-02-06": 10})), "02-03") is None


def test_a_move_out_still_to_come_excuses_the_regular_read_only_once_its_own_is_in():
    unread, read = register({JAN: 0}, end=MAR), register({JAN: 0, MAR: 10}, end=MAR)
    assert missing_on(service(unread, end=MAR), "02-10") == ("missing_read", FEB)
    assert missing_on(service(read, end=MAR), "02-10") is None


def test_a_missing_read_is_asked_of_the_meter_in_place_on_its_day():
    old = register({JAN: 0, FEB: 10}, end=FEB)
    new = register({FEB: 0}, meter=2, start=FEB)
    assert find_periods(service(old, new), MAR, Utility(), grace_days=0).hold.meter_id == 2


def test_periods_are_found_before_and_after_a_kept_bill():
    water = service(register({JAN: 0, FEB: 10, MAR: 30, APR: 70}), kept=[past(FEB, MAR)])
    found = find_periods(water, APR, Utility(), grace_days=None).periods
    assert [(period.end, period.use("gal")) for period in found] == [(FEB, 10), (APR, 40)]


def test_an_estimate_goes_on_from_the_latest_earlier_read_at_the_recent_rate():
    # 590 gallons in 59 days, and 31 more days.
    read = estimate(service(register({JAN: 0, FEB: 310, MAR: 590})), 1, APR, Utility())
    assert (read.meter_id, read.date, read.reading, read.kind) == (1, APR, 900, "estimated")


@pytest.mark.parametrize(
    ("readings", "fields"),
    [
        pytest.param({JAN: 0, FEB: 310}, {"end": MAR}, id="last read"),
        pytest.param({JAN: 0, FEB: 310}, {"shared": True}, id="shared meter"),
        pytest.param({JAN: 0, FEB: 310}, {"meter": 2}, id="another meter"),
        pytest.param({JAN: 0, FEB: 310, MAR: 400}, {}, id="already read"),
        pytest.param({APR: 0, MAY: 300}, {}, id="no earlier read"),
        pytest.param({FEB: 0}, {}, id="no use to go by"),
    ],
)
def test_some_reads_are_never_estimated(readings, fields):
    assert estimate(service(register(readings, **fields)), 1, MAR, Utility()) is None


def test_a_new_meter_is_estimated_from_the_actual_bills_before_it_in_its_own_steps():
    history = [past(JAN, FEB, 9000, estimated=True), past(FEB, MAR, 28 * 1496), past(MAR, APR, 1)]
    new = register({MAR: 100}, unit="ccf", multiplier=2, start=MAR)
    # 1,496 gallons a day are 2 CCF, or one step.
    assert estimate(service(new, history=history), 1, APR, Utility()).reading == 131


def test_the_bills_of_two_meters_together_estimate_neither():
    both = service(register({FEB: 0}), register({FEB: 0}, meter=2), history=[past(JAN, FEB, 3100)])
    assert estimate(both, 1, MAR, Utility()) is None
