"""Loads accounts' ledgers: each entry with what it is for, and when it was asked for."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from math import inf
from operator import attrgetter
from typing import Any, NamedTuple

from django.db.models import Case, Q, QuerySet, Value, When
from django.db.models.functions import Coalesce

from billing.models import BillLine, LedgerEntry, Statement, Utility
from billing.models.kinds import TRAITS, Due, Kind, kinds_where
from billing.models.ledger import RESTORES, NamedDebt
from billing.models.past_due import CollectionPolicy, usual_shut_off_supplies
from billing.models.utility import PaymentOrder
from billing.money import pro_rata
from billing.services.ledger.paid_up import Point, Points, since_points
from tariffs.engine.supplies import OTHER, SUPPLIES, WATER
from tariffs.prepared import prepared

# The due date of a debt that nothing has asked for yet.
NOT_DUE = date.max
_OLDEST = PaymentOrder.OLDEST.value
_BILL = Kind.BILL.value
_BUDGET = Kind.BUDGET.value
_TRANSFER = Kind.TRANSFER.value


class Asked(NamedTuple):
    """A statement, as what asks for the entries up to its last."""

    last_entry_id: int
    statement_id: int
    on: date
    due_on: date


class Part(NamedTuple):
    """One service's one supply, of an entry that is for several."""

    service_id: int | None
    supply: str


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
    order: str = _OLDEST
    # The part of `cents` that budget billing added or took off.
    level_cents: int = 0
    supply: str = WATER
    debts: Sequence[NamedDebt] | None = None
    # As the model has it. None keeps the rules of release 1.2.
    paid_first: str | None = None
    # Their weights, if it is for several services or supplies.
    parts: Mapping[Part, int] | None = None
    # For a debt that is no bill: the first statement that shows it.
    asked: Asked | None = None

    @property
    def counts_from(self) -> date:
        """Earlier than its posting for a late charge caught up with, a reworked credit or a slow payment."""
        return self.due_on if self.due_on and self.due_on < self.posted_on else self.posted_on

    @property
    def last_day(self) -> date:
        return max(self.posted_on, self.due_on or self.posted_on)

    @property
    def late_charge_key(self) -> str:
        """Names its bill and month, however often it has been worked out again."""
        return self.reference.partition("#")[0]

    @property
    def restores_id(self) -> int | None:
        """For a bill that was put back before the customer heard of its rebill: the first one's entry."""
        return int(self.reference.removeprefix(RESTORES)) if self.kind == _BILL and self.reference else None

    @property
    def first_needed_id(self) -> float:
        """The earliest entry that it reverses, restores or names, if there is any."""
        named = [name["entry"] for name in self.debts if name["entry"] > 0] if self.debts else ()
        return min([self.reverses_id or self.restores_id or inf, *named])

    @property
    def awaits_statement(self) -> bool:
        """Whether it is a debt that a statement will ask for, other than a bill."""
        is_debt = self.cents > 0 and bool(self.debts or not self.reverses_id)
        return is_debt and self.kind not in (_BILL, _TRANSFER)

    def reaches_behind(self, point: Point) -> bool:
        """Tell whether its effect depends on what came before a point."""
        return (
            self.counts_from <= point.day
            or self.first_needed_id < point.next_entry_id
            # Loading fills these two in from earlier entries.
            or self.kind in (Kind.BUDGET_SETTLEMENT, _TRANSFER)
            or self.paid_first is None
        )

    @property
    def asked_on(self) -> date:
        if self.kind == _BILL or self.kind in (Kind.OPENING_BALANCE, _TRANSFER):
            return self.counts_from
        return self.asked.on if self.asked and TRAITS[self.kind].due is not Due.NEVER else NOT_DUE

    @property
    def falls_due(self) -> date:
        dated = self.due_on or self.posted_on
        if self.kind == _BILL or self.paid_first is None or self.kind in (Kind.LATE_CHARGE, _TRANSFER):
            return dated
        rule = TRAITS[self.kind].due
        # A deposit has no date of its own if no mail could give it.
        if rule is Due.AS_DATED and (self.due_on or self.kind != Kind.DEPOSIT):
            return max(dated, self.asked.due_on) if self.asked and self.asked.on <= dated else dated
        if rule is Due.NEVER or not self.asked:
            return NOT_DUE
        return max(self.asked.due_on, self.asked.on + (dated - self.posted_on))


def load_entries(
    account_ids: Iterable[int],
    *,
    unwritten: Mapping[int, Sequence[Asked]] | None = None,
    since: Points | None = None,
) -> dict[int, list[Entry]]:
    """Load each account's ledger, in order. Under budget billing, a bill counts for its level amount.

    `unwritten` has the statements that are about to be written, by account. A ledger begins at its point
    in `since`, unless what follows depends on what came before; then it is whole.
    """
    account_ids = list(account_ids)
    points = {key: since[key] for key in account_ids if key in since} if since else {}
    ledgers = _load(account_ids, unwritten or {}, points)
    if reaching := [key for key, point in points.items() if not can_begin_at(point, ledgers[key])]:
        ledgers.update(_load(reaching, unwritten or {}, {}))
    return ledgers


def can_begin_at(point: Point, later: Sequence[Entry]) -> bool:
    """Tell whether the entries since a point are all that a standing needs, its last payment included."""
    return not any(entry.reaches_behind(point) for entry in later) and last_payment_in(later) is not None


def last_payment_in(entries: Sequence[Entry]) -> Entry | None:
    returned = {entry.reverses_id for entry in entries}
    payments = [entry for entry in entries if entry.kind == "payment" and entry.id not in returned]
    return max(payments, key=attrgetter("posted_on", "id"), default=None)


def _load(
    account_ids: Sequence[int], unwritten: Mapping[int, Sequence[Asked]], points: Points
) -> dict[int, list[Entry]]:
    ledgers: dict[int, list[Entry]] = defaultdict(list)
    budgeted = set()
    asking = set()
    rows = _entry_rows(account_ids, points)
    weights = _weights_by_supply(rows)
    for account_id, _, *fields in rows:
        entry = Entry._make((*fields, None, None))
        if weights and entry.bill_id in weights and entry.kind != Kind.LATE_CHARGE:
            by_supply = sorted(weights[entry.bill_id].items(), key=lambda pair: SUPPLIES.index(pair[0]))
            entry = entry._replace(parts={Part(entry.service_id, key): cents for key, cents in by_supply})
        if entry.kind == _BUDGET:
            # It is written straight after the entry that it levels.
            leveled = ledgers[account_id].pop()
            entry = leveled._replace(cents=leveled.cents + entry.cents, level_cents=entry.cents)
            budgeted.add(account_id)
        elif entry.kind == _TRANSFER:
            entry = entry._replace(supply=entry.reference.rpartition("-")[2] or OTHER)
        elif entry.kind != _BILL and entry.awaits_statement:
            asking.add(account_id)
        ledgers[account_id].append(entry)
    for account_id in budgeted:
        _place_settlements(ledgers[account_id])
    if asking:
        _note_statements(ledgers, asking, unwritten, points)
    if ledgers and not (utility := Utility.current()).always_oldest_first:
        for entries in ledgers.values():
            entries[:] = [
                entry._replace(order=utility.payment_order_on(entry.counts_from)) for entry in entries
            ]
    return ledgers


def as_it_stood(entries: Iterable[Entry], *, day: date, last_entry_id: int | None = None) -> list[Entry]:
    """Return the ledger without the entries and statements that came after a day, or after an entry."""
    last = last_entry_id or 2**63
    return [
        entry._replace(asked=None)
        if entry.asked and (entry.asked.on > day or entry.asked.last_entry_id > last)
        else entry
        for entry in entries
        if entry.posted_on <= day and entry.id <= last
    ]


def supplies_paid_first() -> str:
    """Return those that a part payment made today goes to first, as `paid_first` has them."""
    supplies = _shut_off_supplies.first()
    if supplies is None and Utility.current().payment_order == PaymentOrder.OLDEST:
        supplies = usual_shut_off_supplies()
    return ",".join(supplies or ())


@prepared
def _shut_off_supplies() -> QuerySet[CollectionPolicy, list[str]]:
    return CollectionPolicy.objects.values_list("shut_off_supplies", flat=True)


def _weights_by_supply(rows: Sequence[Sequence[Any]]) -> dict[int, Counter[str]]:
    """Add up each supply's lines, for the bills that have several. A tax is left to follow the rest."""
    mixed = {}
    for _, by_code, *fields in (row for row in rows if row[1]):
        entry = Entry(*fields)
        mixed[entry.bill_id or 0] = (entry.supply, by_code)
    weights: dict[int, Counter[str]] = defaultdict(Counter)
    lines = _lines(mixed) if mixed else ()
    # A tax is shared by the other lines' weights, and so is what a pause takes off it.
    shared = {(bill_id, code) for bill_id, code, kind, _ in lines if kind == "percentage"}
    for bill_id, code, _, cents in lines:
        usual, by_code = mixed[bill_id]
        if (bill_id, code) not in shared:
            weights[bill_id][by_code.get(code, usual)] += cents
    # Unary plus drops a supply that a discount has brought to nothing.
    return {key: +each for key, each in weights.items() if +each}


def _place_settlements(entries: list[Entry]) -> None:
    """Give each budget settlement the services and supplies whose charges it had deferred."""
    deferred: Counter[Part] = Counter()
    reversed_ids = {entry.reverses_id for entry in entries}
    for at, entry in enumerate(entries):
        if entry.level_cents:
            parts = entry.parts or {Part(entry.service_id, entry.supply): 1}
            deferred.subtract(pro_rata(entry.level_cents, parts))
        elif entry.kind == Kind.BUDGET_SETTLEMENT and not entry.reverses_id and entry.id not in reversed_ids:
            entries[at] = entry._replace(parts=+deferred or None)
            deferred.clear()


def _note_statements(
    ledgers: Mapping[int, list[Entry]],
    account_ids: Collection[int],
    unwritten: Mapping[int, Sequence[Asked]],
    points: Points,
) -> None:
    statements = defaultdict(list)
    for account_id, *fields in _statement_rows(account_ids, points):
        statements[account_id].append(Asked._make(fields))
    for account_id in account_ids:
        own = [*statements[account_id], *unwritten.get(account_id, ())]
        entries = ledgers[account_id]
        for at, entry in enumerate(entries):
            if entry.cents > 0 and entry.kind != _BILL:
                place = bisect_left(own, entry.id, key=lambda each: each.last_entry_id)
                if place < len(own):
                    entries[at] = entry._replace(asked=own[place])


def _entry_rows(account_ids: Collection[int], points: Points) -> list[Any]:
    if (first_id := _shared_first_id(account_ids, points)) is not None:
        return _entries_from(account_ids, first_id)
    return list(_as_rows(LedgerEntry.objects.filter(since_points(LedgerEntry, "id", account_ids, points))))


def _statement_rows(account_ids: Collection[int], points: Points) -> list[Any]:
    if (first_id := _shared_first_id(account_ids, points)) is not None:
        return _statements_from(account_ids, first_id)
    return list(_as_asked(since_points(Statement, "last_entry_id", account_ids, points)))


def _shared_first_id(account_ids: Collection[int], points: Points) -> int | None:
    """Return the id at which all these ledgers begin, as one account's does, so a prepared query will do."""
    first_ids = {points[key].next_entry_id if key in points else 0 for key in account_ids} or {0}
    return first_ids.pop() if len(first_ids) == 1 else None


@prepared
def _entries_from(account_ids: Collection[int], first_id: int) -> QuerySet[LedgerEntry, Any]:
    return _as_rows(LedgerEntry.objects.filter(account__among=account_ids, pk__gte=first_id))


def _as_rows(entries: QuerySet[LedgerEntry]) -> QuerySet[LedgerEntry, Any]:
    """Each one's account, its schedule's charges for other supplies, and then an `Entry`'s first fields."""
    supply = Case(
        When(bill__schedule__supplies__gt="", then="bill__schedule__supplies"),
        When(
            Q(bill__isnull=False) | Q(kind__in=kinds_where(attrgetter("leads_to_shut_off"))),
            then=Value(WATER),
        ),
        default=Value(OTHER),
    )
    return entries.order_by("pk").values_list(
        *("account", "bill__schedule__charge_supplies"),
        *("pk", "kind", "amount_cents", "posted_on", "due_on", "reverses", "bill", "bill__replaces"),
        *(Coalesce("bill__service", "service"), "reference", "bill__statement", Value(_OLDEST), Value(0)),
        *(supply, "debts", "paid_first"),
    )


@prepared
def _lines(bill_ids: Collection[int]) -> QuerySet[BillLine, tuple[int, str, str, int]]:
    return BillLine.objects.filter(bill__among=bill_ids).values_list("bill", "code", "kind", "amount_cents")


@prepared
def _statements_from(account_ids: Collection[int], first_id: int) -> QuerySet[Statement, Any]:
    return _as_asked(Q(account__among=account_ids, last_entry_id__gte=first_id))


def _as_asked(wanted: Q) -> QuerySet[Statement, Any]:
    statements = Statement.objects.in_force().filter(wanted).order_by("pk")
    return statements.values_list("account", "last_entry_id", "pk", "issued_on", "due_on")
