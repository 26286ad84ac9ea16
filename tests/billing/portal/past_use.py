"""Adds the past use that the portal's usage pages show."""

from datetime import datetime
from decimal import Decimal

from django.utils import timezone

from billing.metering.dates import add_months
from billing.models import ImportedBill
from billing.services.meters.intervals import NewInterval, record_intervals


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
