from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from billing.metering.dates import Season, add_months, whole_years
from billing.metering.estimates import Stretch, expected_use, revised_estimates
from billing.metering.periods import BackwardRead, MissingRead, Reading, Register, next_read_date, periods
from billing.metering.units import UnitMismatch, convert, rounded

JAN, FEB, MAR, APR = (date(2024, month, 1) for month in (1, 2, 3, 4))


def register(*readings, start=JAN, end=None, unit="ccf", multiplier=1):
    return Register(1, "M1", unit, 4, Decimal(multiplier), start, end, {r.date: r for r in readings})


def read(day, value, **details):
    return Reading(day, Decimal(value), **details)


def uses(*registers, final=None):
    return [p.use("ccf") for p in periods(registers, JAN, APR, final=final, rollover_percent=25)]


def test_a_register_rolls_over():
    assert uses(register(read(JAN, 9998), read(FEB, 3))) == [5]


def test_a_slightly_lower_read_is_backward_not_a_rollover():
    with pytest.raises(BackwardRead, match="417 on 2024-02-01, below 420"):
        uses(register(read(JAN, 420), read(FEB, 417)))


def test_staff_can_confirm_a_large_rollover():
    assert uses(register(read(JAN, 6000), read(FEB, 1000, rolled_over=True))) == [5000]


def test_multipliers_and_units_apply_exactly():
    meter = register(read(JAN, 10), read(FEB, 13), unit="gal", multiplier=100)
    assert uses(meter) == [Fraction(300, 748)]


def test_an_exchange_adds_both_meters_parts():
    on = date(2024, 1, 20)
    old = register(read(JAN, 8410), read(on, 8421, closes_period=False), end=on)
    assert uses(old, register(read(on, 0), read(FEB, 4), start=on)) == [15]


def test_one_of_two_meters_unread_is_a_missing_read():
    with pytest.raises(MissingRead, match="2024-02-01"):
        uses(register(read(JAN, 1), read(FEB, 2)), register(read(JAN, 1)))


def test_the_services_end_closes_a_period_whatever_the_read_says():
    assert uses(register(read(JAN, 1), read(FEB, 4, closes_period=False), end=FEB), final=FEB) == [3]


@pytest.mark.parametrize(
    ("last", "months", "read_day", "expected"),
    [
        (date(2024, 1, 31), 1, None, date(2024, 2, 29)),
        (date(2024, 1, 30), 1, 1, date(2024, 3, 1)),
        (date(2024, 1, 12), 2, 10, date(2024, 3, 10)),
    ],
)
def test_next_read_date(last, months, read_day, expected):
    assert next_read_date(last, months, read_day) == expected


def test_an_estimate_prefers_the_same_days_last_year():
    history = [
        Stretch(date(2023, 1, 1), date(2023, 3, 2), Fraction(60)),
        Stretch(date(2023, 12, 2), JAN, Fraction(90)),
    ]
    assert expected_use(history, JAN, FEB) == 31
    assert expected_use(history[1:], JAN, FEB) == 93
    assert expected_use([], JAN, FEB) is None


def test_an_estimate_that_rolled_over_too_early_is_revised():
    meter = register(read(JAN, 9990), read(FEB, 5, kind="estimated", rolled_over=True), read(MAR, 9998))
    assert revised_estimates(meter, 25) == [read(FEB, 9994, kind="estimated")]


def test_an_estimate_between_its_actual_reads_stands():
    assert (
        revised_estimates(register(read(JAN, 10), read(FEB, 20, kind="estimated"), read(MAR, 20)), 25) == []
    )


def test_seasons_may_span_new_year():
    winter = Season("12-01", "02-29")
    assert winter.latest_before(date(2024, 2, 15)) == (date(2022, 12, 1), date(2023, 3, 1))
    assert winter.latest_before(MAR) == (date(2023, 12, 1), MAR)
    assert Season().latest_before(MAR) == (date(2023, 1, 1), JAN)


def test_calendar_arithmetic():
    assert add_months(date(2024, 3, 31), -1) == date(2024, 2, 29)
    assert whole_years(date(2008, 4, 1), date(2013, 3, 31)) == 4
    assert whole_years(date(2008, 4, 1), date(2013, 4, 1)) == 5


def test_units():
    assert convert(100, "cf", "ccf") == 1
    assert convert(Decimal("3.785411784"), "m3", "kgal") == 1
    assert rounded(Fraction(-5, 10000)) == Decimal("-0.001")
    with pytest.raises(UnitMismatch):
        convert(1, "kWh", "gal")
