"""Dates written as digits alone, as handhelds and spreadsheets do: 031526, 31526, 46096."""

from contextlib import suppress
from datetime import date, timedelta

from ..options import DAY_FIRST, MONTH_FIRST, SERIAL, YEAR_FIRST

SERIAL_ZERO = date(1899, 12, 30)
# Two digits stand for a year at most this far ahead.
YEARS_AHEAD = 10


def full_year(digits: str, today: date) -> int:
    if len(digits) == 4:
        return int(digits)
    return 2000 + int(digits) - 100 * (2000 + int(digits) > today.year + YEARS_AHEAD)


def meanings(digits: str, today: date) -> dict[str, date]:
    """By date order, each day that five to eight digits can be. A leading zero may have been dropped."""
    padded = digits.zfill(6 if len(digits) <= 6 else 8)
    first, second, year = int(padded[:2]), int(padded[2:4]), full_year(padded[4:], today)
    found = {}
    with suppress(ValueError):
        found[MONTH_FIRST] = date(year, first, second)
    with suppress(ValueError):
        found[DAY_FIRST] = date(year, second, first)
    with suppress(ValueError):
        found[YEAR_FIRST] = _year_first(digits, today)
    if len(digits) == 5 and digits[0] != "0":
        found[SERIAL] = SERIAL_ZERO + timedelta(days=int(digits))
    return found


def _year_first(digits: str, today: date) -> date:
    """With an odd count of digits, the last three are the day of the year."""
    if len(digits) % 2 == 0:
        return date(full_year(digits[:-4], today), int(digits[-4:-2]), int(digits[-2:]))
    year = full_year(digits[:-3], today)
    day = date(year, 1, 1) + timedelta(days=int(digits[-3:]) - 1) if 1900 < year < 2200 else date.min
    if day.year != year:
        raise ValueError(digits)
    return day
