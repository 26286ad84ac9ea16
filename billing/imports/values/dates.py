"""Dates and times, where `01/02/2024` is read by what the rest of the file, or the database, shows."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from decimal import Decimal
from functools import cached_property
from zoneinfo import ZoneInfo

from ..errors import BadValue, FileRefused, NoValue, quoted
from ..options import DAY_FIRST, MONTH_FIRST
from . import compact_dates, words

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
DIGITS = re.compile(r"\d{5,8}", re.A)
# What databases and Excel write for no date, and for one that never comes.
NO_DATE = re.compile(
    r"[0/.: -]+( ?am)?|12:00(:00)? am|(9{2,4}[/.-]?){3}"
    r"|0?1/0?0/(19)?00|1900-01-00|0?0-jan-(19)?00|open|current|active"
)
NO_DAYS = frozenset((date(1899, 12, 30), date(1899, 12, 31), date(1900, 1, 1), date(1753, 1, 1), date.min))
NEVER_FROM = 2999
NO_END = frozenset(
    (date(1970, 1, 1), date(2079, 6, 6), date(2099, 1, 1), date(2099, 12, 31), date(2100, 1, 1))
)
# How far back a date of digits alone is sought, unless its importer says otherwise.
RECENT_YEARS = 25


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
        today: date | None = None,
    ) -> None:
        self._zone, self._given, self._cells = zone, order, cells
        self._today = today or datetime.now(zone).date()
        self.earliest = date(self._today.year - RECENT_YEARS, 1, 1)
        self.latest = self._today + timedelta(days=1)
        self.fits: Callable[[Dates], bool] | None = None
        self.usual = ""
        self.inferred = ""

    def day(self, cell: str) -> date:
        moment = self.moment(cell)
        # Midnight with an offset is how databases export a plain date.
        if moment.tzinfo and (moment.hour or moment.minute):
            moment = moment.astimezone(self._zone)
        return moment.date()

    def past_day(self, cell: str) -> date:
        """For a day that has mostly come, so that 6/15/65 is in 1965."""
        day = self.day(cell)
        if day.year > self._today.year + compact_dates.YEARS_AHEAD and not re.search(r"\d{4}", cell):
            return day.replace(year=day.year - 100)
        return day

    def end_day(self, cell: str) -> date:
        if (day := self.day(cell)) in NO_END:
            raise NoValue(f"{quoted(cell)} stands for no date")
        return day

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
            if NO_DATE.fullmatch(_plain(cell)):
                raise NoValue(f"{quoted(cell)} stands for no date") from None
            raise BadValue(f"{quoted(cell)} is not a date") from None
        if not YEARS[0] < moment.year < YEARS[-1] and (moment.year >= NEVER_FROM or moment.date() in NO_DAYS):
            raise NoValue(f"{quoted(cell)} stands for no date")
        if moment.year not in YEARS:
            raise BadValue(f"{quoted(cell)} is not between {YEARS[0]} and {YEARS[-1]}")
        return moment.replace(microsecond=0) if moment.microsecond else moment

    def _spelled(self, text: str) -> datetime:
        if NO_DATE.fullmatch(text):
            raise ValueError
        if match := COMPACT.fullmatch(text):
            year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
            with suppress(ValueError):
                return _at(datetime(year, month, day, tzinfo=UTC if match[7] else None), hour, minute, second)
        if DIGITS.fullmatch(text):
            return datetime.combine(self._of_digits(text), datetime.min.time())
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
            if year >= NEVER_FROM or year < YEARS[0]:
                return datetime(year, min(first, second), max(first, second))
            if self._given == compact_dates.YEAR_FIRST and len(match[3]) == 2:
                return datetime(_year(match[1].zfill(2)), second, int(match[3]))
            order = self._given if self._given in (DAY_FIRST, MONTH_FIRST) else self._order
            month, day = (second, first) if order == DAY_FIRST else (first, second)
            if month > 12:
                raise BadValue(f"{quoted(text)} is not a {order} date")
            return datetime(year, month, day)
        for spelling in NAMED_MONTHS:
            if match := spelling.fullmatch(text):
                (month,) = (n for n, name in enumerate(MONTHS, 1) if name.startswith(match["month"]))
                return datetime(_year(match["year"]), month, int(match["day"]))
        raise ValueError

    def _of_digits(self, text: str) -> date:
        days = compact_dates.meanings(text, self._today)
        if never := [
            day for day in days.values() if day.year >= NEVER_FROM and (day.month, day.day) == (12, 31)
        ]:
            return never[0]
        if self._given in days:
            return days[self._given]
        likely = self._likely(text)
        if len(set(likely.values())) > 1:
            likely = {
                order: day for order, day in likely.items() if order in self._orders_of_digits
            } or likely
        if not likely:
            raise BadValue(f"{quoted(text)} is not a date from {self.earliest.year} to {self.latest.year}")
        if len(set(likely.values())) > 1:
            options = " or ".join(f"{day:%B} {day.day}, {day.year}" for day in sorted(set(likely.values())))
            advice = f"Say which with --date-order {' or '.join(likely)}."
            raise FileRefused(
                f"Dates such as {quoted(text)} could mean {options}.", option="date_order", advice=advice
            )
        order, day = next(iter(likely.items()))
        if self._orders_of_digits and not likely.keys() & self._orders_of_digits:
            raise BadValue(f"{quoted(text)} is not a {min(self._orders_of_digits)} date like the others")
        if order != compact_dates.SERIAL:
            self.inferred = self.inferred or order
        return day

    def _likely(self, digits: str) -> dict[str, date]:
        days = compact_dates.meanings(digits, self._today)
        return {order: day for order, day in days.items() if self.earliest <= day <= self.latest}

    @cached_property
    def _orders_of_digits(self) -> set[str]:
        """Those in which all of the file's dates of digits make sense, and then agree with what is stored."""
        orders: set[str] | None = None
        for cell in {cell.strip() for _, cell in self._cells() if len(cell) < 12}:
            if DIGITS.fullmatch(cell) and not COMPACT.fullmatch(cell) and (likely := self._likely(cell)):
                orders = set(likely) if orders is None else orders & likely.keys()
        if orders and len(orders) > 1 and self.fits and not self._given:
            return {order for order in orders if self.fits(self._in_order(order))} or orders
        return orders or set()

    def _in_order(self, order: str) -> "Dates":
        other = Dates(zone=self._zone, order=order, today=self._today)
        other.earliest = self.earliest
        other.latest = self.latest
        return other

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
                is_marker = not low or _year(match[3]) not in range(YEARS[0], 2099)
                if low != high and low <= 12 and high <= 31 and not is_marker:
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
        return [order for order in orders if self.fits and self.fits(self._in_order(order))]


def _at(midnight: datetime, hour: int, minute: int, second: int) -> datetime:
    if (hour, minute, second) == (24, 0, 0):
        return midnight + timedelta(days=1)
    return midnight.replace(hour=hour, minute=minute, second=second)
