from datetime import date, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from billing.metering.demand import DataGap, Trace, daily_use, highest_interval
from billing.metering.series import Interval, decode, encode, local_instant

ZONE = ZoneInfo("America/Los_Angeles")
JULY = date(2024, 7, 1)


def trace(day, minutes, values=None, shift=0):
    """One unit an interval all day; `values` changes some by position, and None drops one."""
    following, step = day + timedelta(days=1), minutes * 60
    starts = range(local_instant(day, ZONE) - shift, local_instant(following, ZONE), step)
    quantities = ((start, (values or {}).get(at, 1)) for at, start in enumerate(starts))
    return Trace(
        "M1", day, following, [Interval(s, s + step, Decimal(q)) for s, q in quantities if q is not None]
    )


def evening_peak(*traces, **options):
    return highest_interval(traces, [JULY], ZONE, seconds=900, hours=(16, 22), **options)


@pytest.mark.parametrize(("day", "hours"), [(date(2026, 3, 8), 23), (date(2026, 11, 1), 25), (JULY, 24)])
def test_a_day_runs_from_local_midnight_to_midnight(day, hours):
    assert daily_use([trace(day, 60)], [day], ZONE) == {day: hours}


def test_only_intervals_within_the_hours_count():
    peak = evening_peak(trace(JULY, 15, {63: 99, 87: 7, 88: 99}))
    assert (peak.quantity, peak.end) == (7, local_instant(JULY, ZONE, 22))


def test_shorter_intervals_are_summed_into_blocks_on_the_clock():
    assert evening_peak(trace(JULY, 5, {194: 10, 195: 8})).quantity == 12


def test_meters_peak_together():
    assert evening_peak(trace(JULY, 15, {70: 9, 80: 6}), trace(JULY, 15, {80: 6})).quantity == 12


def test_a_gap_matters_only_within_the_hours():
    assert evening_peak(trace(JULY, 15, {3: None})).quantity == 1
    with pytest.raises(DataGap, match="no data from 2024-07-01 17:30 to 2024-07-01 17:45"):
        evening_peak(trace(JULY, 15, {70: None}))
    assert evening_peak(trace(JULY, 15, {70: None}), allow_gaps=True).quantity == 1


@pytest.mark.parametrize("missing", [0, 12, 23])
def test_a_gap_anywhere_in_a_day_is_found(missing):
    with pytest.raises(DataGap):
        daily_use([trace(JULY, 60, {missing: None})], [JULY], ZONE)


def test_hourly_data_cannot_give_a_15_minute_peak():
    with pytest.raises(DataGap, match="no 15-minute values"):
        evening_peak(trace(JULY, 60))


def test_an_hour_across_midnight_is_shared_but_a_day_is_not():
    assert daily_use([trace(JULY, 60, {0: 5}, shift=900)], [JULY], ZONE) == {JULY: 27}
    with pytest.raises(DataGap, match="across midnight"):
        daily_use([trace(JULY, 1440, shift=7 * 3600)], [JULY], ZONE)


@given(
    st.lists(
        st.tuples(st.sampled_from([0, 0, 7]), st.sampled_from([900, 3601]), st.decimals(0, 10**6, places=6))
    )
)
def test_a_series_comes_back_as_it_was_stored(steps):
    intervals, at = [], 5000
    for gap, length, quantity in steps:
        intervals.append(Interval(at + gap, at + gap + length, quantity))
        at += gap + length
    assert decode(encode(intervals, 4000), 4000) == intervals
