"""A day of interval values as compact text, and local days as spans of time.

Instants are Unix seconds, so a 23-hour or 25-hour day needs no special case. The text holds runs of
back-to-back intervals of one length, `offset:length:value,value,…`, joined by semicolons.
"""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from datetime import date, datetime, time, tzinfo
from decimal import Context, Decimal, localcontext
from typing import NamedTuple

from billing.metering.units import convert, plain, rounded


class Interval(NamedTuple):
    start: int
    end: int
    quantity: Decimal


def local_instant(day: date, zone: tzinfo, hour: int = 0) -> int:
    if hour == 24:
        day, hour = date.fromordinal(day.toordinal() + 1), 0
    return int(datetime.combine(day, time(hour), zone).timestamp())


def encode(intervals: Iterable[tuple[int, int, Decimal]], origin: int) -> str:
    """The intervals must be in order."""
    parts: list[str] = []
    last_end = last_length = None
    for start, end, quantity in intervals:
        if start == last_end and end - start == last_length:
            parts.append("," + plain(quantity))
        else:
            last_length = end - start
            parts.append(f";{start - origin}:{last_length}:{plain(quantity)}")
        last_end = end
    return "".join(parts)[1:]


def decode(text: str, origin: int) -> list[Interval]:
    intervals = []
    for run in filter(None, text.split(";")):
        offset, seconds, values = run.split(":")
        start, length = origin + int(offset), int(seconds)
        for value in values.split(","):
            intervals.append(Interval(start, start + length, Decimal(value)))
            start += length
    return intervals


def exact_sums() -> AbstractContextManager[Context]:
    """Room for every digit of sums and products of stored values."""
    return localcontext(prec=80)


def in_litres(intervals: Iterable[Interval], unit: str) -> list[Interval]:
    """For mixed units: every water unit is a whole decimal number of liters, so nothing is rounded."""
    size = rounded(convert(1, unit, "l"), 12)
    with exact_sums():
        return [Interval(start, end, quantity * size) for start, end, quantity in intervals]
