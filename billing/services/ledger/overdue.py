"""How old each account's debt is, for a block of accounts at a time."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from django.db.models import Count, Max, Min, Q, Sum

from billing.models import Account, LedgerEntry
from billing.models.kinds import Kind
from billing.services.ledger.balances import load_entries, past_due_cents
from billing.services.ledger.closing import closing_before
from billing.services.ledger.entries import as_it_stood
from billing.services.ledger.paid_up import points_before, points_booked_before, since_points
from billing.services.ledger.replay import unpaid_of

# Fixed, because the late charge sweep remembers its progress by block.
BLOCK_SIZE = 1000
# The most that nightly work locks at once, since their payments wait for it. On SQLite all payments do.
ACCOUNTS_AT_ONCE = 100
ENTRIES_AT_ONCE = 5000


class Aged(NamedTuple):
    balance_cents: int
    # For each cutoff, the cents unpaid of what fell due before it.
    overdue: list[int]


def account_blocks() -> range:
    """The first id of each block."""
    ids = Account.ever.aggregate(first=Min("pk", default=0), last=Max("pk", default=-1))
    return range(ids["first"] - ids["first"] % BLOCK_SIZE, ids["last"] + 1, BLOCK_SIZE)


def block_from(first_account_id: int) -> range:
    return range(first_account_id, first_account_id + BLOCK_SIZE)


def few_at_a_time(account_ids: Collection[int], today: date) -> Iterator[list[int]]:
    """Divide accounts among short transactions, in order. One with a long ledger may be alone."""
    recent = since_points(LedgerEntry, "id", account_ids, points_before(account_ids, today))
    lengths = dict(LedgerEntry.objects.filter(recent).values_list("account").annotate(Count("pk")))
    some: list[int] = []
    entries = 0
    for account_id in sorted(account_ids):
        length = lengths.get(account_id, 0)
        if some and (len(some) == ACCOUNTS_AT_ONCE or entries + length > ENTRIES_AT_ONCE):
            yield some
            some = []
            entries = 0
        some.append(account_id)
        entries += length
    if some:
        yield some


def age_all(*, as_of: date, cutoffs: Sequence[date]) -> Iterator[dict[int, Aged]]:
    for first in account_blocks():
        yield ageing(block_from(first), as_of=as_of, cutoffs=cutoffs)


def ageing(account_ids: Collection[int], *, as_of: date, cutoffs: Sequence[date]) -> dict[int, Aged]:
    """Age the accounts with a balance, as the books stood at the end of a day.

    Most owe only their latest bills, and have had no credit since. Only the others' ledgers are replayed.
    """
    is_new = Q(kind__in=(Kind.BILL, Kind.BUDGET), due_on__gte=max(cutoffs, default=as_of))
    is_credit = Q(amount_cents__lt=0) & ~Q(kind=Kind.BUDGET) | Q(reverses__isnull=False)
    closing = closing_before(as_of + timedelta(days=1))
    booked = Q(posted_on__lte=as_of) & (Q(pk__lte=closing.last_entry_id) if closing else Q())
    points = points_booked_before(account_ids, as_of + timedelta(days=1))
    rows = (
        LedgerEntry.objects.filter(booked, since_points(LedgerEntry, "id", account_ids, points))
        .values_list("account")
        .annotate(
            balance=Sum("amount_cents"),
            new=Sum("amount_cents", filter=is_new, default=0),
            first_new=Min("pk", filter=is_new),
            last_credit=Max("pk", filter=is_credit, default=0),
            # A rebill's new bills keep the old ones' dates.
            rebills=Count("pk", filter=Q(kind=Kind.BILL_REVERSAL)),
        )
        .exclude(balance=0)
        .order_by("account")
    )
    aged = {}
    behind = []
    for account_id, balance, new, first_new, last_credit, rebills in rows:
        aged[account_id] = Aged(balance, [0] * len(cutoffs))
        if balance > 0 and (rebills or balance != new or last_credit > first_new):
            behind.append(account_id)
    for account_id, entries in load_entries(behind, since=points).items() if behind else ():
        stood = as_it_stood(entries, day=as_of, last_entry_id=closing.last_entry_id if closing else None)
        unpaid = unpaid_of(stood)
        balance = sum(entry.cents for entry in stood)
        aged[account_id] = Aged(balance, [past_due_cents(unpaid, day) for day in cutoffs])
    return aged
