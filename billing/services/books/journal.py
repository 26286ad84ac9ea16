"""The general-ledger journal: one entry for each day and kind of transaction.

For bills, the receivable comes from the ledger and the other side from the bills' lines, so the
journal balances only if those agree.
"""

from collections import Counter
from datetime import date
from typing import NamedTuple

from django.db.models import Case, Sum, TextField, Value, When
from django.db.models.functions import Cast, Concat

from billing.models import Bill, LedgerEntry
from billing.models.kinds import TRAITS, Book
from billing.services.books.reports import lines_issued
from billing.services.ledger.closing import Booking, counted_before

Kind = LedgerEntry.Kind
RECEIVABLE = "Accounts receivable"
# A bill's other side is its lines.
OTHER_SIDE: dict[str, str] = {
    kind: traits.book.label for kind, traits in TRAITS.items() if traits.book is not Book.BILLED
}


class Posting(NamedTuple):
    """A debit is positive and a credit negative."""

    day: date
    kind: str
    account: str
    cents: int


class RollForward(NamedTuple):
    opening_cents: int
    by_kind: list[tuple[str, int]]
    closing_cents: int


def journal(start: date, end: date) -> list[Posting]:
    booking = Booking.of_entries()
    receivable = (
        LedgerEntry.objects.filter(booking.within(start, end))
        .values(
            day=booking.day(start, end), what=Cast("kind", TextField()), side=Value(RECEIVABLE, TextField())
        )
        .annotate(cents=Sum("amount_cents"))
    )
    billed = (
        lines_issued(start, end)
        .values(
            day=Booking.of_statements("bill__statement").day(start, end),
            what=Case(
                When(bill__status=Bill.Status.REVERSAL, then=Value(Kind.BILL_REVERSAL.value)),
                default=Value(Kind.BILL.value),
                output_field=TextField(),
            ),
            side=Concat(
                Value("Billed: "), "bill__schedule__code", Value(": "), "code", output_field=TextField()
            ),
        )
        .annotate(cents=-Sum("amount_cents"))
    )
    postings = []
    # One query, so that both sides see the same bills while a run is writing.
    for row in receivable.union(billed, all=True):
        postings.append(Posting(row["day"], row["what"], row["side"], int(row["cents"])))
        if row["what"] in OTHER_SIDE:
            postings.append(Posting(row["day"], row["what"], OTHER_SIDE[row["what"]], -int(row["cents"])))
    return sorted(
        (posting for posting in postings if posting.cents),
        key=lambda p: (p.day, Kind.values.index(p.kind), p.cents < 0, p.account),
    )


def roll_forward(start: date, end: date) -> RollForward:
    """From what was owed before the period to what was owed at its end."""
    booking = Booking.of_entries()
    opening, since = counted_before(start)
    moved = Counter[str]()
    for kind, before, within in (
        LedgerEntry.objects.filter(since, booking.before(end))
        .values_list("kind")
        .annotate(
            before=Sum("amount_cents", filter=booking.before(start), default=0),
            within=Sum("amount_cents", filter=booking.within(start, end), default=0),
        )
    ):
        opening += before
        moved[kind] += within
    by_kind = [(kind, moved[kind]) for kind in Kind.values if moved[kind]]
    return RollForward(opening, by_kind, opening + sum(moved.values()))
