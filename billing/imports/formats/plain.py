"""Interval data as a table: spans, stamped values, or stamped register reads."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, time, timedelta, tzinfo
from decimal import Decimal
from itertools import pairwise
from typing import Any

from ..errors import BadValue, FileRefused, quoted
from ..options import END, Options
from ..report import Report
from ..tables.columns import Column, Holds
from ..tables.table import Table
from ..values import words
from ..values.clock import Never, Stamp, instant
from ..values.dates import Dates, zone_named
from .samples import ENDING, ESTIMATED_REGISTERS, REGISTER, SPAN, STARTING, Estimate, Sample

METER = Column(
    "meter",
    "meter number, meter serial, meter serial number, meter sn, serial number, serial, mtr, mtr number,"
    "water meter, device number, user key",
)
UNIT = Column(
    "unit",
    "units, uom, unit of measure, measure, usage unit, quantity unit, read unit, meter unit, read units,"
    "usage units, reading unit, reading units, unit of measurement",
)
QUALITY = Column(
    "quality", "estimated, estimated flag, is estimated, data quality, read type, read status, status, flag"
)
ACTUAL_WORDS = "actual a ok good valid validated raw r measured normal no n false 0"
ESTIMATE_WORDS = "estimated estimate est e interpolated questionable suspect yes y true 1"
QUALITIES = dict.fromkeys(ACTUAL_WORDS.split(), False) | dict.fromkeys(ESTIMATE_WORDS.split(), True)
CURRENT_READING = "current reading, current read, present reading, present read, new reading"
READING_ALIASES = (
    "read, meter reading, meter read, register, register reading, register read, read value, "
    "reading value, index, cumulative"
)
COLUMNS = (
    METER,
    Column(
        "start",
        "start time, start date time, interval start, interval start time, start date, from, begin,"
        "period start, interval beginning, hour beginning, starts at",
        Holds.DATE,
        pieces="start date; start time",
        joined_by=" ",
    ),
    Column(
        "end",
        "end time, end date time, interval end, interval end time, end date, to, until, period end,"
        "interval ending, hour ending, ends at",
        Holds.DATE,
        pieces="end date; end time",
        joined_by=" ",
    ),
    Column("time", "timestamp, date time, read time, reading time, read date time, read at", Holds.DATE),
    Column("date", "day, read date, reading date, usage date", Holds.DATE),
    Column(
        "quantity",
        "volume, qty, flow, value, amount",
        Holds.NUMBER,
        metered=True,
        specific="quantity, usage, use, consumption, interval value, water use, water usage",
    ),
    Column("reading", READING_ALIASES, Holds.NUMBER, metered=True, specific=CURRENT_READING),
    UNIT,
    QUALITY,
    Column("time_zone", "tz"),
)
TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d)? ?([ap]\.?m\.?)?", re.I)
HOUR = timedelta(hours=1)
ANY_DAY = datetime(2000, 1, 1)


class PlainTable:
    name = "Intervals"
    raw_registers = True

    def __init__(self, table: Table, options: Options, zone: tzinfo) -> None:
        self.table: Table | None = table
        self._table, self.options, self.zone = table, options, table.stated_zone or zone
        table.dates.fits = self._runs_day_after_day

    def samples(self, report: Report, *, registers_only: bool = False) -> Iterator[tuple[str, Sample]]:
        table = self._table
        stamp_column = next((name for name in ("start", "end", "time", "date") if table.has(name)), "start")
        role = self.role(registers_only)
        value_column = (
            "reading"
            if role == REGISTER or (table.has("reading") and not table.has("quantity"))
            else "quantity"
        )
        table.require(stamp_column, value_column)
        usual_unit = table.layout.units[value_column] or self.options.unit
        parsers = {
            "meter": words.identifier,
            stamp_column: self._moment,
            value_column: table.numbers.metered,
            "unit": words.unit,
            "time_zone": zone_named,
            "end" if role == SPAN else "-end": self._moment,
            "date" if stamp_column != "date" else "-date": table.dates.moment,
            "quality": _is_estimate,
        }
        required = ["meter", stamp_column, *(["end"] if role == SPAN else []), *self.required(value_column)]
        for line, (meter, start, value, unit, zone, end, day, is_estimate) in table.records(
            parsers, report, required=required
        ):
            if value is None:
                report.remark("Rows without a value, left as gaps", 1)
                continue
            quantity, own_unit = value
            if is_estimate and role == REGISTER:
                report.remark(ESTIMATED_REGISTERS, 1)
                continue
            if is_estimate:
                quantity = Estimate(quantity)
            unit = own_unit or unit or usual_unit
            if not unit and role != REGISTER:
                self._lacks_unit(line, report)
                continue
            if type(start) is not int or not (end is None or type(end) is int):
                try:
                    start, end = self._stamps(start, end, day, zone or self.zone, quantity)
                except BadValue as error:
                    report.refuse(line, table.layout.heading(stamp_column), str(error))
                    continue
                if start is None:
                    report.remark("Empty rows for the hour that the clocks skip, left out", 1)
                    continue
            yield meter or "", (line, role, start, end, quantity, unit)

    def required(self, value_column: str) -> list[str]:
        return [value_column]

    def role(self, registers_only: bool) -> str:
        has = self._table.has
        if registers_only or (has("reading") and not has("quantity") and not self._reads_are_use()):
            return REGISTER
        if has("start") or has("end"):
            return ENDING if not has("start") else SPAN if has("end") else STARTING
        if self.options.stamped:
            return ENDING if self.options.stamped == END else STARTING
        if has("reading"):
            return REGISTER
        self._table.require("quantity", "time" if has("time") else "date" if has("date") else "start")
        rows = self._table.first_records({"time" if has("time") else "date": self._table_time_of_day}, 50)
        if all(row[0] == time() for row in rows):
            return STARTING
        if all(row[0] and row[0].minute % 5 == 4 for row in rows):
            return ENDING
        raise FileRefused(
            "Each value has one time, which could be its interval's start or its end.",
            option="stamped",
            advice="Say which with --stamped start or --stamped end.",
        )

    def _reads_are_use(self) -> bool:
        """With --stamped, values that go up and down are use, whatever their heading."""
        if not self.options.stamped:
            return False
        table = self._table
        by_meter: dict[str, list[Decimal]] = defaultdict(list)
        for meter, value in table.first_records(
            {"meter": words.identifier, "reading": table.numbers.metered}
        ):
            by_meter[meter] += [value[0]] if value else []
        steps = [(before, after) for values in by_meter.values() for before, after in pairwise(values)]
        far = sum(abs(after - before) * 10 > max(before, after) for before, after in steps)
        rises = sum(after > before for before, after in steps)
        falls = sum(after < before for before, after in steps)
        if far * 4 < len(steps) or not steps:
            return False
        if min(rises, falls) * 10 >= len(steps):
            return True
        heading = table.layout.heading("reading")
        raise FileRefused(
            f"The column {quoted(heading)} could be each interval's use, or a register.",
            option="columns",
            advice="For use, read it as quantity with --column. For a register, leave out --stamped.",
        )

    def _table_time_of_day(self, cell: str) -> time:
        return self._table.dates.moment(f"2000-01-01 {cell}" if TIME_OF_DAY.fullmatch(cell) else cell).time()

    def _lacks_unit(self, line: int, report: Report) -> None:
        if not self._table.has("unit"):
            advice = "Add a unit column, or name it, as in --unit gal."
            raise FileRefused("The file does not say what unit it is in.", option="unit", advice=advice)
        report.refuse(line, self._table.layout.heading("unit"), "is empty")

    def _moment(self, cell: str) -> int | datetime | timedelta:
        """An instant, a local time, or a time of the day that the date column gives."""
        if len(cell) < 14 and TIME_OF_DAY.fullmatch(cell):
            with suppress(BadValue):
                return self._table.dates.moment(f"2000-01-01 {cell}") - ANY_DAY
        moment = self._table.dates.moment(cell)
        return int(moment.timestamp()) if moment.tzinfo else moment

    def _stamps(
        self, start: Any, end: Any, day: datetime | None, zone: tzinfo, quantity: Decimal
    ) -> tuple[Stamp | None, Stamp | None]:
        if isinstance(start, timedelta) or isinstance(end, timedelta):
            if day is None:
                raise BadValue("has a time of day but no date")
            # An hour back can be the clocks changing; more is the next day.
            if isinstance(start, timedelta) and isinstance(end, timedelta) and end < start - HOUR:
                end += 24 * HOUR
            start, end = (day + at if isinstance(at, timedelta) else at for at in (start, end))
        if isinstance(start, datetime):
            start = instant(start, zone)
        if isinstance(end, datetime):
            end = instant(end, zone)
        if isinstance(end, Never) and end.jump and not isinstance(start, Never):
            end = end.jump
        if never := start if isinstance(start, Never) else end if isinstance(end, Never) else None:
            if never is start and not quantity:
                return None, None
            raise BadValue(f"{never.description}; if the file is in another zone, name it with --time-zone")
        return start, end

    def _runs_day_after_day(self, dates: Dates) -> bool:
        """Hourly data goes from one day to the next, not from one month to the next."""
        names = [name for name in ("date", "time", "start", "end") if self._table.has(name)]
        rows = self._table.first_records({names[0]: dates.moment}, 5_000)
        moments = {row[0].replace(tzinfo=None) for row in rows if row[0]}
        days = sorted({moment.date() for moment in moments})
        many_a_day = len(rows) > len(days) and (len(moments) > len(days) or len(names) > 1)
        return many_a_day and len(days) > 1 and all((b - a).days < 20 for a, b in pairwise(days))


def _is_estimate(cell: str) -> bool:
    if (found := QUALITIES.get(words.squash(cell))) is None:
        raise BadValue(f"{quoted(cell)} is neither actual nor estimated; fix it, or set the column aside")
    return found
