"""Which late charges an account's ledger calls for. The ledger alone decides, not when it is asked."""

import heapq
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple

from billing.metering.dates import add_months
from billing.metering.units import plain, rounded
from billing.models.bills import bill_number
from billing.models.plans import Plan
from billing.money import format_money
from billing.services.ledger.allocation import Allocation, Owed
from billing.services.ledger.balances import Debt, Entry, allocation_of, charges_and_credits
from billing.services.ledger.plans import KEPT, standing_on
from billing.services.ledger.questions import Question

DAY = timedelta(days=1)


class Rule(NamedTuple):
    percent: Decimal
    minimum_cents: int

    def share_of(self, unpaid_cents: int) -> int:
        return int(rounded(Fraction(self.percent) * unpaid_cents / 100, 0))


class Terms(NamedTuple):
    """A rule's flat amount, and when and how often it applies."""

    flat_cents: int = 0
    grace_days: int = 0
    once: bool = False


class LateCharge(NamedTuple):
    bill_id: int
    month: int
    on: date
    unpaid_cents: int
    rule: Rule
    flat_cents: int = 0

    @property
    def key(self) -> str:
        return f"{bill_number(self.bill_id)}/{self.month}"

    @property
    def cents(self) -> int:
        return max(self.rule.share_of(self.unpaid_cents) + self.flat_cents, self.rule.minimum_cents)

    @property
    def explanation(self) -> str:
        basis = f"{plain(self.rule.percent)}% of"
        if self.rule.share_of(self.unpaid_cents) + self.flat_cents < self.rule.minimum_cents:
            basis = "The minimum, on"
        elif self.flat_cents:
            basis = f"{format_money(self.flat_cents)} " + (f"and {basis}" if self.rule.percent else "on")
        unpaid, bill = format_money(self.unpaid_cents), bill_number(self.bill_id)
        return f"{basis} the {unpaid} of bill {bill} unpaid after {self.on - DAY}"


def late_charges_due(
    entries: list[Entry],
    rules: Mapping[int, Rule],
    *,
    today: date,
    plans: Sequence[Plan] = (),
    waived: Collection[str] = (),
    rebilled: Mapping[int, int] | None = None,
    questions: Mapping[int, Sequence[Question]] | None = None,
    terms: Mapping[int, Terms] | None = None,
) -> list[LateCharge]:
    """One for each bill unpaid at the end of its due date, and of that day in each later month.

    `rules`, `questions` and `terms` are by live bill id. A bill and those that replace it are one.
    """
    all_charges, credits = charges_and_credits(entries, rebilled)
    bills = [charge for charge in all_charges if not charge.is_late_charge]
    allocation = allocation_of(entries, bills, credits)
    book = _OrderedBook(bills, credits, allocation) if allocation else _Book(bills, credits)
    timing = [(terms or {}).get(charge.entry.bill_id or 0, Terms()) for charge in bills]
    parts = defaultdict(list)
    checks: list[Any] = []
    for at, charge in enumerate(book.charges):
        if charge.entry.kind == "bill" and charge.entry.bill_id in rules:
            parts[charge.lineage].append(at)
            heapq.heappush(checks, (charge.due_on + timing[at].grace_days * DAY, at, 1))
    charged = {charge.entry.reference.partition("#")[0] for charge in all_charges if charge.is_late_charge}
    next_allowed: dict[int, date] = {}
    while checks and checks[0][0] < today:
        day, at, month = heapq.heappop(checks)
        if not book.unpaid(at, day):
            continue
        charge = book.charges[at]
        own = timing[at]
        if not own.once:
            heapq.heappush(checks, (add_months(charge.due_on, month) + own.grace_days * DAY, at, month + 1))
        if day < next_allowed.get(charge.lineage, day) or book.only_late_charges_unpaid(at, day):
            continue
        agreed = (plan for plan in plans if plan.agreed_on <= day)
        if any(standing_on(plan, day, all_charges, credits).status == KEPT for plan in agreed):
            continue
        next_allowed[charge.lineage] = (
            date.max if own.once else add_months(day - own.grace_days * DAY, 1) + own.grace_days * DAY
        )
        unpaid = sum(book.unpaid(p, day) for p in parts[charge.lineage] if book.charges[p].due_on <= day)
        rule = rules[charge.entry.bill_id or 0]
        late = LateCharge(charge.origin.bill_id or 0, month, day + DAY, unpaid, rule, own.flat_cents)
        bill_ids = {book.charges[p].entry.bill_id or 0 for p in parts[charge.lineage]}
        asked = [question for bill_id in bill_ids for question in (questions or {}).get(bill_id, ())]
        # A charge made before the question stands.
        spared = any(each.waited_on(day) if late.key in charged else each.holds_off(day) for each in asked)
        if late.cents and late.key not in waived and not spared:
            book.charge(late)
    return book.late


class _Book:
    """Applies credits oldest first to the charges, and to the late charges worked out so far."""

    def __init__(self, charges: list[Debt], credits: list[tuple[date, int]]) -> None:
        self.charges = charges
        self.late: list[LateCharge] = []
        self._charged = list(accumulate(charge.cents for charge in charges))
        self._days = [day for day, _ in credits]
        self._credited = [0, *accumulate(cents for _, cents in credits)]

    def charge(self, late: LateCharge) -> None:
        self.late.append(late)

    def unpaid(self, at: int, day: date) -> int:
        charge = self.charges[at]
        ahead = sum(late.cents for late in self.late if late.on < charge.due_on)
        return min(max(self._charged[at] + ahead - self._credit_by(day), 0), charge.cents)

    def only_late_charges_unpaid(self, at: int, day: date) -> bool:
        """True if this bill would be paid, had each payment gone to bills before late charges."""
        spare = self._credit_by(day) - self._charged[at]
        return spare >= 0 and all(spare >= self._spent_on_late_charges(on) for on in self._days if on <= day)

    def _spent_on_late_charges(self, day: date) -> int:
        billed = sum(charge.cents for charge in self.charges if charge.origin.counts_from <= day)
        return min(self._credit_by(day) - billed, sum(late.cents for late in self.late if late.on <= day))

    def _credit_by(self, day: date) -> int:
        return self._credited[bisect_right(self._days, day)]


class _OrderedBook(_Book):
    """For payments that go to the current bill first, or pro rata. It is asked in order of days."""

    def __init__(self, charges: list[Debt], credits: list[tuple[date, int]], allocation: Allocation) -> None:
        super().__init__(charges, credits)
        self._allocation = allocation

    def charge(self, late: LateCharge) -> None:
        super().charge(late)
        self._allocation.add(Owed(late.on, late.on, True, late.cents))

    def unpaid(self, at: int, day: date) -> int:
        self._allocation.advance(day)
        return self._allocation.unpaid[at]

    def only_late_charges_unpaid(self, at: int, day: date) -> bool:
        made = [place for place, charge in enumerate(self.charges) if charge.origin.counts_from <= day]
        return super().only_late_charges_unpaid(max(at, *made), day)
