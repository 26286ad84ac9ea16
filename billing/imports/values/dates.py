"""Dates and times, where `01/02/2024` is read by what the rest of the file, or the database, shows."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from decimal import Decimal
from functools import cached_property
from zoneinfo import ZoneInfo

from ..errors import BadValue, FileRefused, quoted
from ..options import DAY_FIRST, MONTH_FIRST
from . import words

MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "edt": -4, "est": -5, "cdt": -5, "cst": -6, "mdt": -6, "mst": -7}
ZONE_HOURS |= {"pdt": -7, "pst": -8, "akdt": -8, "akst": -9, "hst": -10}
ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d)?)?", re.A)
CLOCK = re.compile(
    r"(?:[ ,]+(?:at )?|t)(\d{1,2})(?::(\d\d)(?::(\d\d)(?:[.,]\d+)?)?|(?= ?[ap]\.?m)) ?(?:([ap])\.?m\.?)?"
    r" ?([a-z]{1,4})? ?(?:([+-])(\d\d?)(?::?(\d\d))?)?$",
    re.A,
)
WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
YEAR_FIRST = re.compile(r"(\d{4})[-/. ](\d\d?)[-/. ](\d\d?)", re.A)
YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)(?![\d/.-])", re.A)
NAMED_MONTHS = (
    re.compile(r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<month>[a-z]{3,9})[-/., ]*(?P<year>\d{4}|\d\d)"),
    re.compile(r"(?P<month>[a-z]{3,9})[-/. ]+(?P<day>\d\d?)(?:st|nd|rd|th)?[-/, ]+(?P<year>\d{4}|\d\d)"),
    re.compile(r"(?P<year>\d{4})[-/ ](?P<month>[a-z]{3,9})[-/ ](?P<day>\d\d?)"),
)
COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:t?(\d\d)(\d\d)(\d\d)?(z)?)?", re.A)
SERIAL = re.compile(r"[1-7]\d{4}(?:[.,]\d+)?", re.A)
EPOCH = re.compile(r"([12]\d{9})(?:\d{3}|\.\d+)?", re.A)
SERIAL_ZERO = datetime(1899, 12, 30)
YEARS = range(1900, 2200)


def zone_named(name: str) -> tzinfo:
    if name.lower() in ZONE_HOURS:
        return timezone(timedelta(hours=ZONE_HOURS[name.lower()]))
    if match := re.fullmatch(r"(?:UTC|GMT)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", name):
        return _offset(*match.groups())
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise BadValue(f"{quoted(name)} is not a time zone; use a name such as America/Chicago") from None


def _offset(sign: str, hours: str, minutes: str | None) -> timezone:
    return timezone(timedelta(hours=int(hours), minutes=int(minutes or 0)) * (-1 if sign == "-" else 1))


def _year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else int(digits) + (2000 if int(digits) < 69 else 1900)


def _plain(cell: str) -> str:
    return WEEKDAY.sub("", unicodedata.normalize("NFKC", words.text(cell)).lower().replace("\u2212", "-"))


class Dates:
    """Reads one file's dates.

    `cells` lists them all, and `fits` says whether the file makes sense when read by another `Dates`.
    Each is called only if a date needs it.
    """

    def __init__(
        self,
        *,
        zone: tzinfo,
        order: str = "",
        cells: Callable[[], Iterable[tuple[int, str]]] = tuple,
    ) -> None:
        self._zone, self._given, self._cells = zone, order, cells
        self.fits: Callable[[Dates], bool] | None = None
        self.usual = ""
        self.inferred = ""

    def day(self, cell: str) -> date:
        moment = self.moment(cell)
        # Midnight with an offset is how databases export a plain date.
        if moment.tzinfo and (moment.hour or moment.minute):
            moment = moment.astimezone(self._zone)
        return moment.date()

    def moment(self, cell: str) -> datetime:
        """To the second; naive unless the cell gives its offset."""
        try:
            if ISO.fullmatch(cell) and cell[11:13] != "24":
                moment = datetime.fromisoformat(cell)
            else:
                moment = self._spelled(_plain(cell))
        except BadValue:
            raise
        except (ValueError, OverflowError):
            raise BadValue(f"{quoted(cell)} is not a date") from None
        if moment.year not in YEARS:
            raise BadValue(f"{quoted(cell)} is not between {YEARS[0]} and {YEARS[-1]}")
        return moment.replace(microsecond=0) if moment.microsecond else moment

    def _spelled(self, text: str) -> datetime:
        if match := COMPACT.fullmatch(text):
            year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
            return _at(datetime(year, month, day, tzinfo=UTC if match[7] else None), hour, minute, second)
        if SERIAL.fullmatch(text):
            return SERIAL_ZERO + timedelta(seconds=round(Decimal(text.replace(",", ".")) * 86400))
        if match := EPOCH.fullmatch(text):
            return datetime.fromtimestamp(int(match[1]), UTC)
        clock = CLOCK.search(text)
        if not clock:
            return self._midnight(text)
        hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
        if clock[4]:
            if not 1 <= hour <= 12:
                raise ValueError
            hour = hour % 12 + (12 if clock[4] == "p" else 0)
        if clock[5] and clock[5] not in ZONE_HOURS:
            raise ValueError
        zone = _offset(*clock.groups()[5:]) if clock[6] else zone_named(clock[5]) if clock[5] else None
        return _at(self._midnight(text[: clock.start()]).replace(tzinfo=zone), hour, minute, second)

    def _midnight(self, text: str) -> datetime:
        if match := YEAR_FIRST.fullmatch(text):
            return datetime(int(match[1]), int(match[2]), int(match[3]))
        if match := YEAR_LAST.fullmatch(text):
            first, second, year = int(match[1]), int(match[2]), _year(match[3])
            if first == second or min(first, second) > 12:
                return datetime(year, first, second)
            order = self._given or self._order
            month, day = (second, first) if order == DAY_FIRST else (first, second)
            if month > 12:
                raise BadValue(f"{quoted(text)} is not a {order} date")
            return datetime(year, month, day)
        for spelling in NAMED_MONTHS:
            if match := spelling.fullmatch(text):
                (month,) = (n for n, name in enumerate(MONTHS, 1) if name.startswith(match["month"]))
                return datetime(_year(match["year"]), month, int(match["day"]))
        raise ValueError

    @cached_property
    def _order(self) -> str:
        examples: dict[str, str] = {}
        seen: set[object] = set()
        for line, cell in self._cells():
            if cell[:20] in seen or ISO.fullmatch(cell):
                continue
            if len(seen) < 100_000:
                seen.add(cell[:20])
            if match := YEAR_LAST.match(_plain(cell) if cell[:1] != "#" else ""):
                low, high = sorted((int(match[1]), int(match[2])))
                if low != high and low <= 12 and high <= 31:
                    order = "" if high <= 12 else DAY_FIRST if high == int(match[1]) else MONTH_FIRST
                    examples.setdefault(order, f"{quoted(cell)} on line {line}")
        orders = [order for order in (DAY_FIRST, MONTH_FIRST) if order in examples]
        if len(orders) == 2:
            cause = (
                f"The file has both day-first dates ({examples[DAY_FIRST]}) "
                f"and month-first dates ({examples[MONTH_FIRST]})."
            )
        else:
            cause = f"Every date could be day-first or month-first, such as {examples.get('', 'the first')}."
            orders = orders or ([self.usual] if self.usual else self._orders_that_fit())
        if len(orders) != 1:
            advice = "Say which with --date-order day-first or --date-order month-first."
            raise FileRefused(cause, option="date_order", advice=advice)
        self.inferred = orders[0]
        return orders[0]

    def _orders_that_fit(self) -> list[str]:
        orders = (DAY_FIRST, MONTH_FIRST)
        return [order for order in orders if self.fits and self.fits(Dates(zone=self._zone, order=order))]


def _at(midnight: datetime, hour: int, minute: int, second: int) -> datetime:
    if (hour, minute, second) == (24, 0, 0):
        return midnight + timedelta(days=1)
    return midnight.replace(hour=hour, minute=minute, second=second)
