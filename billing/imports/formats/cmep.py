"""The California Metering Exchange Protocol, as Sensus writes it.

A record has 14 fields, then a time, a flag and a value for each interval, stamped at its end.
"""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta, tzinfo
from functools import lru_cache

from dateutil.relativedelta import relativedelta

from ..errors import BadValue, FileRefused, quoted
from ..options import POINT, Options
from ..report import Report
from ..source import Source
from ..tables.delimited import Delimited
from ..tables.table import FURNITURE, Table
from ..values import words
from ..values.clock import Never, Stamp, Twice, instant
from ..values.dates import zone_named
from ..values.numbers import Numbers
from .samples import ESTIMATED_REGISTERS, REGISTER, SPAN, Estimate, Sample

RECORD = re.compile(r'^\s*"?MEPMD01"?\s*([,;\t])', re.M | re.I)
METER, PURPOSE, COMMODITY, UNITS, CONSTANT, INTERVAL, COUNT, FIRST_VALUE = range(7, 15)
COMMODITIES = ("W", "E")
# The others are summaries, profiles and templates, which are not a meter's own values.
PURPOSES = ("OK", "RESEND", "HISTORY")
# A flag's first letter. The rest are adjusted, raw, or plain.
NO_VALUE, ESTIMATED, MEASURED = "N", "E", ("A", "R", "")


def recognises(source: Source) -> bool:
    return bool(RECORD.search(source.head[:5_000]))


class Cmep:
    name = "Sensus CMEP"
    table: Table | None = None
    raw_registers = False

    def __init__(self, source: Source, options: Options) -> None:
        record = RECORD.search(source.head)
        self._grid = Delimited(source, record[1] if record else ",")
        if not options.time_zone:
            advice = "Name it, as in --time-zone UTC or --time-zone America/Chicago."
            cause = "A CMEP file does not say which time zone it is in, and feeds differ."
            raise FileRefused(cause, option="time_zone", advice=advice)
        self._zone = zone_named(options.time_zone)
        self._numbers = Numbers(decimal=options.decimal or POINT)

    def samples(self, report: Report, *, registers_only: bool = False) -> Iterator[tuple[str, Sample]]:
        for line, cells in self._grid.rows():
            fields = [cell.strip() for cell in cells]
            if not any(fields) or FURNITURE.match(fields[0]):
                continue
            if re.fullmatch(r"(MEP[A-Z]{2}|MLA)\d\d", fields[0]) and fields[0] != "MEPMD01":
                report.remark(f"Records of type {fields[0]} left out", 1)
                continue
            try:
                yield from self._record(line, fields, report)
            except BadValue as error:
                report.refuse(line, "", str(error))

    def _record(self, line: int, fields: list[str], report: Report) -> Iterator[tuple[str, Sample]]:
        if fields[0].upper() != "MEPMD01" or len(fields) < FIRST_VALUE:
            raise BadValue("is not a MEPMD01 record with its 14 fields")
        count = self._numbers.whole(fields[COUNT] or "0")
        after = FIRST_VALUE + 3 * count
        # The protocol allows one more field, a checksum.
        if count < 0 or len(fields) < after or any(fields[after + 1 :]):
            raise BadValue(f"declares {count} values but has {(len(fields) - FIRST_VALUE) // 3}")
        if fields[COMMODITY].upper() not in COMMODITIES:
            report.remark(f"Records of the commodity {quoted(fields[COMMODITY][:8])} left out", 1)
            return
        if fields[PURPOSE].upper() not in PURPOSES:
            report.remark(f"Records of the purpose {quoted(fields[PURPOSE][:12])} left out", 1)
            return
        meter, units = words.identifier(fields[METER]), fields[UNITS].upper()
        if not meter:
            raise BadValue("names no meter")
        is_register, unit = units.endswith("REG"), words.unit(units.removesuffix("REG"))
        constant = self._numbers.plain(fields[CONSTANT] or "1")
        if constant <= 0:
            raise BadValue(f"the calculation constant {constant} is not above zero")
        step = _step(fields[INTERVAL])
        if not step and not is_register:
            raise BadValue("gives no interval length")
        end: Stamp | None = None
        for number, place in enumerate(range(FIRST_VALUE, after, 3), 1):
            stamp, flag, cell = fields[place : place + 3]
            try:
                previous, end = end, None
                end = self._end(stamp, previous, step)
                if flag[:1].upper() == NO_VALUE or not cell:
                    report.remark("Values flagged as missing, left as gaps", 1)
                    continue
                if (letter := flag.lstrip("0123456789")[:1].upper()) not in (ESTIMATED, *MEASURED):
                    raise BadValue(f"the flag {quoted(flag)} is not known")
                value = self._numbers.metered(cell)[0] * constant
            except BadValue as error:
                report.refuse(line, f"value {number}", str(error))
                continue
            if letter == ESTIMATED:
                value = Estimate(value)
            if is_register and letter == ESTIMATED:
                report.remark(ESTIMATED_REGISTERS, 1)
            elif is_register:
                yield meter, (line, REGISTER, end, None, value, unit)
            else:
                yield meter, (line, SPAN, _shifted(end, step, -1, self._zone), end, value, unit)

    def _end(self, text: str, previous: Stamp | None, step: int | relativedelta) -> Stamp:
        if not text and previous is not None and step:
            return _shifted(previous, step, 1, self._zone)
        stamp = instant(_time(text), self._zone)
        if isinstance(stamp, Never):
            if not stamp.jump:
                raise BadValue(stamp.description)
            return stamp.jump
        if isinstance(stamp, Twice) and isinstance(previous, int):
            return stamp.first if stamp.first > previous else stamp.second
        return stamp


@lru_cache(maxsize=10_000)
def _time(text: str) -> datetime:
    try:
        if not re.fullmatch(r"(19|20|21)\d{10}", text, re.A):
            raise ValueError
        if text.endswith("2400"):
            return datetime.strptime(text[:8], "%Y%m%d") + timedelta(days=1)
        return datetime.strptime(text, "%Y%m%d%H%M")
    except ValueError:
        raise BadValue(f"{quoted(text)} is not a time in the form YYYYMMDDHHMM") from None


def _step(text: str) -> int | relativedelta:
    """Seconds, or calendar days and months."""
    if not re.fullmatch(r"\d{0,8}", text, re.A):
        raise BadValue(f"{quoted(text)} is not an interval in the form MMDDHHMM")
    months, days, hours, minutes = (int(text.zfill(8)[at : at + 2]) for at in range(0, 8, 2))
    if months or days:
        return relativedelta(months=months, days=days, hours=hours, minutes=minutes)
    return hours * 3600 + minutes * 60


def _shifted(stamp: Stamp, step: int | relativedelta, times: int, zone: tzinfo) -> Stamp:
    def shift(at: int) -> int:
        if isinstance(step, int):
            return at + step * times
        return int((datetime.fromtimestamp(at, zone) + step * times).timestamp())

    return shift(stamp) if isinstance(stamp, int) else Twice(shift(stamp.first), shift(stamp.second))
