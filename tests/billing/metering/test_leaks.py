"""Flows are gallons an hour."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from billing.metering import leaks
from billing.metering.leaks import BilledUse, Leak

FIRST = date(2024, 1, 1)


def on(number):
    return FIRST + timedelta(number)


def hourly(flows):
    return [(3600 * hour, 3600 * (hour + 1), Decimal(str(flow))) for hour, flow in enumerate(flows)]


def days_of(*days):
    return [leaks.summarise(on(number), 0, [hourly(flows)]) for number, flows in enumerate(days)]


def nights(*flows):
    """The water stops by day, so that the flow is never continuous."""
    return days_of(*([flow] * 6 + [0] * 18 for flow in flows))


def bills(*daily):
    return [BilledUse(on(30 * n), on(30 * n + 30), Decimal(30 * use)) for n, use in enumerate(daily)]


def test_a_nights_flow_is_its_three_quietest_hours_in_a_row_before_six():
    [day] = days_of([0, 9, 1, 2, 3, 9, 0, 0, 0])
    assert day.night == 2  # (1 + 2 + 3) / 3


def test_meters_add_up_in_the_hours_that_all_of_them_recorded():
    day = leaks.summarise(FIRST, 0, [hourly([1, 1, 1]), hourly([2, 2])])
    assert (day.hours, day.night) == ([3, 3, None], None)


def test_an_hour_needs_three_quarters_of_its_data_in_short_intervals():
    intervals = [(0, 2700, Decimal(3)), (3600, 5400, Decimal(9)), (7200, 14400, Decimal(9))]
    assert leaks.summarise(FIRST, 0, [intervals]).hours == [4]


@pytest.mark.parametrize(
    ("usual", "raised", "rise"),
    [(0, "0.75", "0.75"), (0, "0.74", None), (1, "1.74", None), (4, 6, 2), (4, "5.99", None)],
)
def test_night_flow_must_rise_by_three_quarters_of_a_gallon_and_by_half(usual, raised, rise):
    expected = Leak("night", on(7), Decimal(rise), usual) if rise else None
    assert leaks.find_leak(nights(*[usual] * 7, *[raised] * 3)) == expected


@pytest.mark.parametrize("last", [(0, 0, 5, 5), (5, 5, 0, 5), (5, 5, 5, 0)])
def test_night_flow_needs_the_last_three_nights(last):
    assert leaks.find_leak(nights(*[0] * 10, *last)) is None


def test_night_flow_needs_a_week_of_usual_nights():
    assert leaks.find_leak(nights(*[0] * 6, 5, 5, 5)) is None


def test_night_flow_dates_from_its_first_night_and_is_the_least_of_the_last_three():
    assert leaks.find_leak(nights(*[1] * 10, 2, 9, 4, 6)) == Leak("night", on(10), 3, 1)


def test_the_usual_night_is_the_middle_one_so_watering_does_not_hide_a_leak():
    assert leaks.find_leak(nights(0, 90, 0, 90, 0, 90, 0, 1, 1, 1)) == Leak("night", on(7), 1, 0)


@pytest.mark.parametrize(
    ("flow", "hours", "found"),
    [
        (1, 24, True),
        (1, 23, False),
        ("0.99", 24, False),
        ("0.5", 72, True),
        ("0.5", 71, False),
        ("0.49", 96, False),
    ],
)
def test_continuous_flow_is_a_gallon_for_a_day_or_half_for_three(flow, hours, found):
    flows = [0] * (96 - hours) + [flow] * hours
    leak = leaks.find_leak(days_of(*(flows[at : at + 24] for at in range(0, 96, 24))))
    assert leak == (Leak("continuous", on(4 - hours // 24), Decimal(flow)) if found else None)


def test_flow_that_has_always_run_is_a_leak():
    assert leaks.find_leak(days_of(*[[2] * 24] * 10)) == Leak("continuous", FIRST, 2)


def test_a_day_without_a_pause_is_no_leak_where_nights_were_never_quieter():
    assert leaks.find_leak(days_of(*[[2] * 6 + [0] * 18] * 7, [2] * 24)) is None


def test_busy_premises_are_judged_by_their_nights_alone():
    usual, leaking = ([night] * 6 + [200] * 18 for night in (10, 15))
    assert leaks.find_leak(days_of(*[usual] * 10)) is None
    assert leaks.find_leak(days_of(*[usual] * 7, *[leaking] * 3)) == Leak("night", on(7), 5, 10)


LEAK = Leak("night", FIRST, Decimal(4), Decimal(1))


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        ((1, 1), LEAK),
        ((1, 1, "1.99"), None),  # Under a quarter of the leak is left.
        ((1, 1, 2), LEAK),
        ((13, 13, "12.99"), LEAK),
        ((5, 13, 14, 15), Leak("night", on(2), 12, 1)),  # Three times as much is a new episode.
    ],
)
def test_a_leak_stands_until_three_nights_agree_that_it_stopped_or_burst(later, expected):
    assert leaks.follow_leak(LEAK, nights(5, *later)) == expected


@pytest.mark.parametrize(("later", "flow"), [((8, 8), 4), ((8, 7, 9), 6), ((8, 1, 8), 4)])
def test_the_flow_told_changes_once_three_nights_agree(later, flow):
    assert leaks.latest_flow(LEAK, nights(5, *later)) == flow


@pytest.mark.parametrize(
    ("daily", "found"),
    [
        ((240, 240, 480), True),
        ((240, 240, 479), False),
        ((20, 20, 120), True),
        ((20, 20, 119), False),
        ((20, 900), False),
    ],
)
def test_an_unusual_bill_is_twice_the_usual_and_a_hundred_gallons_a_day_more(daily, found):
    assert bool(leaks.unusual_bill(bills(*daily))) == found


def test_an_unusual_bill_gives_the_extra_flow_and_lasts_while_half_of_it_does():
    leak = leaks.unusual_bill(bills(120, 900, 240, 720))
    assert leak == Leak("high_bill", on(90), 20, 10)  # 720 and the middle 240, over 24 hours
    assert [leaks.still_high(leak, bill) for bill in bills(480, 479)] == [True, False]


def test_a_bill_as_high_as_the_same_season_last_year_is_usual():
    assert leaks.unusual_bill(bills(700, *[100] * 11, 720)) is None
