"""One meter's samples as intervals in order: whatever order they came in, and however they were stamped."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo
from decimal import Decimal
from itertools import pairwise
from operator import itemgetter
from typing import Any

from ..errors import FileRefused
from ..options import Options
from ..report import Report
from ..values.clock import Twice, settle
from .samples import ENDING, Estimate, Sample

# Start, end, quantity, unit, line.
Span = tuple[int, int, Decimal, str, int]
# Instant, value, unit, line.
Point = tuple[int, Decimal, str, int]
HOUR, DAY = 3600, 86400


def local_text(at: int, zone: tzinfo) -> str:
    return datetime.fromtimestamp(at, zone).isoformat(" ").replace(":00-", "-", 1).replace(":00+", "+", 1)


def from_pairs(samples: Sequence[Sample], options: Options, zone: tzinfo, report: Report) -> list[Span]:
    spans: list[Any] = [(start, end, value, unit, line) for line, _, start, end, value, unit in samples]
    if any(type(span[0]) is Twice or type(span[1]) is Twice for span in spans):
        starts = _instants([span[0] for span in spans], report)
        for place, (start, (_, end, *rest)) in enumerate(zip(starts, spans, strict=True)):
            if isinstance(end, Twice):
                end = end.first if end.first > start else end.second
            spans[place] = (start, end, *rest)
    spans.sort(key=itemgetter(0))
    kept: list[Span] = []
    last_end = None
    for span in spans:
        start, end = span[0], span[1]
        if end % 300 >= 240 and not start % 300:
            span = (start, end := _whole(end), *span[2:])
        if end <= start:
            report.refuse(span[4], "", "the interval does not end after it starts")
        elif last_end is None or start >= last_end:
            kept.append(span)
            last_end = end
        elif span[:2] != kept[-1][:2]:
            when = local_text(start, zone)
            report.refuse(span[4], "", f"the interval from {when} overlaps the one on line {kept[-1][4]}")
        elif _replaces(span[2:], kept[-1][2:], start, options, zone, report):
            kept[-1] = span
    return kept


def points(samples: Sequence[Sample], options: Options, zone: tzinfo, report: Report) -> list[Point]:
    """Samples that have one stamp, in order, each instant once."""
    instants = _instants([sample[2] for sample in samples], report)
    # Stamps at :59 mean the hour, unless the meter simply reports at odd times.
    if all(at % 300 in (240, 299) for at in instants) and any(at % HOUR >= HOUR - 60 for at in instants):
        instants = list(map(_whole, instants))
    found = [(at, sample[4], sample[5], sample[0]) for at, sample in zip(instants, samples, strict=True)]
    kept: list[Point] = []
    for point in sorted(found, key=itemgetter(0)):
        if not kept or point[0] != kept[-1][0]:
            kept.append(point)
        elif _replaces(point[1:], kept[-1][1:], point[0], options, zone, report):
            kept[-1] = point
    return kept


def from_stamps(
    samples: Sequence[Sample], usual_step: int | None, options: Options, zone: tzinfo, report: Report
) -> list[Span]:
    """Each value covers the time to its neighbor, or the usual step where a neighbor is missing."""
    found, direction = points(samples, options, zone, report), -1 if samples[0][1] == ENDING else 1
    step = options.minutes * 60 if options.minutes else _step([point[0] for point in found], usual_step, zone)
    spans = []
    for place, (at, *rest) in enumerate(found):
        neighbour = found[place + direction][0] if 0 <= place + direction < len(found) else None
        if neighbour is None or abs(neighbour - at) > step * 3 // 2:
            neighbour = _stepped(at, step * direction, zone)
        spans.append((min(at, neighbour), max(at, neighbour), *rest))
    return spans  # type: ignore[return-value]


def _step(instants: list[int], usual: int | None, zone: tzinfo) -> int:
    gaps = Counter(after - before for before, after in pairwise(instants))
    midnights = all(datetime.fromtimestamp(at, zone).strftime("%H%M") == "0000" for at in instants)
    if not gaps:
        if usual or midnights:
            return usual or DAY
        advice = "Give it in minutes, as in --minutes 60."
        raise FileRefused("A meter has one value, so its length is unknown.", option="minutes", advice=advice)
    shortest = min(gaps)
    if midnights:
        return DAY if shortest < 27 * DAY else 30 * DAY
    if usual and usual < shortest < 23 * HOUR:
        return usual
    return shortest if all(gap % shortest == 0 for gap in gaps) else max(sorted(gaps), key=gaps.__getitem__)


def _stepped(at: int, seconds: int, zone: tzinfo) -> int:
    """Days and months follow the local calendar."""
    if seconds % DAY:
        return at + seconds
    moment = datetime.fromtimestamp(at, zone)
    if abs(seconds) == 30 * DAY and moment.day == 1:
        return int((moment + timedelta(days=31 if seconds > 0 else -1)).replace(day=1).timestamp())
    return int((moment + timedelta(seconds=seconds)).timestamp())


def _whole(at: int) -> int:
    """00:59 and 00:59:59 are ways to write the end of the hour."""
    return at + 300 - at % 300 if at % 300 in (240, 299) else at


def _instants(stamps: list[Any], report: Report) -> list[int]:
    if Twice not in set(map(type, stamps)):
        return stamps
    instants, guessed = settle(stamps)
    if guessed:
        report.remark(
            "Times in the hour that the clocks repeat, given once and taken as the earlier", guessed
        )
    return instants


def _replaces(
    new: tuple[Any, ...], old: tuple[Any, ...], at: int, options: Options, zone: tzinfo, report: Report
) -> bool:
    """For a value, unit and line given twice for one time."""
    if (type(new[0]) is Estimate) != (type(old[0]) is Estimate):
        report.remark("Estimates left out because the file has the real value", 1)
        return type(old[0]) is Estimate
    if new[:2] == old[:2]:
        report.remark("Repeated values left out", 1)
    elif options.correct:
        report.remark("Values replaced by a later line", 1)
        return True
    else:
        cause = f"line {old[2]} gives {old[0]:f} for {local_text(at, zone)}, not {new[0]:f}"
        report.refuse(new[2], "", f"{cause}; with --correct the later line counts")
    return False
