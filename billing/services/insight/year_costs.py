"""What an account's services cost over twelve months, and what else was charged, credited and paid."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Max, Min, QuerySet

from billing.metering.dates import add_months
from billing.metering.units import WATER
from billing.models import Bill, ImportedBill, LedgerEntry, Service
from billing.models.kinds import Book, kinds_in
from tariffs.models import Schedule

# These move what is owed between bills, days or accounts, and are no cost.
NO_COST = kinds_in(Book.BILLED, Book.DEFERRED, Book.OPENING, Book.TRANSFERS)


class Billed(NamedTuple):
    end: date
    schedule_id: int
    address: str
    cents: int
    # Zero where another service's bill counts the water.
    gallons: Decimal


class Month(NamedTuple):
    """The bills whose period ended in it. `parts` follows the year's schedules."""

    first_day: date
    parts: Sequence[int]
    gallons: Decimal
    has_bills: bool

    @property
    def cents(self) -> int:
        return sum(self.parts)


class Year(NamedTuple):
    start: date
    end: date
    schedules: Sequence[Schedule]
    months: Sequence[Month]
    bills: Sequence[Billed]
    # By kind of ledger entry.
    others: Mapping[str, int]
    paid_cents: int

    @property
    def parts(self) -> list[int]:
        return [sum(cents) for cents in zip(*(month.parts for month in self.months), strict=True)]

    @property
    def cents(self) -> int:
        return sum(self.parts)

    @property
    def gallons(self) -> Decimal:
        return sum((month.gallons for month in self.months), Decimal(0))


def billed_span(account_id: int) -> tuple[date, date] | None:
    """Return the days on which its first and its last bill ended, an earlier system's among them."""
    days = [
        day
        for bills in (Bill.objects.live(), _imported())
        for day in bills.filter(service__account=account_id).aggregate(Min("end"), Max("end")).values()
        if day
    ]
    return (min(days), max(days)) if days else None


def year_from(account_id: int, start: date) -> Year:
    """Add up twelve months from the first of one. A corrected bill counts as it now stands."""
    end = add_months(start, 12)
    bills = _bills(account_id, start, end)
    by_id = Schedule.objects.in_bulk({bill.schedule_id for bill in bills})
    schedules = [by_id[key] for key in dict.fromkeys(bill.schedule_id for bill in bills)]
    months = [_month(add_months(start, at), bills, schedules) for at in range(12)]
    entries = LedgerEntry.objects.filter(account=account_id, posted_on__gte=start, posted_on__lt=end)
    totals: Counter[str] = Counter()
    for kind, cents in entries.exclude(kind__in=NO_COST).order_by("pk").values_list("kind", "amount_cents"):
        totals[kind] += cents
    paid_cents = -sum(totals.pop(kind, 0) for kind in LedgerEntry.PAYMENT_KINDS)
    others = {kind: cents for kind, cents in totals.items() if cents}
    return Year(start, end, schedules, months, bills, others, paid_cents)


def _imported() -> QuerySet[ImportedBill]:
    return ImportedBill.objects.filter(total_cents__isnull=False)


def _bills(account_id: int, start: date, end: date) -> list[Billed]:
    within = {"service__account": account_id, "end__gte": start, "end__lt": end}
    own_meters = set(
        Service.objects.filter(account=account_id, installations__role="own").values_list("pk", flat=True)
    )
    figures = ("service", "end", "service__address", "total_cents", "usage", "usage_unit")
    rows = [
        *_imported().filter(**within).values_list("service__schedule", *figures),
        *Bill.objects.live().filter(**within).values_list("schedule", *figures),
    ]
    return [
        Billed(
            day, schedule_id, address, cents or 0, used if unit == WATER and key in own_meters else Decimal(0)
        )
        for schedule_id, key, day, address, cents, used, unit in sorted(rows, key=lambda row: row[1:3])
    ]


def _month(first_day: date, bills: Sequence[Billed], schedules: Sequence[Schedule]) -> Month:
    own = [bill for bill in bills if bill.end.replace(day=1) == first_day]
    parts = [sum(bill.cents for bill in own if bill.schedule_id == each.pk) for each in schedules]
    return Month(first_day, parts, sum((bill.gallons for bill in own), Decimal(0)), bool(own))
