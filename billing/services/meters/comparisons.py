"""What similar homes use: those on the same schedule and of the same class."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache

from django.db import transaction
from django.db.models import Count, Q, QuerySet

from billing.metering.dates import add_months
from billing.metering.units import WATER
from billing.models import Bill
from billing.models.comparisons import TypicalUse
from billing.services.common.bulk import streamed
from tariffs.prepared import prepared

# A smaller group's median says too much about one household.
SMALLEST_GROUP = 20
MONTHS_REFRESHED = 25
TENTH = Decimal("0.1")
_HOMES = Q(customer_class__in=["single_family", "individually_metered"]) | Q(
    customer_class__istartswith="residential_single"
)


def refresh_typical_use(today: date) -> int:
    """Works out the last two years' medians in one pass over the bills. Returns how many there are.

    Estimated bills and empty homes are left out. Older months keep the medians that they have.
    """
    since = add_months(today.replace(day=1), -MONTHS_REFRESHED)
    bills = (
        Bill.objects.live()
        .on_own_meter()
        .filter(_HOMES, end__gt=since, usage__gt=0, usage_unit=WATER, estimated=False)
    )
    alike = bills.values_list("schedule", "customer_class", "start", "end", "usage").annotate(
        homes=Count("*")
    )
    groups: dict[tuple[int, str, date], Counter[int]] = defaultdict(Counter)
    for schedule_id, customer_class, start, end, gallons, count in streamed(alike, 10_000):
        tenths_a_day = round(gallons * 10 / (end - start).days)
        for month in _months_of(start, end):
            groups[schedule_id, customer_class, month][tenths_a_day] += count
    medians = [
        TypicalUse(
            schedule_id=schedule_id,
            customer_class=customer_class,
            month=month,
            homes=counts.total(),
            gallons_per_day=_median(counts) * TENTH,
        )
        for (schedule_id, customer_class, month), counts in groups.items()
        if month >= since and counts.total() >= SMALLEST_GROUP
    ]
    with transaction.atomic():
        TypicalUse.objects.filter(month__gte=since).delete()
        TypicalUse.objects.bulk_create(medians, ignore_conflicts=True)
    return len(medians)


def typical_use(bills: Sequence[Bill]) -> dict[int, Decimal]:
    """The gallons that the median similar home used over each bill's days, by bill id, where known."""
    bills = [bill for bill in bills if bill.snapshot["inputs"].get("service_type") != "fire"]
    since = min((bill.start for bill in bills), default=date.max).replace(day=1)
    medians = {
        (*group, month): gallons
        for group in {(bill.schedule_id, bill.customer_class) for bill in bills}
        for month, gallons in _medians(*group, since)
    }
    found = {}
    for bill in bills:
        months = _months_of(bill.start, bill.end) or [(bill.end - timedelta(days=1)).replace(day=1)]
        keys = [(bill.schedule_id, bill.customer_class, month) for month in months]
        if all(key in medians for key in keys):
            found[bill.pk] = sum(medians[key] for key in keys) * Decimal(bill.days) / len(keys)
    return found


@prepared
def _medians(
    schedule_id: int, customer_class: str, since: date
) -> QuerySet[TypicalUse, tuple[date, Decimal]]:
    rows = TypicalUse.objects.filter(schedule=schedule_id, customer_class=customer_class, month__gte=since)
    return rows.values_list("month", "gallons_per_day")


@lru_cache(maxsize=8192)
def _months_of(start: date, end: date) -> list[date]:
    """The months whose 15th lies in the period, so that a home counts once in each month."""
    middle = add_months(start.replace(day=15), int(start.day > 15))
    months = []
    while middle < end:
        months.append(middle.replace(day=1))
        middle = add_months(middle, 1)
    return months


def _median(counts: Counter[int]) -> Decimal:
    total, seen, middles = counts.total(), 0, []
    for value in sorted(counts):
        middles += [value for at in ((total - 1) // 2, total // 2) if seen <= at < seen + counts[value]]
        seen += counts[value]
    return Decimal(sum(middles)) / 2
