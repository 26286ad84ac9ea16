"""The ledger by fund: what is owed to each, and each one's side of every entry."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from django.db.models import Case, Max, Min, Q, Sum, Value, When

from billing.models import BillLine, LedgerEntry
from billing.models.kinds import Book, kinds_in, kinds_where
from billing.models.ledger import NamedDebt
from billing.services.books import chart
from billing.services.books.sharing import Owing, Share, pro_rata
from billing.services.ledger.closing import Booking
from billing.services.ledger.overdue import account_blocks, block_from
from billing.services.ledger.paid_up import Points, points_booked_before, since_points
from tariffs.models import Schedule

Kind = LedgerEntry.Kind
KEPT_TOGETHER = kinds_where(lambda traits: traits.stays_in_one_fund)
BILL_KINDS = kinds_in(Book.BILLED)


class _Entry(NamedTuple):
    id: int
    kind: str
    amount_cents: int
    bill_id: int | None
    reverses_id: int | None
    method: str
    fee_id: int | None
    memo: str
    debts: Sequence[NamedDebt] | None
    # Empty unless it is booked in the days that are asked about.
    booked_on: date | None

    @property
    def needed_ids(self) -> list[int]:
        """The entries whose shares decide its own: one that it undoes, and any that it names."""
        undone = [self.reverses_id] if self.reverses_id and self.kind not in BILL_KINDS else []
        return undone + [name["entry"] for name in self.debts or () if name["entry"] > 0]


class Booked(NamedTuple):
    day: date
    kind: str
    share: Share


def booked_by_fund(start: date, end: date) -> Iterator[Booked]:
    """The shares of every entry that is booked in those days."""
    books = _Books()
    booking = Booking.of_entries()
    within = booking.within(start, end)
    for first in account_blocks():
        active = LedgerEntry.objects.filter(within, account__among=block_from(first))
        account_ids = set(active.values_list("account", flat=True))
        points = points_booked_before(account_ids, start)
        ledgers = _load(account_ids, within, booking.day(start, end), points)
        spans = []
        for entries in ledgers:
            places = [at for at, entry in enumerate(entries) if entry.booked_on]
            spans.append(_since_settled(entries[: places[-1] + 1], places[0]))
        yield from books.replay(spans)


def owed_by_fund(as_of: date) -> dict[int, int]:
    """As the books stood at the end of that day."""
    books = _Books()
    end = as_of + timedelta(days=1)
    booked = Booking.of_entries().before(end)
    if len(books.funds) == 1:
        total = LedgerEntry.objects.filter(booked).aggregate(cents=Sum("amount_cents", default=0))
        return {books.funds[0].pk: total["cents"]}
    owed: Counter[int] = Counter()
    for first in account_blocks():
        block = block_from(first)
        points = points_booked_before(block, end)
        # An account that owed nothing, with no later entry recorded before an earlier one, owed no fund.
        accounts = (
            LedgerEntry.objects.filter(since_points(LedgerEntry, "id", block, points))
            .values("account")
            .annotate(cents=Sum("amount_cents", filter=booked, default=0), last=Max("pk", filter=booked))
            .filter(~Q(cents=0) | Q(last__gt=Min("pk", filter=~booked)))
        )
        spans = []
        for entries in _load(set(accounts.values_list("account", flat=True)), booked, Value(as_of), points):
            places = [at for at, entry in enumerate(entries) if entry.booked_on]
            in_order = next((rank for rank, at in enumerate(places) if rank != at), len(places))
            spans.append(_since_settled(entries[: places[-1] + 1], in_order))
        for each in books.replay(spans):
            owed[each.share.fund_id] += each.share.cents
    return dict(owed)


def _load(account_ids: Collection[int], wanted: Q, day: object, points: Points) -> list[list[_Entry]]:
    """Load each ledger from its point, or whole if a later entry undoes or names an earlier one."""
    rows = LedgerEntry.objects.filter(since_points(LedgerEntry, "id", account_ids, points)).order_by("pk")
    ledgers = defaultdict(list)
    for account_id, *fields in rows.annotate(booked_on=Case(When(wanted, then=day))).values_list(
        "account", *_Entry._fields
    ):
        ledgers[account_id].append(_Entry._make(fields))
    reaching = {
        key
        for key in ledgers.keys() & points.keys()
        if any(needed < points[key].next_entry_id for entry in ledgers[key] for needed in entry.needed_ids)
    }
    recent = [entries for key, entries in ledgers.items() if key not in reaching]
    return recent + _load(reaching, wanted, day, {}) if reaching else recent


def _since_settled(entries: Sequence[_Entry], first_needed: int) -> Sequence[_Entry]:
    """From the last time before that place with nothing owed, and nothing was still to be undone or named."""
    balance = sum(entry.amount_cents for entry in entries)
    undone: set[int] = set()
    for at in reversed(range(len(entries))):
        entry = entries[at]
        balance -= entry.amount_cents
        undone.discard(entry.id)
        undone.update(entry.needed_ids)
        if at <= first_needed and not balance and not undone:
            return entries[at:]
    return entries


class _Books:
    def __init__(self) -> None:
        self.funds = chart.all_funds()
        self._fund_ids = {key: placed.fund_id for key, placed in chart.placements().items() if placed.fund_id}
        # By a charge's source, or by the part of it that names its schedule.
        self._supplies = {}
        for pk, usual, by_code in Schedule.objects.values_list("pk", "supplies", "charge_supplies"):
            self._supplies[chart.charge_source(pk, "").removesuffix(":")] = usual
            self._supplies.update(
                {chart.charge_source(pk, code): each for code, each in (by_code or {}).items()}
            )

    def replay(self, ledgers: Sequence[Sequence[_Entry]]) -> Iterator[Booked]:
        lines = self._lines({e.bill_id or 0 for entries in ledgers for e in entries if e.kind in BILL_KINDS})
        for entries in ledgers:
            owing = Owing(self.funds[0].pk)
            shared: dict[int, list[Share]] = {}
            for entry in entries:
                if entry.kind in BILL_KINDS:
                    shares = lines[entry.bill_id or 0]
                elif entry.reverses_id:
                    shares = [share._replace(cents=-share.cents) for share in shared[entry.reverses_id]]
                else:
                    shares = self._shares_of(entry, owing, shared)
                shared[entry.id] = shares
                transfers = owing.post(shares, chart.BETWEEN_FUNDS)
                if entry.booked_on:
                    yield from (Booked(entry.booked_on, entry.kind, share) for share in shares + transfers)

    def _shares_of(self, entry: _Entry, owing: Owing, shared: Mapping[int, list[Share]]) -> list[Share]:
        source = chart.entry_source(entry.kind, entry.method, entry.fee_id, entry.memo)
        if fund_id := self._fund_ids.get(source):
            return [Share(fund_id, source, entry.amount_cents)]
        # What is charged and later given back must meet in one fund.
        if entry.kind in KEPT_TOGETHER:
            return [Share(self.funds[0].pk, source, entry.amount_cents)]
        named: Counter[int] = Counter()
        for name in entry.debts or ():
            named.update(self._funds_of(name, shared.get(name["entry"], ())))
        return owing.spread(entry.amount_cents, source, named)

    def _funds_of(self, name: NamedDebt, charged: Iterable[Share]) -> dict[int, int]:
        """Divide a named debt among the funds to which its entry was charged for that supply."""
        weights: Counter[int] = Counter()
        for share in charged:
            supply = self._supplies.get(share.source) or self._supplies.get(share.source.rpartition(":")[0])
            if not supply or name.get("supply", supply) == supply:
                weights[share.fund_id] += share.cents
        return pro_rata(name["cents"], +weights) if +weights else {}

    def _lines(self, bill_ids: Collection[int]) -> dict[int, list[Share]]:
        shares = defaultdict(list)
        lines = BillLine.objects.filter(bill__among=bill_ids).order_by()
        for bill_id, schedule_id, code, cents in lines.values_list(
            "bill", "bill__schedule", "code", "amount_cents"
        ):
            source = chart.charge_source(schedule_id, code)
            shares[bill_id].append(Share(self._fund_ids.get(source, self.funds[0].pk), source, cents))
        return shares
