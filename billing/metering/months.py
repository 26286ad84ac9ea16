"""The use in each month of a longer period, for tiers that are monthly."""

from datetime import date
from fractions import Fraction
from itertools import pairwise

from billing.metering.dates import add_months
from billing.metering.periods import Period, Span, read_date_near
from billing.metering.units import convert

# A read this near to a month's end stands for it.
NEAR_DAYS = 10
LEAST_LAST_MONTH_DAYS = 15


def monthly_use(period: Period) -> list[Fraction]:
    """In the channel's unit. Between reads, use is spread by days. Empty if no month has its own read."""
    registers = [span.register for span in period.spans if not span.register.deducted]
    ends: list[date] = []
    was_read = False
    while (period.end - (day := add_months(period.start, len(ends) + 1))).days >= LEAST_LAST_MONTH_DAYS:
        read_on = read_date_near(registers, day, NEAR_DAYS)
        was_read = was_read or read_on is not None
        ends.append(read_on or day)
    if not was_read:
        return []
    so_far = [
        sum(
            _used_by(span, day, period.channel) * (-1 if span.register.deducted else 1)
            for span in period.spans
        )
        for day in (period.start, *ends, period.end)
    ]
    return [max(Fraction(later - earlier), Fraction(0)) for earlier, later in pairwise(so_far)]


def _used_by(span: Span, day: date, channel: str) -> Fraction:
    register = span.register
    points = [(span.opening.date, Fraction(0))]
    for known in sorted(register.readings):
        steps = (
            register.readings[known].value - span.opening.value + 10**register.dials
        ) % 10**register.dials
        use = Fraction(steps * register.multiplier)
        # A read that cannot lie between its neighbors is passed over.
        if span.opening.date < known < span.closing.date and points[-1][1] <= use <= span.use:
            points.append((known, use))
    points.append((span.closing.date, Fraction(span.use)))
    day = min(max(day, span.opening.date), span.closing.date)
    (first, low), (last, high) = next(pair for pair in pairwise(points) if day <= pair[1][0])
    return convert(low + (high - low) * (day - first).days / (last - first).days, register.unit, channel)
