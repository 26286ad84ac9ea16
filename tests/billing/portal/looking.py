"""Reads a page of the portal as a customer does."""

from datetime import datetime
from decimal import Decimal

from django.utils import timezone
from lxml import html

from billing.metering.dates import add_months
from billing.models import ImportedBill
from billing.services.meters.intervals import NewInterval, record_intervals


def words(element):
    return " ".join(" ".join(element.itertext()).split())


class Seen:
    """The main part of a page."""

    def __init__(self, response):
        assert response.status_code == 200, response
        [self.main] = html.fromstring(response.text).xpath("//main")
        self.text = words(self.main)
        self.links = {link.get("aria-label") or words(link): link.get("href") for link in self.find("//a")}
        self.figures = {words(name): words(name.getnext()) for name in self.find("//dt")}
        self.rows = [[words(cell) for cell in row.xpath("th|td")] for row in self.find("//tbody/tr")]

    def find(self, path):
        return self.main.xpath(f".{path}")

    def texts(self, path):
        return [words(element) for element in self.find(path)]


def look(client, path, **query):
    return Seen(client.get(path, query))


def add_old_bills(service, count, gallons=7480, **fields):
    """An earlier system's monthly bills of $70, up to the start of the service."""
    ImportedBill.objects.bulk_create(
        ImportedBill(
            service=service,
            start=add_months(service.start, -ago - 1),
            end=add_months(service.start, -ago),
            **{"usage": gallons, "usage_unit": "gal", "total_cents": 7000, **fields},
        )
        for ago in range(count)
    )


def add_values(meter, start, *values, minutes=60, unit="gal", estimated=False):
    """One after another, from a local time such as "2025-06-01 13:00"."""
    first = int(timezone.make_aware(datetime.fromisoformat(start)).timestamp())
    step = minutes * 60
    intervals = [
        NewInterval(meter.pk, first + at * step, first + (at + 1) * step, Decimal(value), unit, estimated)
        for at, value in enumerate(values)
    ]
    record_intervals(intervals).raise_if_refused()
