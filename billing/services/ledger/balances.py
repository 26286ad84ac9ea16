"""Balances, and which charges are still unpaid. Both derive from the ledger."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet, Sum

from billing.models import LedgerEntry, Utility
from billing.models.utility import PaymentOrder
from billing.services.ledger.allocation import Allocation, Owed
from tariffs.prepared import prepared

# Charges, and with each bill what budget billing adds to it or takes off.
ASKS_FOR_MONEY = (Q(amount_cents__gt=0, reverses=None) & ~Q(kind="budget")) | Q(
    kind="budget", due_on__isnull=False
)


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
    statement_id: int | None = None
    # The utility's rule for part payments on the entry's day.
    order: str = PaymentOrder.OLDEST
    # The part of a bill's `cents` that budget billing added or took off.
    level_cents: int = 0

    @property
    def counts_from(self) -> date:
        """Earlier than its posting for a late charge caught up with, a reworked credit or a slow payment."""
        return min(self.posted_on, self.due_on or self.posted_on)


class Debt(NamedTuple):
    """All or part of a charge. `origin` is the entry that first asked for this money.

    Debts of one `lineage` count as one bill for late charges: a bill, its parts and its increases.
    """

    entry: Entry
    origin: Entry
    cents: int
    unpaid_cents: int
    lineage: int = 0

    @property
    def due_on(self) -> date:
        return self.origin.due_on or self.origin.posted_on

    @property
    def is_late_charge(self) -> bool:
        return self.entry.kind == LedgerEntry.Kind.LATE_CHARGE

    @property
    def owed(self) -> Owed:
        return Owed(self.origin.counts_from, self.due_on, self.is_late_charge, self.cents)


class Share(NamedTuple):
    """Some of the money that an earlier bill asked for."""

    bill_id: int
    cents: int


def balance_cents(account_id: int, as_of: date | None = None) -> int:
    return int(_balance.first(account_id, as_of or date.max) or 0)


@prepared
def _balance(account_id: int, as_of: date) -> QuerySet[LedgerEntry, int]:
    entries = LedgerEntry.objects.filter(account=account_id, posted_on__lte=as_of).order_by()
    return entries.values("account").annotate(total=Sum("amount_cents")).values_list("total", flat=True)


@prepared
def _entry_rows(account_ids: Collection[int]) -> QuerySet[LedgerEntry, Any]:
    entries = LedgerEntry.objects.filter(account__among=account_ids).order_by("pk")
    return entries.values_list(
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
        "bill__statement",
    )


def load_entries(account_ids: Iterable[int]) -> dict[int, list[Entry]]:
    """Each account's whole ledger in order. Under budget billing, a bill counts for its level amount."""
    ledgers: dict[int, list[Entry]] = defaultdict(list)
    for account_id, *fields in _entry_rows(list(account_ids)):
        entry = Entry._make((*fields, PaymentOrder.OLDEST, 0))
        if entry.kind == "budget":
            # It is written straight after its bill's entry.
            billed = ledgers[account_id].pop()
            entry = billed._replace(cents=billed.cents + entry.cents, level_cents=entry.cents)
        ledgers[account_id].append(entry)
    if ledgers and not (utility := Utility.current()).always_oldest_first:
        for entries in ledgers.values():
            entries[:] = [
                entry._replace(order=utility.payment_order_on(entry.counts_from)) for entry in entries
            ]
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
    if allocation := allocation_of(entries, charges, credits):
        allocation.advance(last_day)
        return [
            charge._replace(unpaid_cents=unpaid)
            for charge, unpaid in zip(charges, allocation.unpaid, strict=True)
            if charge.origin.counts_from <= last_day
        ]
    credit = sum(cents for day, cents in credits if day <= last_day)
    found = []
    for charge in charges:
        if charge.origin.counts_from <= last_day:
            paid = min(charge.cents, credit)
            credit -= paid
            found.append(charge._replace(unpaid_cents=charge.cents - paid))
    return found


def allocation_of(
    entries: Sequence[Entry], charges: Sequence[Debt], credits: Sequence[tuple[date, int]]
) -> Allocation | None:
    """None when every payment went oldest first, which a running total settles."""
    orders = {entry.counts_from: entry.order for entry in entries if entry.order != PaymentOrder.OLDEST}
    if not any(day in orders for day, _ in credits):
        return None
    allocation = Allocation(credits, lambda day: orders.get(day, PaymentOrder.OLDEST))
    for charge in charges:
        allocation.add(charge.owed)
    return allocation


def charges_and_credits(
    entries: list[Entry], rebilled: Mapping[int, int] | None = None
) -> tuple[list[Debt], list[tuple[date, int]]]:
    """The charges in the order in which they are paid, and the credits by the day they count from.

    A reversed entry counts as never made. What a rebill's new bills ask for again keeps its due date,
    and only an increase is due later. `rebilled` gives new totals by bill id, for a rebill not yet written.
    """
    reversed_ids = {entry.reverses_id for entry in entries}
    inherited = _inherited_debts(entries)
    charges, credits = [], []
    for entry in entries:
        if entry.reverses_id or entry.id in reversed_ids:
            continue
        cents = entry.cents
        if rebilled and entry.kind == LedgerEntry.Kind.BILL and entry.bill_id and entry.bill_id in rebilled:
            cents = rebilled[entry.bill_id] + entry.level_cents
        if cents > 0:
            charges += _parts(entry, cents, inherited.get(entry.id, ()))
        elif cents:
            credits.append((entry.counts_from, -cents))
    charges.sort(key=lambda charge: (charge.due_on, charge.is_late_charge, charge.origin.id))
    return charges, sorted(credits)


def past_due_cents(account_debts: Iterable[Debt], today: date) -> int:
    return sum(debt.unpaid_cents for debt in account_debts if debt.due_on < today)


def carry_over(old: Mapping[int, int], new: Sequence[tuple[int | None, int]]) -> list[list[Share]]:
    """What each new bill of one service's rebill asks for again.

    `old` has the reversed bills' cents by id, oldest first; `new`, the bill that each replaces and its
    cents. Each draws on the bill that it replaces, and then on what the others left.
    """
    left = {bill_id: max(cents, 0) for bill_id, cents in old.items()}
    shares: list[list[Share]] = [[] for _ in new]
    for own_only in (True, False):
        for taken, (replaces_id, cents) in zip(shares, new, strict=True):
            for bill_id in left:
                drawn = min(left[bill_id], cents - sum(share.cents for share in taken))
                if drawn > 0 and (bill_id == replaces_id or not own_only):
                    left[bill_id] -= drawn
                    taken.append(Share(bill_id, drawn))
    return shares


def _inherited_debts(entries: Sequence[Entry]) -> dict[int, list[Debt]]:
    """By entry id: the earlier debts that each bill of a rebill took over."""
    rebills: dict[tuple[int | date, int | None], list[Entry]] = {}
    for entry in entries:
        if entry.kind == LedgerEntry.Kind.BILL_REVERSAL:
            rebills.setdefault(_rebill_of(entry), []).append(entry)
        elif rebills and entry.kind == LedgerEntry.Kind.BILL and _rebill_of(entry) in rebills:
            rebills[_rebill_of(entry)].append(entry)
    by_id = {entry.id: entry for entry in entries} if rebills else {}
    inherited: dict[int, list[Debt]] = {}
    for rebill in rebills.values():
        old = [by_id[entry.reverses_id] for entry in rebill if entry.reverses_id in by_id]
        new = [entry for entry in rebill if not entry.reverses_id]
        owed = {entry.bill_id or 0: _parts(entry, entry.cents, inherited.get(entry.id, ())) for entry in old}
        shares = carry_over(
            {entry.bill_id or 0: entry.cents for entry in old},
            [(entry.replaces_bill_id, entry.cents) for entry in new],
        )
        for entry, taken in zip(new, shares, strict=True):
            inherited[entry.id] = [
                debt for share in taken for debt in _take(owed[share.bill_id], share.cents)
            ]
    return inherited


def _rebill_of(entry: Entry) -> tuple[int | date, int | None]:
    return entry.statement_id or entry.posted_on, entry.service_id


def _take(owed: list[Debt], cents: int) -> list[Debt]:
    """Removes that much from the front of the list."""
    taken = []
    while cents:
        part = min(owed[0].cents, cents)
        taken.append(owed[0]._replace(cents=part))
        owed[:1] = [owed[0]._replace(cents=owed[0].cents - part)] if part < owed[0].cents else []
        cents -= part
    return taken


def _parts(entry: Entry, cents: int, inherited: Sequence[Debt]) -> list[Debt]:
    """The entry's cents as what it took over, oldest first, and then its own increase."""
    if not inherited:
        return [Debt(entry, entry, cents, cents, entry.id)]
    increase = Debt(entry, entry, cents, cents, inherited[0].lineage)
    parts = []
    for debt in [*sorted(inherited, key=lambda debt: debt.due_on), increase]:
        if (part := min(debt.cents, cents)) > 0:
            parts.append(Debt(entry, debt.origin, part, part, debt.lineage))
            cents -= part
    return parts
