"""What formulas can ask about a period."""

import re
from collections.abc import Callable
from datetime import date, timedelta
from functools import lru_cache

from .errors import InputError, brief

LONGEST_PERIOD = 3660


def day_of_year(text: str) -> tuple[int, int]:
    try:
        if not re.fullmatch(r"\d\d-\d\d", text):
            raise ValueError(text)
        day = date.fromisoformat(f"2000-{text}")
    except ValueError:
        raise InputError(f"{brief(text)} is not a day of the year, such as 06-01 for June 1") from None
    return day.month, day.day


def in_season(day: date, first: str, last: str) -> bool:
    """From `first` to `last` as MM-DD, both included. A season may run over the new year."""
    text = f"{day.month:02}-{day.day:02}"
    if last == "02-28" and first != "02-29":
        last = "02-29"  # It means the end of February, in a leap year too.
    return first <= text <= last if first <= last else text >= first or text <= last


@lru_cache(maxsize=1024)
def season_days(start: date, end: date, first: str, last: str) -> int:
    for limit in (first, last):
        day_of_year(limit)
    return sum(in_season(start + timedelta(offset), first, last) for offset in range((end - start).days))


def check_period(start: date, end: date) -> None:
    if end <= start:
        raise InputError(f"end: {end} must be after the start, {start}")
    if (end - start).days > LONGEST_PERIOD:
        raise InputError(f"end: a period has at most {LONGEST_PERIOD:,} days")


PERIOD_NAMES: dict[str, Callable[[date, date], int]] = {
    "days": lambda start, end: (end - start).days,
    # The month of the middle day, which is the month that most of a monthly period lies in.
    "month": lambda start, end: (start + timedelta(((end - start).days - 1) // 2)).month,
}
