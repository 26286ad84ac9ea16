"""Balances, and which charges are still unpaid. Both derive from the ledger; payments go oldest first."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from typing import NamedTuple

from django.db.models import Sum

import billing.services.bulk  # noqa: F401  (registers `among`)
from billing.models import LedgerEntry


class Entry(NamedTuple):
    id: int
    kind: str
    cents: int
    posted_on: date
    due_on: date | None
    reverses_id: int | None
    bill_id: int | None
    replaces_bill_id: int | None
    service_id: int | None
    reference: str = ""

    @property
    def counts_from(self) -> date:
        """Earlier than its posting for a late charge caught up with, or a credit worked out again."""
        return min(self.posted_on, self.due_on or self.posted_on)


class Debt(NamedTuple):
    """All or part of a charge. `origin` is the entry that first asked for this money."""

    entry: Entry
    origin: Entry
    cents: int
    unpaid_cents: int

    @property
    def due_on(self) -> date:
        return self.origin.due_on or self.origin.posted_on

    @property
    def is_late_charge(self) -> bool:
        return self.entry.kind == LedgerEntry.Kind.LATE_CHARGE


def balance_cents(account_id: int, as_of: date | None = None) -> int:
    entries = LedgerEntry.objects.filter(account_id=account_id)
    if as_of:
        entries = entries.filter(posted_on__lte=as_of)
    return int(entries.aggregate(total=Sum("amount_cents"))["total"] or 0)


def load_entries(account_ids: Iterable[int]) -> dict[int, list[Entry]]:
    """Each account's whole ledger in order, in one query."""
    rows = LedgerEntry.objects.filter(account__among=list(account_ids)).order_by("pk")
    ledgers = defaultdict(list)
    for account_id, *fields in rows.values_list(
        "account",
        "pk",
        "kind",
        "amount_cents",
        "posted_on",
        "due_on",
        "reverses",
        "bill",
        "bill__replaces",
        "bill__service",
        "reference",
    ):
        ledgers[account_id].append(Entry._make(fields))
    return ledgers


def debts(
    entries: list[Entry], *, as_of: date | None = None, rebilled: Mapping[int, int] | None = None
) -> list[Debt]:
    """An account's charges, earliest due first, with what is unpaid of each.

    `as_of` looks back with hindsight of reversals; to see the books as they stood, pass only the
    entries posted by then.
    """
    charges, credits = charges_and_credits(entries, rebilled)
    last_day = as_of or date.max
    credit = sum(cents for day, cents in credits if day <= last_day)
    found = []
    for charge in charges:
        if charge.origin.counts_from <= last_day:
            paid = min(charge.cents, credit)
            credit -= paid
            found.append(charge._replace(unpaid_cents=charge.cents - paid))
    return found


def charges_and_credits(
    entries: list[Entry], rebilled: Mapping[int, int] | None = None
) -> tuple[list[Debt], list[tuple[date, int]]]:
    """The charges in the order in which they are paid, and the credits by the day they count from.

    A reversed entry counts as never made. A corrected bill keeps the earlier bill's due date for as
    much as that one asked, and only an increase is due later. `rebilled` gives new totals by bill id,
    for a rebill not yet written.
    """
    reversed_ids = {entry.reverses_id for entry in entries}
    parts_by_bill: dict[int | None, list[tuple[Entry, int]]] = {}
    charges, credits = [], []
    for entry in entries:
        cents, parts = entry.cents, [(entry, entry.cents)]
        if entry.kind == LedgerEntry.Kind.BILL and entry.bill_id:
            cents = (rebilled or {}).get(entry.bill_id, cents)
            parts = _split(entry, cents, parts_by_bill.get(entry.replaces_bill_id, []))
            parts_by_bill[entry.bill_id] = parts
        if entry.reverses_id or entry.id in reversed_ids:
            continue
        if cents > 0:
            charges += [Debt(entry, origin, part, part) for origin, part in parts]
        elif cents:
            credits.append((entry.counts_from, -cents))
    charges.sort(key=lambda charge: (charge.due_on, charge.is_late_charge, charge.origin.id))
    return charges, sorted(credits)


def past_due_cents(account_debts: Iterable[Debt], today: date) -> int:
    return sum(debt.unpaid_cents for debt in account_debts if debt.due_on < today)


def _split(entry: Entry, cents: int, earlier: list[tuple[Entry, int]]) -> list[tuple[Entry, int]]:
    parts = []
    for origin, asked in [*earlier, (entry, cents)]:
        if (part := min(asked, cents)) > 0:
            parts.append((origin, part))
            cents -= part
    return parts
