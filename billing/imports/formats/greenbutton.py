"""Green Button (ESPI) feeds. Links tie each block of values to a meter reading, and that to its unit."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import pairwise
from typing import Any, NoReturn
from xml.parsers import expat

from .. import limits
from ..errors import BadValue, FileRefused, quoted
from ..options import POINT
from ..report import Report
from ..source import CHUNK, Source
from ..spool import Spool
from ..tables.table import Table
from ..values.numbers import Numbers
from .samples import ESTIMATED_REGISTERS, REGISTER, REVERSE, SPAN, Estimate, Sample

# ESPI's unit code -> our unit, and the power of ten between them.
UNITS = {"72": ("kWh", -3), "71": ("kVAh", -3), "128": ("gal", 0), "119": ("cf", 0), "42": ("m3", 0)}
UNITS |= {"134": ("l", 0), "156": ("l", 0), "157": ("l", 0), "166": ("m3", 0), "167": ("m3", 0)}
# The codes of a reading type that mean water or electricity used. Absent and 0 say nothing.
KNOWN_CODES = {"commodity": ("1", "2", "9", "14", "26"), "kind": ("12", "58"), "dataQualifier": ("12", "26")}
KNOWN_SERVICES = ("", "0", "2")
DELIVERED, NET, REVERSE_FLOW = ("", "0", "1"), ("4", "20"), "19"
ESTIMATED, FORECAST = frozenset(("8", "9", "10", "13", "15")), "12"
BULK, CUMULATIVE = "1", ("2", "3", "9")
RESOURCES = ("UsagePoint", "MeterReading", "ReadingType", "IntervalBlock")
DEEPEST = 50
LATEST = 7_258_118_400
NUMBERS = Numbers(decimal=POINT)


def recognises(source: Source) -> bool:
    return source.head.lstrip().startswith("<") and not source.is_web_page


@dataclass
class Entry:
    resource: str = ""
    own: str = ""
    up: str = ""
    related: list[str] = field(default_factory=list)
    values: dict[str, str] = field(default_factory=dict)


class Feed:
    """One pass over the XML, keeping the few entries that describe and spooling the many values."""

    def __init__(self, source: Source) -> None:
        self.entries: defaultdict[str, list[Entry]] = defaultdict(list)
        self.blocks = Spool(source.scratch)
        self._entry, self._depth, self._text = Entry(), 0, ""
        self._reading: dict[str, Any] | None = None
        self._readings: list[tuple[Any, ...]] = []
        self._parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._open, self._close
        parser.CharacterDataHandler = self._add_text
        parser.EntityDeclHandler = parser.SkippedEntityHandler = _refuse_entities
        blank = len(source.head) - len(source.head.lstrip())
        self._lines_before = source.head[:blank].count("\n")
        try:
            with source.text() as file:
                file.read(blank)
                while chunk := file.read(CHUNK):
                    parser.Parse(chunk)
            parser.Parse("", True)
        except expat.ExpatError as error:
            raise FileRefused(f"The file is not well-formed XML: {error}.") from None

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        name, self._text = tag.rpartition(":")[2], ""
        self._depth += 1
        if self._depth > DEEPEST:
            raise FileRefused(f"The XML is nested more than {DEEPEST} deep.")
        if name == "IntervalReading":
            self._reading = {"line": self._parser.CurrentLineNumber + self._lines_before}
        elif name == "link":
            href, relation = _path(attributes.get("href", "")), attributes.get("rel")
            if relation in ("self", "up"):
                setattr(self._entry, "own" if relation == "self" else "up", href)
            else:
                self._entry.related.append(href)
        elif name == "entry":
            self._entry = Entry()
        elif name in RESOURCES and not self._entry.resource:
            self._entry.resource = name

    def _add_text(self, text: str) -> None:
        if len(self._text) < limits.LINE_BYTES:
            self._text += text

    def _close(self, tag: str) -> None:
        name, entry, reading = tag.rpartition(":")[2], self._entry, self._reading
        self._depth -= 1
        if reading is not None and name == "quality":
            reading[name] = f"{reading.get(name, '')} {self._text.strip()}"[-100:]
        elif reading is not None and name != "IntervalReading":
            reading[name] = self._text.strip()
        elif reading is not None:
            self._readings.append(
                tuple(reading.get(key, "") for key in ("line", "start", "duration", "value", "quality"))
            )
            self._reading = None
            if len(self._readings) > limits.ROWS_FOR_ONE_KEY:
                raise FileRefused(
                    f"An entry has more than {limits.ROWS_FOR_ONE_KEY:,} values. Split the file."
                )
        elif name == "entry":
            # Without links, a block belongs to the meter reading before it.
            parent = entry.up or entry.own.rpartition("/")[0] or f"#{len(self.entries['MeterReading'])}"
            for row in self._readings:
                self.blocks.add(parent, row)
            self._readings = []
            if entry.resource in RESOURCES[:3]:
                self.entries[entry.resource].append(entry)
        elif entry.resource in ("ReadingType", "UsagePoint"):
            entry.values.setdefault(name, self._text.strip())
        self._text = ""


@dataclass(frozen=True)
class Series:
    meter: str
    unit: str
    power: int
    reverse: bool
    accumulation: str
    seconds: str
    is_net: bool = False
    quality: str = ""


class GreenButton:
    name = "Green Button"
    table: Table | None = None
    raw_registers = False

    def __init__(self, source: Source) -> None:
        self._source = source

    def samples(self, report: Report, *, registers_only: bool = False) -> Iterator[tuple[str, Sample]]:
        feed = Feed(self._source)
        if not feed.blocks.count:
            raise FileRefused("The file is XML, but not a Green Button feed with interval readings.")
        series = _finest(_delivered(_series(feed, report), report), report)
        if not series:
            raise FileRefused(f"The feed holds no use of water or electricity. {' '.join(report.notes)}")
        for parent, rows in feed.blocks.groups():
            if one := series.get(parent):
                readings = sorted(_readings(rows, one, report), key=lambda reading: reading[1])
                is_register = _is_register(one, [value for *_, value in readings])
                for line, start, end, value in readings:
                    if is_register and type(value) is Estimate:
                        report.remark(ESTIMATED_REGISTERS, 1)
                    elif is_register and not one.reverse:
                        yield one.meter, (line, REGISTER, end, None, value, one.unit)
                    elif is_register:
                        report.remark("Register reads of reverse flow left out", 1)
                    else:
                        yield one.meter, (line, REVERSE if one.reverse else SPAN, start, end, value, one.unit)


def _refuse_entities(*_: Any) -> NoReturn:
    raise FileRefused("The file declares XML entities, which are refused.")


def _path(href: str) -> str:
    """Feeds mix full and relative addresses for the same thing."""
    return href.strip().rpartition("/resource/")[2].strip("/")


def _series(feed: Feed, report: Report) -> dict[str, Series]:
    readings, types = (
        feed.entries["MeterReading"],
        {entry.own: entry for entry in feed.entries["ReadingType"]},
    )
    owners = {f"#{number}": entry for number, entry in enumerate(readings, 1)}
    owners |= {link: entry for entry in readings for link in (entry.own, *entry.related)}
    others = {
        point.own
        for point in feed.entries["UsagePoint"]
        if point.values.get("kind", "") not in KNOWN_SERVICES
    }
    points = {entry.own.partition("/MeterReading")[0] for entry in readings}
    ids_repeat = len({point.rpartition("/")[2] for point in points}) < len(points)
    found = {}
    for parent in sorted(feed.blocks.keys()):
        reading = owners.get(parent) or owners.get(parent.rpartition("/")[0])
        if not reading and len(readings) > 1:
            raise FileRefused(f"The values under {quoted(parent)} are linked to no meter reading.")
        reading = reading or (readings[0] if readings else Entry())
        linked = [types[link] for link in reading.related if link in types] or feed.entries["ReadingType"]
        values = linked[0].values if len(linked) == 1 else {}
        if not values.get("uom"):
            raise FileRefused("The feed gives no unit (the uom of a ReadingType) for its values.")
        point = reading.own.partition("/MeterReading")[0] if "UsagePoint/" in reading.own else ""
        power = values.get("powerOfTenMultiplier") or "0"
        if not re.fullmatch(r"[-+]?(\d|1[0-2])", power, re.A):
            raise FileRefused(f"The feed's powerOfTenMultiplier {quoted(power)} is not from -12 to 12.")
        flow = values.get("flowDirection", "")
        if point in others or any(
            values.get(name, "") not in ("", "0", *codes) for name, codes in KNOWN_CODES.items()
        ):
            report.remark("Series of gas, or of anything else but water or electricity used, left out", 1)
        elif flow not in (*DELIVERED, *NET, REVERSE_FLOW):
            report.remark(f"Series with the flow direction {flow[:10]} left out", 1)
        elif values["uom"] not in UNITS:
            report.remark(f"Series in the unit with code {values['uom'][:10]} left out", 1)
        else:
            unit, unit_power = UNITS[values["uom"]]
            found[parent] = Series(
                meter="/".join(point.split("/")[-3::2]) if ids_repeat else point.rpartition("/")[2],
                unit=unit,
                power=int(power) + unit_power,
                reverse=flow == REVERSE_FLOW,
                is_net=flow in NET,
                quality=values.get("defaultQuality", ""),
                accumulation=values.get("accumulationBehaviour", ""),
                seconds=values.get("intervalLength", ""),
            )
    return found


def _delivered(series: dict[str, Series], report: Report) -> dict[str, Series]:
    """What was delivered is billed. A net series stands in only where the meter has no other."""
    delivered = {(one.meter, one.unit) for one in series.values() if not one.reverse and not one.is_net}
    net = {parent for parent, one in series.items() if one.is_net and (one.meter, one.unit) in delivered}
    if net:
        report.remark("Net series left out because the feed has what was delivered", len(net))
    return {parent: one for parent, one in series.items() if parent not in net}


def _finest(series: dict[str, Series], report: Report) -> dict[str, Series]:
    """A feed may give the same use by the hour and again by the day."""

    def kind(one: Series) -> tuple[Any, ...]:
        return one.meter, one.unit, one.reverse, one.accumulation

    lengths = {
        parent: int(one.seconds) for parent, one in series.items() if re.fullmatch("[0-9]{1,9}", one.seconds)
    }
    shortest: dict[tuple[Any, ...], int] = {}
    for parent, length in lengths.items():
        shortest[kind(series[parent])] = min(length, shortest.get(kind(series[parent]), length))
    coarse = {parent for parent, length in lengths.items() if length > shortest[kind(series[parent])]}
    if coarse:
        report.remark("Series left out because the feed has the same meter in shorter intervals", len(coarse))
    return {parent: one for parent, one in series.items() if parent not in coarse}


def _readings(rows: list[Any], series: Series, report: Report) -> Iterator[tuple[int, int, int, Decimal]]:
    for line, start_text, duration, cell, quality in rows:
        qualities = set((quality or series.quality).split())
        if FORECAST in qualities:
            report.remark("Forecast values left out", 1)
            continue
        if not cell:
            report.remark("Readings without a value, left as gaps", 1)
            continue
        column = "timePeriod"
        try:
            start, seconds = (int(NUMBERS.plain(text)) for text in (start_text, duration or series.seconds))
            if not (0 < start <= start + seconds < LATEST):
                raise BadValue(f"{seconds} seconds from {start} is not a span of Unix time")
            column = "value"
            value = NUMBERS.metered(cell)[0].scaleb(series.power)
            yield line, start, start + seconds, Estimate(value) if qualities & ESTIMATED else value
        except BadValue as error:
            report.refuse(line, column, str(error))


def _is_register(series: Series, values: list[Decimal]) -> bool:
    if series.accumulation != BULK:
        return series.accumulation in CUMULATIVE
    # The standard means a register by "bulk quantity", but feeds use it for plain use too.
    falls = sum(after < before for before, after in pairwise(values))
    return len(values) > 1 and min(values) > 0 and falls * 10 < len(values)
