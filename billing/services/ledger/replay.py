"""The one replay that says which debts each credit paid. It is pure, and goes through the days once."""

import heapq
from bisect import bisect_left, insort
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import accumulate, groupby
from math import inf
from operator import attrgetter
from typing import NamedTuple

from billing.models.kinds import Due, Kind
from billing.models.utility import PaymentOrder
from billing.money import pro_rata
from billing.services.ledger.debts import Credit, Debt, debts_and_credits
from billing.services.ledger.entries import NOT_DUE, Entry

# The order of one day's events.
MADE = 0
ASKED = 1
CREDITED = 2
_rank = attrgetter("rank")


class Paid(NamedTuple):
    day: date
    cents: int
    by: Entry


class Item:
    """A debt, and what has been paid of it so far."""

    __slots__ = ("debt", "due_on", "is_asked", "is_made", "payments", "rank", "unpaid")

    def __init__(self, debt: Debt, number: int) -> None:
        self.debt = debt
        self.due_on = debt.due_on
        self.rank = (self.due_on, debt.is_late_charge, number)
        self.unpaid = debt.cents
        self.payments: list[Paid] = []
        self.is_made = False
        self.is_asked = False


class Line(NamedTuple):
    """Names one of the queues in which unpaid debts wait, earliest due first."""

    is_asked: bool
    is_late_charge: bool
    supply: str


class Replay:
    """Applies credits day by day, each to the debts made by then. What is left over waits for the next.

    A credit pays the debts that it names. The rest goes as `_apply_spare` says.
    """

    def __init__(self, debts: Iterable[Debt], credits: Sequence[Credit]) -> None:
        self.items: list[Item] = []
        # By entry id: what was left of a credit after the debts that it named.
        self.left_over: dict[int, int] = {}
        self._credits = credits
        self._events = [(credit.day, CREDITED, at) for at, credit in enumerate(credits)]
        heapq.heapify(self._events)
        self._by_origin: dict[int, list[Item]] = defaultdict(list)
        self._queues: dict[Line, list[Item]] = {}
        self._paid_by_name: dict[Item, list[Paid]] = defaultdict(list)
        self._owed = 0
        self._spare = 0
        self._purse: deque[Credit] = deque()
        self._day = date.min
        # Its rules apply to all that is spare.
        self._last_credit: Entry | None = None
        self._latest_paid = date.min
        self._is_running_total = all(
            each.entry.order == PaymentOrder.OLDEST for each in credits if each.entry.paid_first is None
        )
        for debt in debts:
            self.add(debt)

    def add(self, debt: Debt) -> Item:
        at = len(self.items)
        item = Item(debt, at)
        self.items.append(item)
        self._by_origin[debt.origin.id].append(item)
        made_on = debt.origin.counts_from
        asked_on = debt.origin.asked_on
        heapq.heappush(self._events, (made_on, MADE, at))
        item.is_asked = asked_on <= made_on
        if made_on < asked_on < NOT_DUE:
            heapq.heappush(self._events, (asked_on, ASKED, at))
        return item

    def advance(self, to: date) -> None:
        """Go on to the end of that day. It never goes back."""
        events = self._events
        while events and (day := events[0][0]) <= to:
            self._day = day
            recoveries = []
            made = []
            while events and events[0][0] == day:
                _, event, at = heapq.heappop(events)
                if event == MADE:
                    item = self.items[at]
                    self._make(item)
                    made.append(item)
                    if item.debt.traits.due is Due.NEVER and item.debt.origin.paid_first is not None:
                        recoveries.append(item)
                elif event == ASKED:
                    self._ask(self.items[at])
                else:
                    self._receive(self._credits[at])
            # Each was posted to take up this day's credit, before any bill of the same day could.
            self._pay_each(recoveries)
            if made and self._spare:
                self._clear_before(made)
            if self._spare and self._owed:
                self._apply_spare()

    def debts(self) -> list[Debt]:
        """Return the debts made so far, with what is unpaid of each."""
        return [item.debt._replace(unpaid_cents=item.unpaid) for item in self.items if item.is_made]

    def unpaid(self) -> list[Debt]:
        return [
            item.debt._replace(unpaid_cents=item.unpaid)
            for item in self.items
            if item.unpaid and item.is_made
        ]

    def _make(self, item: Item) -> None:
        is_old = item.debt.origin.paid_first is None
        if is_old and self._is_running_total and item.due_on <= self._latest_paid:
            self._take_back_after(item)
        item.is_made = True
        self._owed += item.unpaid
        if not is_old and item.debt.origin.kind == Kind.REFUND:
            self._pay_each([item])
        self._queue(item)

    def _ask(self, item: Item) -> None:
        if item.unpaid:
            queue = self._queues[_line_of(item)]
            del queue[bisect_left(queue, item.rank, key=_rank)]
        item.is_asked = True
        self._queue(item)

    def _queue(self, item: Item) -> None:
        if item.unpaid:
            insort(self._queues.setdefault(_line_of(item), []), item, key=_rank)

    def _receive(self, credit: Credit) -> None:
        entry = credit.entry
        left = credit.cents
        for name in entry.debts or ():
            wanted = min(name["cents"], left)
            for item in self._by_origin.get(name["entry"], ()):
                if item.debt.is_named_by(name) and (cents := min(item.unpaid, wanted)):
                    self._settle(item, cents, entry)
                    self._paid_by_name[item].append(item.payments[-1])
                    wanted -= cents
                    left -= cents
        if entry.debts:
            self.left_over[entry.id] = left
        if entry.paid_first is not None:
            self._is_running_total = False
        if left:
            self._purse.append(credit if left == credit.cents else credit._replace(cents=left))
            self._spare += left
            self._last_credit = entry

    def _clear_before(self, made: Sequence[Item]) -> None:
        """Leave a credit that cleared the account where it went, though debts followed it on its day."""
        credit = self._last_credit
        assert credit
        later = {item for item in made if item.debt.origin.id > credit.id}
        owed_before = self._owed - sum(item.unpaid for item in later)
        if later and credit.paid_first is not None and 0 < owed_before <= self._spare:
            self._pay_each(item for queue in self._queues.values() for item in queue if item not in later)

    def _apply_spare(self) -> None:
        """Pay what has been asked for before what has not, and otherwise as the customer was told."""
        assert self._last_credit
        if self._spare >= self._owed:
            for queue in self._queues.values():
                self._pay_each(queue)
            self._queues.clear()
            return
        self._drop_paid()
        order = self._last_credit.order
        lines = list(self._queues)
        if self._last_credit.paid_first is None:
            self._pay_in_order(lines, order)
            return
        asked = [line for line in lines if line.is_asked]
        first = self._last_credit.paid_first.split(",")
        ahead = [line for line in asked if line.supply in first]
        behind = [line for line in asked if line not in ahead]
        is_told_amount = self._is_due_by_some_day(asked)
        is_overdue = self._is_overdue(asked)
        if order == PaymentOrder.OLDEST:
            goes_by_date = is_told_amount or not self._is_overdue(behind)
        else:
            goes_by_date = not is_overdue or self._is_just_what_is_overdue(asked, order)
        if not is_told_amount and not is_overdue and (deposit := self._deposit_of_this_amount(lines)):
            self._pay_each(deposit)
        elif order == PaymentOrder.OLDEST and not is_told_amount and self._is_due_by_some_day(lines):
            # The amount takes in a late charge or a deposit that a page gave, and no statement yet.
            self._pay_each(self._earliest_first(lines))
        elif goes_by_date:
            self._pay_by_date(asked, first, order)
        else:
            self._pay_in_order(ahead, order)
            self._pay_in_order(behind, order)
        self._pay_each(self._earliest_first(lines))

    def _pay_by_date(self, lines: Sequence[Line], first: Sequence[str], order: str) -> None:
        """Pay each due date in turn, so that paying for one date never leaves it short."""
        for _, same_day in groupby(self._earliest_first(lines), attrgetter("due_on")):
            if not self._spare:
                return
            items = list(same_day)
            for is_first in (True, False):
                tier = [item for item in items if (item.debt.supply in first) == is_first]
                (self._share if order == PaymentOrder.PRO_RATA else self._pay_each)(tier)

    def _pay_in_order(self, lines: Sequence[Line], order: str) -> None:
        # Late charges come last, so that a payment for a bill never leaves it short and draws another.
        bills = [line for line in lines if not line.is_late_charge]
        if order == PaymentOrder.CURRENT:
            self._pay_each(self._latest_first(bills))
        elif order == PaymentOrder.PRO_RATA:
            self._share(list(self._earliest_first(bills)))
        self._pay_each(self._earliest_first(lines))

    def _is_overdue(self, lines: Sequence[Line]) -> bool:
        return any(self._queues[line][0].due_on < self._day for line in lines)

    def _is_due_by_some_day(self, lines: Sequence[Line]) -> bool:
        """Whether what is spare is just what is past due, or that and all that is due by some later day."""
        total = 0
        last = date.min
        for item in self._earliest_first(lines):
            if total >= self._spare:
                return total == self._spare and item.due_on > last and item.due_on >= self._day
            total += item.unpaid
            last = item.due_on
        return total == self._spare

    def _is_just_what_is_overdue(self, lines: Sequence[Line], order: str) -> bool:
        """Whether what is spare is all that is past due. If the next bill is as much, the order decides."""
        overdue = 0
        for due_on, same_day in groupby(self._earliest_first(lines), attrgetter("due_on")):
            cents = sum(item.unpaid for item in same_day)
            if due_on >= self._day:
                return overdue == self._spare and (cents != overdue or order != PaymentOrder.CURRENT)
            overdue += cents
            if overdue > self._spare:
                return False
        return overdue == self._spare

    def _deposit_of_this_amount(self, lines: Sequence[Line]) -> list[Item]:
        """Return a deposit's unpaid parts, if what is spare is just the first of them or all."""
        others = self._earliest_first([line for line in lines if line.supply == "other"])
        parts = [item for item in others if item.debt.origin.kind == Kind.DEPOSIT]
        return parts if parts and self._spare in (parts[0].unpaid, sum(item.unpaid for item in parts)) else []

    def _earliest_first(self, lines: Sequence[Line]) -> Iterator[Item]:
        return (item for item in heapq.merge(*map(self._queues.__getitem__, lines), key=_rank) if item.unpaid)

    def _latest_first(self, lines: Sequence[Line]) -> Iterator[Item]:
        merged = heapq.merge(*(reversed(self._queues[line]) for line in lines), key=_rank, reverse=True)
        for _, same_day in groupby(merged, attrgetter("due_on")):
            yield from reversed(list(same_day))

    def _drop_paid(self) -> None:
        for line, queue in list(self._queues.items()):
            while queue and not queue[-1].unpaid:
                queue.pop()
            del queue[: next((at for at, item in enumerate(queue) if item.unpaid), 0)]
            if not queue:
                del self._queues[line]

    def _pay_each(self, items: Iterable[Item]) -> None:
        for item in items:
            if not self._spare:
                return
            self._pay(item, min(item.unpaid, self._spare))

    def _share(self, items: Sequence[Item]) -> None:
        if cents := min(self._spare, sum(item.unpaid for item in items)):
            for item, share in pro_rata(cents, {item: self._weight(item) for item in items}).items():
                self._pay(item, min(share, item.unpaid))

    def _weight(self, item: Item) -> int:
        """Return what was unpaid when the credit was posted. A later debit counts from an earlier day."""
        assert self._last_credit
        named = self._paid_by_name.get(item, ())
        return item.unpaid + sum(paid.cents for paid in named if paid.by.id > self._last_credit.id)

    def _pay(self, item: Item, cents: int) -> None:
        self._spare -= cents
        while cents:
            credit = self._purse.popleft()
            if credit.cents > cents:
                self._purse.appendleft(Credit(credit.day, credit.cents - cents, credit.entry))
            part = min(credit.cents, cents)
            self._settle(item, part, credit.entry)
            cents -= part

    def _settle(self, item: Item, cents: int, by: Entry) -> None:
        item.unpaid -= cents
        item.payments.append(Paid(self._day, cents, by))
        if item.is_made:
            self._owed -= cents
        if self._latest_paid < item.due_on < NOT_DUE:
            self._latest_paid = item.due_on

    def _take_back_after(self, new: Item) -> None:
        """Free what was paid on debts due after this one, so that release 1.2's ledgers read as they did."""
        later = [
            item for item in self.items if item.payments and new.rank < item.rank and item.due_on < NOT_DUE
        ]
        for item in later:
            self._purse += (Credit(*paid) for paid in item.payments)
            self._spare += item.debt.cents - item.unpaid
            self._owed += item.debt.cents - item.unpaid
            item.unpaid = item.debt.cents
            item.payments = []
            if item not in self._queues.get(_line_of(item), ()):
                self._queue(item)


def replayed(
    entries: Sequence[Entry], *, as_of: date | None = None, rebilled: Mapping[int, int] | None = None
) -> Replay:
    """Replay a ledger to the end of a day, with hindsight of reversals."""
    replay = Replay(*debts_and_credits(entries, rebilled))
    replay.advance(as_of or date.max)
    return replay


def unpaid_of(entries: Sequence[Entry]) -> list[Debt]:
    """Return a ledger's open items, earliest due first."""
    return replayed(since_settled(entries)).unpaid()


def since_settled(entries: Sequence[Entry]) -> Sequence[Entry]:
    """Leave out the years that are paid and done with, which cannot change what is unpaid."""
    if any(entry.order != "oldest" and entry.paid_first is None for entry in entries):
        return entries  # Release 1.2 replayed these in another way throughout.
    return next((entries[at:] for at, _ in settled_places(entries)), entries)


def settled_places(entries: Sequence[Entry]) -> Iterator[tuple[int, date]]:
    """Yield each place before which a ledger is done with, and the last day before it; the latest first."""
    latest = list(accumulate([each.last_day for each in entries], max))
    balance = sum([entry.cents for entry in entries])
    first_day = date.max
    first_needed = inf
    for at in reversed(range(len(entries))):
        entry = entries[at]
        if not balance and entry.id < first_needed and latest[at] < first_day:
            yield at + 1, latest[at]
        balance -= entry.cents
        first_day = min(first_day, entry.counts_from)
        first_needed = min(first_needed, entry.first_needed_id)


def _line_of(item: Item) -> Line:
    return Line(item.is_asked, item.rank[1], item.debt.supply)
