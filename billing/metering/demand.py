"""Peaks from interval data. A peak is only given when the data covers all the time it depends on."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime, tzinfo
from fractions import Fraction
from typing import NamedTuple

from billing.metering.dates import days_between
from billing.metering.series import Interval, exact_sums, local_instant

# An interval no longer than this may cross midnight, and is then shared between the days by time.
LONGEST_SHARED = 2 * 3600


class Trace(NamedTuple):
    """One meter's intervals in order, and the days on which it counts."""

    meter: str
    start: date
    end: date
    intervals: Sequence[Interval]


class Peak(NamedTuple):
    start: int
    end: int
    quantity: Fraction


class DataGap(Exception):
    def __init__(self, trace: Trace, start: int, end: int, zone: tzinfo, fault: str = "no data") -> None:
        since, until = (f"{datetime.fromtimestamp(at, zone):%Y-%m-%d %H:%M}" for at in (start, end))
        super().__init__(f"Meter {trace.meter} has {fault} from {since} to {until}.")


def daily_use(
    traces: Sequence[Trace], days: Sequence[date], zone: tzinfo, *, allow_gaps: bool = False
) -> dict[date, Fraction]:
    """Use from local midnight to midnight, all meters together."""
    totals = dict.fromkeys(days, Fraction(0))
    with exact_sums():
        for trace, day, start, end in _windows(traces, days, zone, 0, 24):
            intervals = _covering(trace, start, end, zone, allow_gaps)
            totals[day] += Fraction(sum(i.quantity for i in intervals if start <= i.start and i.end <= end))
            for interval in intervals:
                if interval.start < start or interval.end > end:
                    length = interval.end - interval.start
                    if length > LONGEST_SHARED and not allow_gaps:
                        raise DataGap(trace, *interval[:2], zone, "one value across midnight")
                    shared = min(end, interval.end) - max(start, interval.start)
                    totals[day] += Fraction(interval.quantity) * shared / length
    return totals


def highest_interval(
    traces: Sequence[Trace],
    days: Sequence[date],
    zone: tzinfo,
    *,
    seconds: int,
    hours: tuple[int, int] = (0, 24),
    allow_gaps: bool = False,
) -> Peak | None:
    """The earliest of the highest blocks of this length within the hours, all meters together.

    Shorter intervals are summed into blocks on the clock, so a finer logger gives the same bill.
    """
    blocks: dict[int, list[Interval]] = defaultdict(list)
    for trace, _, start, end in _windows(traces, days, zone, *hours):
        for interval in _covering(trace, start, end, zone, allow_gaps):
            block = interval.start
            if interval.end - interval.start != seconds:
                block -= (interval.start - start) % seconds
            if interval.end > block + seconds:
                raise DataGap(trace, *interval[:2], zone, f"no {seconds // 60}-minute values")
            if start <= block and (block + seconds <= end or hours == (0, 24)):
                blocks[block].append(interval)
    with exact_sums():
        sums = {block: sum(i.quantity for i in blocks[block]) for block in sorted(blocks)}
    if not sums:
        return None
    highest = max(sums, key=sums.__getitem__)
    return Peak(highest, highest + seconds, Fraction(sums[highest]))


def _windows(
    traces: Sequence[Trace], days: Sequence[date], zone: tzinfo, from_hour: int, to_hour: int
) -> Iterator[tuple[Trace, date, int, int]]:
    wanted = set(days)
    for trace in traces:
        for day in days_between(trace.start, trace.end):
            if day in wanted:
                yield trace, day, local_instant(day, zone, from_hour), local_instant(day, zone, to_hour)


def _covering(trace: Trace, start: int, end: int, zone: tzinfo, allow_gaps: bool) -> Sequence[Interval]:
    intervals = trace.intervals
    first = last = bisect_right(intervals, start, key=lambda interval: interval.end)
    reached = start
    while reached < end:
        following = intervals[last].start if last < len(intervals) else max(end, reached)
        if following > reached and not allow_gaps:
            raise DataGap(trace, reached, following, zone)
        if following >= end:
            break
        reached = intervals[last].end
        last += 1
    return intervals[first:last]
