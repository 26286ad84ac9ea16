"""Estimated reads: making one from history, and settling them once an actual read follows."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from math import floor
from typing import NamedTuple

from billing.metering.periods import BackwardRead, Reading, Register, advance, is_too_soon
from billing.metering.units import rounded

YEAR = timedelta(days=365)
RECENT_STRETCHES = 3


class Stretch(NamedTuple):
    start: date
    end: date
    use: Fraction


def measured_stretches(register: Register, rollover_percent: int) -> list[Stretch]:
    """The register's steps between its actual closing reads."""
    actual: list[Reading] = []
    for day, reading in sorted(register.readings.items()):
        is_check = actual and not reading.ends_bill and is_too_soon(actual[-1].date, day, 1)
        if not reading.estimated and not is_check and (reading.closes_period or day == register.start):
            actual.append(reading)
    stretches = []
    for opening, closing in pairwise(actual):
        try:
            steps = advance(register, opening, closing, rollover_percent)
        except BackwardRead:
            continue
        stretches.append(Stretch(opening.date, closing.date, Fraction(steps)))
    return stretches


def use_within(stretches: Sequence[Stretch], start: date, end: date) -> tuple[Fraction, int]:
    """The use that falls between two dates, spread evenly over each stretch, and the days known."""
    use, known = Fraction(0), 0
    for stretch in stretches:
        if (shared := (min(end, stretch.end) - max(start, stretch.start)).days) > 0:
            use += stretch.use * shared / (stretch.end - stretch.start).days
            known += shared
    return use, known


def expected_use(stretches: Sequence[Stretch], start: date, end: date) -> Fraction | None:
    """The same days a year earlier if they are known, because use is seasonal; else the recent rate."""
    days = (end - start).days
    use, known = use_within(stretches, start - YEAR, end - YEAR)
    if known < days:
        recent = [stretch for stretch in stretches if stretch.end <= end][-RECENT_STRETCHES:]
        use, known = use_within(recent, date.min, end)
    return use * days / known if known else None


def estimated_reading(register: Register, last: Reading, day: date, steps: Fraction) -> Reading:
    """Whole steps, rounded down, so that doubt favors the customer."""
    value = (last.value + floor(steps)) % 10**register.dials
    return Reading(day, value, kind="estimated", rolled_over=value < last.value)


class _Gap(NamedTuple):
    """Estimates between two firm reads, and the register's steps from the one to the other."""

    first: Reading
    estimates: list[Reading]
    last: Reading
    steps: Decimal


def revised_estimates(register: Register, rollover_percent: int) -> list[Reading]:
    """New values for estimates that do not lie between the actual reads around them."""
    capacity = 10**register.dials
    revised: list[Reading] = []
    for gap in _gaps(register, rollover_percent):
        offsets = [(each.value - gap.first.value + capacity) % capacity for each in gap.estimates]
        if [*offsets, gap.steps] != sorted([*offsets, gap.steps]):
            revised += _spread(register, gap, _whole_steps_down)
    return revised + _overtaken(register, rollover_percent)


def spread_estimates(register: Register, rollover_percent: int) -> list[list[Reading]]:
    """Each way of spreading the water over the estimates by days: in whole steps, and in fractions."""
    gaps = list(_gaps(register, rollover_percent))
    overtaken = _overtaken(register, rollover_percent)
    return [
        [reading for gap in gaps for reading in _spread(register, gap, to_steps)] + overtaken
        for to_steps in (_nearest_whole_steps, _finest_steps)
    ]


def _firm_places(readings: Sequence[Reading]) -> list[int]:
    """The first reading is firm too: what came before it is not in hand."""
    return [at for at, reading in enumerate(readings) if not at or reading.as_billed or not reading.estimated]


def _gaps(register: Register, rollover_percent: int) -> Iterator[_Gap]:
    readings = sorted(register.readings.values())
    for before, after in pairwise(_firm_places(readings)):
        if estimates := readings[before + 1 : after]:
            try:
                steps = advance(register, readings[before], readings[after], rollover_percent)
            except BackwardRead:
                continue
            yield _Gap(readings[before], estimates, readings[after], steps)


def _spread(register: Register, gap: _Gap, to_steps: Callable[[Fraction], Decimal]) -> Iterator[Reading]:
    previous = gap.first
    for estimate in gap.estimates:
        share = Fraction((estimate.date - gap.first.date).days, (gap.last.date - gap.first.date).days)
        steps = min(to_steps(Fraction(gap.steps) * share), gap.steps)
        value = (gap.first.value + steps) % 10**register.dials
        previous = estimate._replace(value=value, rolled_over=value < previous.value)
        if previous != estimate:
            yield previous


def _overtaken(register: Register, rollover_percent: int) -> list[Reading]:
    """The latest estimates cannot stay below an actual read that arrived late for an earlier day."""
    readings = sorted(register.readings.values())
    if not readings:
        return []
    firm, *estimates = readings[_firm_places(readings)[-1] :]
    raised = []
    for estimate in estimates:
        try:
            advance(register, firm, estimate, rollover_percent)
            break
        except BackwardRead:
            raised.append(estimate._replace(value=firm.value))
    return raised


def _whole_steps_down(steps: Fraction) -> Decimal:
    return Decimal(floor(steps))


def _nearest_whole_steps(steps: Fraction) -> Decimal:
    return rounded(steps, 0)


def _finest_steps(steps: Fraction) -> Decimal:
    return rounded(steps, 4)
