"""Estimated reads: making one from history, and lowering those that an actual read proves too high."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from math import floor
from typing import NamedTuple

from billing.metering.periods import BackwardRead, Reading, Register, advance

YEAR = timedelta(days=365)
RECENT_STRETCHES = 3


class Stretch(NamedTuple):
    start: date
    end: date
    use: Fraction


def measured_stretches(register: Register, rollover_percent: int) -> list[Stretch]:
    """The register's steps between its actual closing reads."""
    actual = [
        reading
        for day, reading in sorted(register.readings.items())
        if not reading.estimated and (reading.closes_period or day == register.start)
    ]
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
    """Whole steps, rounded down, so that doubt favours the customer."""
    value = (last.value + floor(steps)) % 10**register.dials
    return Reading(day, value, kind="estimated", rolled_over=value < last.value)


def revised_estimates(register: Register, rollover_percent: int) -> list[Reading]:
    """New values for estimates that do not lie between the actual reads around them."""
    readings = [reading for _, reading in sorted(register.readings.items())]
    actual = [at for at, reading in enumerate(readings) if not reading.estimated]
    revised = []
    for before, after in pairwise(actual):
        first, last, estimates = readings[before], readings[after], readings[before + 1 : after]
        try:
            total = advance(register, first, last, rollover_percent)
        except BackwardRead:
            continue
        capacity = 10**register.dials
        offsets = [Decimal(0), *((e.value - first.value + capacity) % capacity for e in estimates), total]
        if offsets == sorted(offsets):
            continue
        previous = first
        for estimate in estimates:
            share = Fraction((estimate.date - first.date).days, (last.date - first.date).days)
            new = estimated_reading(register, first, estimate.date, Fraction(total) * share)
            previous = estimate._replace(value=new.value, rolled_over=new.value < previous.value)
            if previous != estimate:
                revised.append(previous)
    return revised
