"""From register reads to billing periods and the use in each."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from billing.metering.dates import add_months, on_day
from billing.metering.units import channel_of, convert, plain, rounded

# A read sooner than this after its period began, for each month of the cycle, is a check read.
HALF_MONTH_DAYS = 15
# A deduct meter need not be read on the very day of the main one.
DEDUCT_READ_DAYS = 5
NO_USAGE = Decimal("0.000")


class Reading(NamedTuple):
    date: date
    value: Decimal
    demand: Decimal | None = None
    kind: str = "actual"
    closes_period: bool = True
    rolled_over: bool = False
    # Said outright, so that it is never a check read.
    ends_bill: bool = False
    # Taken from an issued bill that stays as it is, in place of the stored read.
    as_billed: bool = False

    @property
    def estimated(self) -> bool:
        return self.kind == "estimated"


@dataclass(slots=True)
class Register:
    """A meter while it serves one service."""

    meter_id: int
    number: str
    unit: str
    dials: int
    multiplier: Decimal
    start: date
    end: date | None
    readings: dict[date, Reading] = field(default_factory=dict)
    # It is another service's, which estimates it and counts its water.
    shared: bool = False
    deducted: bool = False

    def serves(self, day: date) -> bool:
        """Whether its read on this day ends some of the service's use."""
        return self.start < day and (self.end is None or day <= self.end)


class Span(NamedTuple):
    """One meter's part of a period; `use` is in the meter's unit."""

    register: Register
    opening: Reading
    closing: Reading
    use: Decimal


class Period(NamedTuple):
    """No spans for a service without a meter."""

    start: date
    end: date
    spans: tuple[Span, ...]

    @property
    def channel(self) -> str:
        return channel_of(self.spans[0].register.unit) if self.spans else ""

    @property
    def estimated(self) -> bool:
        return any(span.closing.estimated and not span.register.deducted for span in self.spans)

    @property
    def usage(self) -> Decimal:
        """In the channel's base unit, as a bill stores it."""
        if len(self.spans) == 1:
            return _in_base_unit(self.spans[0].use, self.spans[0].register.unit)
        return rounded(self.use(self.channel)) if self.spans else NO_USAGE

    def use(self, unit: str) -> Fraction:
        if len(self.spans) == 1:
            return convert(self.spans[0].use, self.spans[0].register.unit, unit)
        return max(self.net_use(unit), Fraction(0))

    def net_use(self, unit: str, step: Fraction | None = None) -> Fraction:
        """Below zero if more is deducted than was used. With `step`, readings are cut to whole steps."""
        total = Fraction(0)
        for span in self.spans:
            register = span.register
            use = convert(span.use, register.unit, unit)
            if step:
                opening = convert(span.opening.value * register.multiplier, register.unit, unit)
                use = ((opening + use) // step - opening // step) * step
            total += -use if register.deducted else use
        return total


class ReadFault(Exception):
    def __init__(self, message: str, day: date, register: Register | None) -> None:
        super().__init__(message)
        self.day, self.register = day, register


class MissingRead(ReadFault):
    def __init__(self, day: date, register: Register | None) -> None:
        what = f"Meter {register.number} has no read for" if register else "No meter is installed up to"
        super().__init__(f"{what} {day}.", day, register)


class BackwardRead(ReadFault):
    def __init__(self, register: Register, opening: Reading, closing: Reading) -> None:
        super().__init__(
            f"Meter {register.number} reads {plain(closing.value)} on {closing.date}, "
            f"below {plain(opening.value)} on {opening.date}.",
            closing.date,
            register,
        )
        self.opening = opening
        self.closing = closing


def advance(register: Register, opening: Reading, closing: Reading, rollover_percent: int) -> Decimal:
    """The register's steps between two reads, past all nines if that is believable or confirmed."""
    steps = closing.value - opening.value
    if steps >= 0:
        return steps
    capacity = 10**register.dials
    steps += capacity
    if steps >= 0 and (closing.rolled_over or steps * 100 <= capacity * rollover_percent):
        return steps
    raise BackwardRead(register, opening, closing)


def first_read_date(registers: Sequence[Register]) -> date | None:
    """Where billing begins: a service that is older than its stored reads is billed from the first."""
    return min(
        (
            day
            for register in registers
            for day, reading in register.readings.items()
            if day == register.start or (reading.closes_period and register.serves(day))
        ),
        default=None,
    )


def read_date_near(registers: Sequence[Register], day: date, within: int) -> date | None:
    days = (known for register in registers for known in register.readings)
    return min(
        (d for d in days if abs((d - day).days) <= within), key=lambda d: (abs(d - day), d), default=None
    )


def monthly(day: date) -> int:
    return 1


def is_too_soon(start: date, day: date, months: int) -> bool:
    return (day - start).days < HALF_MONTH_DAYS * months


def period_ends(
    registers: Sequence[Register],
    start: date,
    through: date,
    *,
    final: date | None,
    cycle_months: Callable[[date], int] = monthly,
    billed_to: date | None = None,
) -> list[date]:
    """The days on which bills end. `cycle_months` gives the cycle of a period that begins on a day.

    A rebill must cover the days that were billed, so an actual read on `billed_to` still ends a bill,
    and it is a late read shortly before it that becomes the check read.
    """
    outright: dict[date, bool] = {}
    last_billed = None
    for register in registers:
        for day, reading in register.readings.items():
            if reading.closes_period and start < day <= through and register.serves(day):
                outright[day] = reading.ends_bill or outright.get(day, False)
                if day == billed_to and not reading.estimated:
                    last_billed = day
    if final:
        outright = {day: said for day, said in outright.items() if day < final}
        if start < final <= through:
            outright[final] = True
    if last_billed and outright.get(last_billed) is False:
        outright = {
            day: said
            for day, said in outright.items()
            if said or day >= last_billed or not is_too_soon(day, last_billed, cycle_months(day))
        }
        outright[last_billed] = True
    ends = []
    for day in sorted(outright):
        if outright[day] or not is_too_soon(start, day, cycle_months(start)):
            ends.append(day)
            start = day
    return ends


def periods(
    registers: Sequence[Register],
    start: date,
    through: date,
    *,
    final: date | None,
    rollover_percent: int,
    cycle_months: Callable[[date], int] = monthly,
    billed_to: date | None = None,
    deducts: Sequence[Register] = (),
) -> Iterator[Period]:
    """Each period from `start` that ends by `through`, until a ReadFault. `final` ends the service."""
    for end in period_ends(
        registers, start, through, final=final, cycle_months=cycle_months, billed_to=billed_to
    ):
        yield period_between(registers, start, end, rollover_percent, deducts)
        start = end


def period_between(
    registers: Sequence[Register],
    start: date,
    end: date,
    rollover_percent: int,
    deducts: Sequence[Register] = (),
) -> Period:
    spans = []
    for register in (*registers, *deducts) if deducts else registers:
        first, last = max(start, register.start), min(end, register.end or end)
        if first < last:
            opening, closing = _reading(register, first), _reading(register, last)
            steps = advance(register, opening, closing, rollover_percent)
            spans.append(Span(register, opening, closing, steps * register.multiplier))
    if not spans or spans[0].register.deducted:
        raise MissingRead(end, None)
    return Period(start, end, tuple(spans))


def next_read_date(last: date, months: int, read_day: int | None, first_month: int | None = None) -> date:
    """When the next read is expected: some months on, at the nearest of the cycle's read days.

    With `first_month`, the cycle is read only in that month and every `months` after it.
    """
    due = add_months(last, months)
    if read_day is None or (read_day == due.day and first_month is None):
        return due
    candidates = (on_day(add_months(due, offset), read_day) for offset in range(-months, months + 1))
    late_enough = (
        day
        for day in candidates
        if not is_too_soon(last, day, months)
        and (first_month is None or (day.month - first_month) % months == 0)
    )
    return min(late_enough, key=lambda day: abs(day - due))


@lru_cache(maxsize=4096)
def _in_base_unit(use: Decimal, unit: str) -> Decimal:
    return rounded(convert(use, unit, channel_of(unit)))


def _reading(register: Register, day: date) -> Reading:
    if day in register.readings:
        return register.readings[day]
    if register.deducted and (near := read_date_near([register], day, DEDUCT_READ_DAYS)):
        return register.readings[near]._replace(date=day)
    raise MissingRead(day, register)
