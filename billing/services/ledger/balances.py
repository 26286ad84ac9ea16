"""Balances, and which debts are still unpaid. Both derive from the ledger."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date

from django.db.models import Q, QuerySet, Sum

from billing.models import LedgerEntry
from billing.models.utility import PaymentOrder
from billing.services.ledger.allocation import Allocation
from billing.services.ledger.debts import Debt, Share, carry_over, debts_and_credits
from billing.services.ledger.entries import Entry, load_entries
from billing.services.ledger.paid_up import points_before
from billing.services.ledger.replay import replayed, unpaid_of
from tariffs.prepared import prepared

__all__ = ["Debt", "Entry", "Share", "carry_over", "load_entries"]

# Charges, and with each bill what budget billing adds to it or takes off.
ASKS_FOR_MONEY = (Q(amount_cents__gt=0, reverses=None) & ~Q(kind="budget")) | Q(
    kind="budget", due_on__isnull=False
)


def balance_cents(account_id: int, as_of: date | None = None) -> int:
    return int(_balance.first(account_id, as_of or date.max) or 0)


@prepared
def _balance(account_id: int, as_of: date) -> QuerySet[LedgerEntry, int]:
    entries = LedgerEntry.objects.filter(account=account_id, posted_on__lte=as_of).order_by()
    return entries.values("account").annotate(total=Sum("amount_cents")).values_list("total", flat=True)


def debts(
    entries: Sequence[Entry], *, as_of: date | None = None, rebilled: Mapping[int, int] | None = None
) -> list[Debt]:
    """Return an account's debts, earliest due first, with what is unpaid of each.

    `as_of` looks back with hindsight of reversals; to see the books as they stood, use `as_it_stood`.
    """
    return replayed(entries, as_of=as_of, rebilled=rebilled).debts()


def open_items(account_id: int) -> list[Debt]:
    return unpaid_of(load_entries([account_id], since=points_before([account_id], date.max))[account_id])


def past_due_cents(account_debts: Iterable[Debt], today: date) -> int:
    return sum(debt.unpaid_cents for debt in account_debts if debt.due_on < today)


def charges_and_credits(
    entries: Sequence[Entry], rebilled: Mapping[int, int] | None = None
) -> tuple[list[Debt], list[tuple[date, int]]]:
    """Return the debts, earliest due first, and the credits' cents by the day that they count from."""
    charges, credits = debts_and_credits(entries, rebilled)
    return charges, sorted((credit.day, credit.cents) for credit in credits)


def allocation_of(
    entries: Sequence[Entry], charges: Sequence[Debt], credits: Sequence[tuple[date, int]]
) -> Allocation | None:
    """For programs written for release 1.2. None when every payment went oldest first."""
    orders = {entry.counts_from: entry.order for entry in entries if entry.order != PaymentOrder.OLDEST}
    if not any(day in orders for day, _ in credits):
        return None
    allocation = Allocation(credits, lambda day: orders.get(day, PaymentOrder.OLDEST))
    for charge in charges:
        allocation.add(charge.owed)
    return allocation
