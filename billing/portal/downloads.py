"""A service's whole history, as CSV or as Green Button XML."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from django.http import HttpRequest, StreamingHttpResponse
from django.utils import timezone
from django.utils.http import content_disposition_header
from django.utils.text import slugify

from billing.metering.units import WATER, convert, plain, rounded
from billing.models import Bill, Service
from billing.portal import green_button
from billing.portal.lookup import customer_page, visit_service
from billing.services.meters import usage
from billing.spreadsheets import as_text

Row = Sequence[object]


@customer_page
def usage_csv(request: HttpRequest, service: int) -> StreamingHttpResponse:
    found = visit_service(request, service)[1]
    by, unit = request.GET.get("by"), "ccf" if request.GET.get("unit") == "ccf" else WATER
    if by in ("day", "hour"):
        name, rows = ("days", _days) if by == "day" else ("intervals", _intervals)
    else:
        name, rows = "bills", _bills
    writer = csv.writer(_Echo())
    lines = (writer.writerow(map(as_text, row)) for row in rows(found, unit))
    return _download(lines, "text/csv", found, f"{name}.csv")


@customer_page
def usage_xml(request: HttpRequest, service: int) -> StreamingHttpResponse:
    found, now = visit_service(request, service)[1], timezone.now()
    if request.GET.get("by") in ("day", "hour"):
        name, feed = "intervals", green_button.intervals_feed(found, usage.stays_of(found), now)
    else:
        name, feed = "bills", green_button.bills_feed(found, _live_bills(found), now)
    return _download(feed, "application/atom+xml", found, f"{name}.xml")


def _bills(service: Service, unit: str) -> Iterator[Row]:
    yield "bill", "start", "end", "days", "usage", "unit", "estimated", "charges"
    for bill in _live_bills(service):
        used = _used(bill.usage, bill.usage_unit, unit) if bill.usage_unit else ("", "")
        yield bill.number, bill.start, bill.end, bill.days, *used, _yes(bill.estimated), bill.total


def _days(service: Service, unit: str) -> Iterator[Row]:
    yield "date", "usage", "unit", "complete"
    stays = usage.stays_of(service)
    for day, use in usage.use_by_day(stays, usage.stored_days(stays)).items():
        yield day, *_used(use.quantity, usage.channel_for(stays), unit), _yes(use.whole)


def _intervals(service: Service, unit: str) -> Iterator[Row]:
    yield "meter", "start", "end", "usage", "unit"
    zone = timezone.get_default_timezone()
    for stay in usage.stays_of(service):
        for row, intervals in usage.every_interval(stay):
            for start, end, quantity in intervals:
                times = (datetime.fromtimestamp(at, zone).isoformat() for at in (start, end))
                yield stay.meter, *times, *_used(convert(quantity, row.unit, row.channel), row.channel, unit)


def _used(quantity: Decimal | Fraction, channel: str, water_unit: str) -> tuple[str, str]:
    unit = water_unit if channel == WATER else channel
    return plain(rounded(convert(quantity, channel, unit), 6)), unit


def _yes(flag: bool) -> str:
    return "yes" if flag else "no"


def _live_bills(service: Service) -> list[Bill]:
    return list(Bill.objects.live().filter(service=service).defer("snapshot").order_by("end"))


def _download(parts: Iterable[str], kind: str, service: Service, name: str) -> StreamingHttpResponse:
    disposition = content_disposition_header(True, f"usage-{slugify(service.number)}-{name}")
    return StreamingHttpResponse(
        parts, content_type=f"{kind}; charset=utf-8", headers={"Content-Disposition": disposition}
    )


class _Echo:
    """Makes csv.writer return each line instead of storing it."""

    def write(self, line: str) -> str:
        return line
