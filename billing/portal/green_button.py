"""A service's use as a Green Button (NAESB ESPI) Atom feed."""

import re
from calendar import monthrange
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from fractions import Fraction
from itertools import groupby, pairwise
from uuid import NAMESPACE_URL, uuid5
from xml.sax.saxutils import escape

from django.conf import settings
from django.utils import timezone

from billing.metering.series import local_instant
from billing.metering.units import APPARENT_ENERGY, ENERGY, WATER, convert
from billing.models import Bill, Service
from billing.services.meters.usage import Stay, every_interval

ROOT = "/espi/1_1/resource"
# By channel: ESPI's commodity, kind and unit, and the thousandths of that unit in one of ours.
CODES = {WATER: (9, 58, 128, 10**3), ENERGY: (1, 12, 72, 10**6), APPARENT_ENERGY: (1, 12, 71, 10**6)}
ESTIMATED, DOLLARS, NO_DST = 8, 840, "FFFFFFFF"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def bills_feed(service: Service, bills: Sequence[Bill], now: datetime) -> Iterator[str]:
    """One reading for each billing period, with its cost."""
    feed, zone = _Feed(service, now), timezone.get_default_timezone()
    yield from feed.opening()
    for channel in dict.fromkeys(bill.usage_unit for bill in bills if bill.usage_unit):
        point = f"{feed.points}/billed-{channel}"
        yield feed.usage_point(point, service.number, channel)
        yield from feed.meter_reading(point, channel, None)
        readings = [
            (
                local_instant(bill.start, zone),
                local_instant(bill.end, zone),
                Fraction(bill.usage),
                # ESPI counts money in hundred-thousandths.
                _tag("cost", bill.total_cents * 1000) + _quality(bill.estimated),
            )
            for bill in bills
            if bill.usage_unit == channel
        ]
        yield feed.block(point, channel, readings)
    yield "</feed>\n"


def intervals_feed(service: Service, stays: Iterable[Stay], now: datetime) -> Iterator[str]:
    """A usage point for each meter, and a block for each day."""
    feed = _Feed(service, now)
    yield from feed.opening()
    for number, stay in enumerate(stays, 1):
        point = f"{feed.points}/{number}"
        days = ((row, intervals) for row, intervals in every_interval(stay) if intervals)
        for order, (channel, of_channel) in enumerate(groupby(days, key=lambda day: day[0].channel)):
            if order == 0:
                yield feed.usage_point(point, stay.meter, channel)
            for at, (row, intervals) in enumerate(of_channel):
                if at == 0:
                    yield from feed.meter_reading(point, channel, intervals[0].end - intervals[0].start)
                estimated = row.estimated_starts()
                readings = [
                    (start, end, convert(quantity, row.unit, channel), _quality(start in estimated))
                    for start, end, quantity in intervals
                ]
                yield feed.block(point, channel, readings)
    yield "</feed>\n"


class _Feed:
    def __init__(self, service: Service, now: datetime) -> None:
        self.service, self.year = service, now.year
        self.stamp = f"{now.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"
        self.points = f"{ROOT}/RetailCustomer/{service.pk}/UsagePoint"
        self.clock = f"{ROOT}/LocalTimeParameters/1"

    def opening(self) -> Iterator[str]:
        yield '<?xml version="1.0" encoding="UTF-8"?>\n<feed xmlns="http://www.w3.org/2005/Atom">'
        yield self._heading(self.points, self.service.address or self.service.number) + "\n"
        zone = timezone.get_default_timezone()
        yield self._entry(self.clock, str(zone), "LocalTimeParameters", _clock_rules(zone, self.year))

    def usage_point(self, point: str, title: str, channel: str) -> str:
        category = _tag("ServiceCategory", _tag("kind", 2 if channel == WATER else 0))
        return self._entry(point, title, "UsagePoint", category, f"{point}/MeterReading", self.clock)

    def meter_reading(self, point: str, channel: str, seconds: int | None) -> Iterator[str]:
        path = f"{point}/MeterReading/{channel}"
        reading_type = f"{ROOT}/ReadingType/{point.rpartition('/')[2]}-{channel}"
        yield self._entry(path, channel, "MeterReading", "", f"{path}/IntervalBlock", reading_type)
        commodity, kind, unit, _ = CODES[channel]
        fields = {
            "accumulationBehaviour": 4,
            "commodity": commodity,
            "currency": DOLLARS,
            "flowDirection": 1,
            "intervalLength": seconds,
            "kind": kind,
            "powerOfTenMultiplier": -3,
            "uom": unit,
        }
        body = "".join(_tag(name, value) for name, value in fields.items() if value is not None)
        yield self._entry(reading_type, channel, "ReadingType", body)

    def block(self, point: str, channel: str, readings: Sequence[tuple[int, int, Fraction, str]]) -> str:
        """A reading is its start, end and quantity, and any elements that come before those."""
        scale = CODES[channel][3]
        body = _span("interval", readings[0][0], readings[-1][1]) + "".join(
            _tag("IntervalReading", extra + _span("timePeriod", start, end) + _tag("value", round(q * scale)))
            for start, end, q, extra in readings
        )
        path = f"{point}/MeterReading/{channel}/IntervalBlock/{readings[0][0]}"
        return self._entry(path, channel, "IntervalBlock", body)

    def _entry(self, path: str, title: str, element: str, body: str, *related: str) -> str:
        links = [("up", path.rpartition("/")[0]), *(("related", other) for other in related)]
        return (
            f"<entry>{self._heading(path, title)}"
            + "".join(f'<link rel="{rel}" href="{href}"/>' for rel, href in links)
            + f'<content><{element} xmlns="http://naesb.org/espi">{body}</{element}></content>'
            + f"{_tag('published', self.stamp)}</entry>\n"
        )

    def _heading(self, path: str, title: str) -> str:
        identity = uuid5(NAMESPACE_URL, f"{settings.SITE_URL}/{self.service.pk}{path}").urn
        text = escape(_NOT_XML.sub("", title))
        link = f'<link rel="self" href="{path}"/>'
        return _tag("id", identity) + _tag("title", text) + _tag("updated", self.stamp) + link


def _clock_rules(zone: tzinfo, year: int) -> str:
    """The zone's offsets, and its changes of the clock in this year as ESPI's yearly rules."""
    days = [datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=n) for n in range(366)]
    offsets = [_offset(day, zone) for day in days]
    rules = {True: NO_DST, False: NO_DST}
    for day, (before, after) in zip(days, pairwise(offsets), strict=False):
        if before != after:
            halves = (day + timedelta(minutes=30 * n) for n in range(49))
            clock = next(at for at in halves if _offset(at, zone) == after) + timedelta(seconds=before)
            is_last = clock.day + 7 > monthrange(year, clock.month)[1]
            operator = 7 if is_last else 2 + (clock.day - 1) // 7
            rule = clock.month << 28 | operator << 25 | clock.isoweekday() << 17 | clock.hour << 12
            rules[after > before] = f"{rule | clock.minute * 60:08X}"
    return (
        _tag("dstEndRule", rules[False])
        + _tag("dstOffset", max(offsets) - min(offsets))
        + _tag("dstStartRule", rules[True])
        + _tag("tzOffset", min(offsets))
    )


def _offset(instant: datetime, zone: tzinfo) -> int:
    return (instant.astimezone(zone).utcoffset() or timedelta()) // timedelta(seconds=1)


def _quality(is_estimated: bool) -> str:
    return _tag("ReadingQuality", _tag("quality", ESTIMATED)) if is_estimated else ""


def _span(name: str, start: int, end: int) -> str:
    return _tag(name, _tag("duration", end - start) + _tag("start", start))


def _tag(name: str, content: object) -> str:
    return f"<{name}>{content}</{name}>"
