"""Reports on bills and receivables. A bill counts on its day of issue, and a reversal on its own."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

from django.db.models import BigIntegerField, Case, F, Max, OuterRef, Q, QuerySet, Subquery, Sum, Value, When
from django.db.models.functions import Cast, Round

from billing.models import Account, Bill, BillLine, Statement
from billing.services.ledger.closing import Booking
from billing.services.ledger.overdue import age_all
from tariffs.catalog import class_names

AGES = ("Not yet due", "1–30 days", "31–60 days", "61–90 days", "Over 90 days")
REGISTER_FIELDS = (
    "pk", "statement__issued_on", "statement__account", "statement__account__number", "statement__name",
    "service__number", "schedule__name", "customer_class", "start", "end", "status", "replaces", "reverses",
    "usage", "usage_unit", "total_cents",
)  # fmt: skip


class Revenue(NamedTuple):
    schedule: str
    customer_class: str
    code: str
    block: int
    label: str
    cents: int


class ZoneUse(NamedTuple):
    zone: str
    unit: str
    bills: int
    usage: Decimal
    cents: int


class Receivable(NamedTuple):
    account_id: int
    by_age: list[int]
    credit_cents: int
    balance_cents: int


def bills_issued(start: date, end: date) -> QuerySet[Bill]:
    return Bill.objects.filter(statement__in=_statements_issued(start, end))


def lines_issued(start: date, end: date) -> QuerySet[BillLine]:
    return BillLine.objects.filter(bill__statement__in=_statements_issued(start, end)).order_by()


def _statements_issued(start: date, end: date) -> QuerySet[Statement]:
    """As a subquery, since the same test across a join can use no index."""
    return Statement.objects.filter(Booking.of_statements().within(start, end))


def register(start: date, end: date) -> QuerySet[Bill, tuple[Any, ...]]:
    """List each bill with its status at the end of those days, so that a closed month's stays the same."""
    reversals = Bill.objects.filter(Booking.of_statements("statement").before(end), reverses=OuterRef("pk"))
    is_reversed_later = Q(status=Bill.Status.REVERSED, reversal_id=None)
    status = Case(When(is_reversed_later, then=Value(Bill.Status.ISSUED)), default="status")
    fields = (status if name == "status" else name for name in REGISTER_FIELDS)
    # For Exists, or for a page in the order of an index, the planner reads every year's bills.
    bills = bills_issued(start, end).alias(reversal_id=Subquery(reversals.values("pk")))
    return bills.order_by(F("pk") + 0).values_list(*fields)


def billed_cents(start: date, end: date) -> int:
    return bills_issued(start, end).aggregate(cents=Sum("total_cents", default=0))["cents"]


def revenue(start: date, end: date) -> list[Revenue]:
    rows = (
        lines_issued(start, end)
        .values_list("bill__schedule", "bill__schedule__name", "bill__customer_class", "code", "block")
        .annotate(Max("label"), Sum("amount_cents"), place=Max("position"))
        .order_by("bill__schedule__name", "bill__schedule", "bill__customer_class", "place", "code", "block")
    )
    names = class_names()
    return [Revenue(row[1], names.get(row[1:3], row[2]), *row[3:7]) for row in rows]


def use_by_zone(start: date, end: date) -> list[ZoneUse]:
    rows = (
        bills_issued(start, end)
        .values_list("pressure_zone", "usage_unit")
        .annotate(
            bills=Sum(Case(When(status=Bill.Status.REVERSAL, then=-1), default=1)),
            # In thousandths, because SQLite adds decimals as floats.
            use=Sum(
                Cast(Round(F("usage") * 1000), BigIntegerField()), filter=Q(shares_meter=False), default=0
            ),
            cents=Sum("total_cents"),
        )
        .order_by("pressure_zone", "usage_unit")
    )
    return [
        ZoneUse(zone, unit, bills, Decimal(use).scaleb(-3), cents) for zone, unit, bills, use, cents in rows
    ]


def receivables(as_of: date) -> Iterator[list[Receivable]]:
    """Each account with a balance at the end of that day, by days past due, a block at a time."""
    for aged in age_all(as_of=as_of, cutoffs=[as_of - timedelta(days=days) for days in (0, 30, 60, 90)]):
        yield [
            Receivable(
                account_id,
                [owed - older for owed, older in pairwise([max(balance, 0), *overdue, 0])],
                min(balance, 0),
                balance,
            )
            for account_id, (balance, overdue) in aged.items()
        ]


def account_names(rows: list[Receivable]) -> dict[int, tuple[str, str]]:
    accounts = Account.ever.filter(pk__among=[row.account_id for row in rows])
    return {pk: (number, name) for pk, number, name in accounts.values_list("pk", "number", "name")}
