"""Which bills, days and events count toward each measure."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

import pytest

from billing.metering.estimates import Stretch
from billing.metering.periods import Period, period_between
from billing.metering.units import UnitMismatch
from billing.models import DemandHistory, FireAssessment, FireEvent
from billing.services.pipeline import measures
from billing.services.pipeline.traces import IntervalStore
from tests.billing.services.pipeline.unsaved import in_2026, past, register, service
from tests.factories import add_intervals, day, make_service

JAN, FEB, MAR, APR, MAY, JUN = (date(2026, month, 1) for month in range(1, 7))
WINTER = {"unit": "gal", "season_start": "01-01", "season_end": "03-31"}
UNMETERED_MAY = Period(MAY, JUN, ())


def metered_may(unit="gal"):
    return period_between([register({MAY: 0, JUN: 1}, unit=unit)], MAY, JUN, 25)


def mean(*bills, start=MAY, end=JUN, **params):
    stretches = [Stretch(day(first), day(last), Fraction(use)) for first, last, use in bills]
    return measures.mean_of_bills(WINTER | params, stretches, day(start), day(end), "gal")


def ratchet(*bills, opening=(), months="3"):
    """For the period from May 1."""
    history = [past(in_2026(start), in_2026(end), remembered={"peak": value}) for start, end, value in bills]
    rows = [DemandHistory(period_end=in_2026(end), demand=Decimal(value)) for end, value in opening]
    params, records = (
        {"months": months, "of": "peak", "unit": "kW"},
        SimpleNamespace(demand_history={1: rows}),
    )
    return measures.highest_earlier(params, service(history=history), UNMETERED_MAY, records)


def test_an_unmetered_service_averages_thirty_days_of_the_water_that_it_follows():
    # 10 of the first bill's 20 days are in season: 1,000 + 5,000 gallons over 10 + 30 days.
    trash = service(followed=[past("2025-12-22", "2026-01-11", 2000), past("2026-01-11", "2026-02-10", 5000)])
    facts = {"kind": "average", "value": "4.5", "unit": "kgal", "start": "2026-01-01", "end": "2026-04-01"}
    assert measures.average_use(WINTER | {"unit": "kgal"}, trash, UNMETERED_MAY, None) == (
        Fraction(9, 2),
        facts,
    )


@pytest.mark.parametrize("measure", [measures.average_use, measures.mean_use])
def test_past_power_is_never_averaged_as_water(measure):
    power = service(register(unit="kWh"), history=[past(JAN, FEB, 900)])
    with pytest.raises(UnitMismatch):
        measure(WINTER, power, metered_may("kWh"), None)


def test_an_unmetered_services_own_bills_are_no_part_of_its_mean():
    trash = service(history=[past(JAN, FEB), past(FEB, MAR)], followed=[past(JAN, FEB, 3000)])
    assert measures.mean_use(WINTER, trash, UNMETERED_MAY, None).value == 3000


def test_a_sewer_counts_the_waters_bills_only_from_before_its_own():
    water = [past(JAN, FEB, 1000), past(FEB, MAR, 9000), past(MAR, APR, 9000)]
    sewer = service(
        register(shared=True), history=[past(FEB, MAR, 2000), past(MAR, APR, 6000)], followed=water
    )
    assert measures.mean_use(WINTER, sewer, metered_may(), None).evidence["values"] == [
        "1000",
        "2000",
        "6000",
    ]


@pytest.mark.parametrize(
    ("months", "end", "value"), [(1, "01-25", None), (1, "01-26", 700), (2, "02-19", None), (2, "02-20", 700)]
)
def test_a_bill_counts_toward_a_mean_from_25_days_for_each_month(months, end, value):
    home = service(register(), history=[past(JAN, in_2026(end), 700)], cycle_months=months)
    assert measures.mean_use(WINTER, home, metered_may(), None).value == value


def test_a_bill_from_before_the_service_began_is_judged_by_its_first_terms():
    sewer = service(start=APR, terms=[(APR, {"cycle_months": 2})], followed=[past(JAN, FEB, 700)])
    assert measures.mean_use(WINTER, sewer, UNMETERED_MAY, None).value is None


@pytest.mark.parametrize(
    ("start", "end", "value"),
    [
        ("2025-12-16", "2026-01-16", None),
        ("2025-12-17", "2026-01-17", 700),
        ("2026-03-16", "2026-04-16", 700),
        ("2026-03-17", "2026-04-17", None),
    ],
)
def test_a_bill_is_in_the_season_of_its_middle_day(start, end, value):
    assert mean((start, end, 700)).value == value


@pytest.mark.parametrize(
    ("start", "end", "value"),
    [("2026-04-15", "2026-05-16", 100), ("2026-04-16", "2026-05-17", 700), ("2027-04-01", "2027-05-01", 700)],
)
def test_a_mean_is_renewed_by_the_first_bill_whose_middle_day_is_in_the_month(start, end, value):
    bills = ("2025-01-01", "2025-02-01", 100), (JAN, FEB, 700), ("2027-01-01", "2027-02-01", 900)
    assert mean(*bills, start=start, end=end, renewed_month="5").value == value


@pytest.mark.parametrize(
    ("uses", "drop", "value"),
    [([1, 9], "true", 5), ([9, 1, 2], "true", 2), ([9, 1, 2], "false", 4), ([9, 9, 1, 1], "true", 5)],
)
def test_one_highest_and_one_lowest_bill_are_dropped_from_three_or_more(uses, drop, value):
    assert mean(*((JAN, FEB, use) for use in uses), drop_extremes=drop).value == value


def test_a_mean_is_exact_and_shown_to_two_places_with_the_seasons_last_day():
    facts = {"kind": "mean", "start": "2026-01-01", "end": "2026-03-31", "unit": "ccf"}
    assert mean((JAN, FEB, 1000), (FEB, MAR, 748), unit="ccf") == (
        Fraction(874, 748),
        {**facts, "value": "1.17", "values": ["1.34", "1"]},
    )


def test_with_no_season_a_mean_is_of_the_last_calendar_year():
    bills = ("2025-01-01", "2025-02-01", 100), ("2025-12-01", JAN, 300), (JAN, FEB, 900)
    assert mean(*bills, season_start="", season_end="").value == 200


@pytest.mark.parametrize(("end", "value"), [("02-01", 0), ("02-02", 40), ("05-01", 40), ("05-02", 0)])
def test_a_ratchet_counts_periods_that_ended_within_its_months_up_to_this_ones_start(end, value):
    assert ratchet(opening=[(end, 40)]).value == value


def test_of_equal_demands_the_latest_says_how_long_the_ratchet_holds():
    found = ratchet(("02-01", "03-01", "40"), ("03-01", "04-01", "40"), ("04-01", "05-01", "39"))
    facts = {"kind": "earlier", "value": "40", "unit": "kW", "end": "2026-04-01", "until": "2026-07-01"}
    assert found == (40, facts)


def test_a_bills_own_demand_replaces_the_opening_history_for_its_period():
    assert ratchet(("03-01", "04-01", "10"), opening=[("04-01", 40)]).value == 10


@pytest.mark.parametrize(("last_from", "value"), [("04-07", 90), ("04-06", 30)])
def test_a_bill_of_under_25_days_pushes_no_month_out_of_a_ratchet(last_from, value):
    opening = [("02-03", 90), ("03-03", 30), (last_from, 20)]
    assert ratchet((last_from, "05-01", "10"), opening=opening).value == value


def test_a_ratchet_passes_over_bills_that_remember_nothing_or_something_else():
    home = service(history=[past(FEB, MAR), past(MAR, APR, remembered={"other": "90"})])
    records = SimpleNamespace(demand_history={1: []})
    assert measures.highest_earlier({"months": "3", "of": "peak"}, home, UNMETERED_MAY, records) == (0, None)


def test_fires_count_from_the_periods_first_day_up_to_its_last():
    quantities = {"05-31": 1, "04-30": 10, "05-01": 100, "06-01": 1000}
    fires = [FireEvent(date=in_2026(on), quantity=Decimal(ccf), unit="ccf") for on, ccf in quantities.items()]
    found = measures.fire_use({"unit": "gal"}, service(), UNMETERED_MAY, SimpleNamespace(fires={1: fires}))
    assert found == (75548, {"kind": "fires", "days": ["2026-05-01", "2026-05-31"]})


def test_a_penalty_belongs_to_the_period_in_which_its_assessment_ends():
    cents = {"05-01": 1, "05-02": 20, "06-01": 300, "06-02": 4000}
    rows = [FireAssessment(end=in_2026(end), penalty_cents=each) for end, each in cents.items()]
    found = measures.penalty({}, service(), UNMETERED_MAY, SimpleNamespace(assessments={1: rows}))
    assert found.value == Decimal("3.20")


def test_a_deduct_meter_is_not_counted_and_no_meter_counts_as_one():
    garden = register({MAY: 0, JUN: 1}, meter=2, deducted=True)
    period = period_between([register({MAY: 0, JUN: 5})], MAY, JUN, 25, [garden])
    assert [measures.meter_count({}, service(), each, None).value for each in (period, UNMETERED_MAY)] == [
        1,
        1,
    ]


def test_use_in_whole_steps_is_never_below_zero():
    garden = register({MAY: 900, JUN: 1100}, meter=2, deducted=True)
    period = period_between([register({MAY: 0, JUN: 800})], MAY, JUN, 25, [garden])
    found = measures.use({"unit": "gal", "read_step": "1000"}, service(), period, None)
    assert found == (0, {"kind": "stepped", "value": "1000", "unit": "gal"})


@pytest.mark.parametrize(("measure", "unit"), [(measures.peak_day, "gal"), (measures.peak_rate, "gpm")])
def test_a_peak_out_of_season_is_zero_and_needs_no_data(measure, unit):
    summer = {"unit": unit, "minutes": "15", "season_start": "06-01", "season_end": "09-30"}
    assert measure(summer, service(), metered_may(), None) == (0, {"kind": "out_of_season"})


def may_with_intervals(peaks):
    """A gallon an hour on May 1, which is the whole period."""
    stored = make_service(start=MAY, unit="gal")
    end = date(2026, 5, 2)
    add_intervals(stored.meter, MAY, end, peaks=peaks)
    period = period_between([register({MAY: 0, end: 1}, meter=stored.meter.pk)], MAY, end, 25)
    return period, SimpleNamespace(intervals=IntervalStore({stored.meter.pk: (MAY, end)}), accepted_gaps={})


@pytest.mark.django_db
@pytest.mark.parametrize(
    ("params", "gpm"),
    [
        ({}, 9),
        ({"from_hour": "16"}, 7),
        ({"from_hour": "16", "to_hour": "22"}, 2),
        ({"optional": "true"}, 9),
        ({"optional": "true", "minutes": "59"}, None),
    ],
)
def test_a_peak_rate_is_of_its_hours_and_of_intervals_no_longer_than_its_own(params, gpm):
    peaks = {"2026-05-01 00:00": 540, "2026-05-01 21:00": 120, "2026-05-01 23:00": 420}
    found = measures.peak_rate(
        {"unit": "gpm", "minutes": "60"} | params, service(), *may_with_intervals(peaks)
    )
    assert found.value == gpm


@pytest.mark.django_db
def test_a_demand_register_leaves_out_the_opening_read_and_reads_without_a_demand():
    meter = register({MAY: 0, "2026-05-10": 1, JUN: 2}, unit="kWh", multiplier=10)
    for on, demand in [(MAY, 9), (JUN, 4)]:
        meter.readings[on] = meter.readings[on]._replace(demand=Decimal(demand))
    records = SimpleNamespace(intervals=IntervalStore({1: (MAY, JUN)}), accepted_gaps={})
    params = {"unit": "kW", "minutes": "15", "register": "true"}
    assert measures.peak_rate(params, service(), period_between([meter], MAY, JUN, 25), records).value == 40
