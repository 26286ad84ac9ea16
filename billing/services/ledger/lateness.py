"""Which late charges an account's ledger calls for. The ledger alone decides, not when it is asked."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

from billing.metering.dates import add_months
from billing.metering.units import plain
from billing.models.bills import bill_number
from billing.models.kinds import Kind
from billing.models.plans import Plan
from billing.money import format_money
from billing.services.ledger.debts import Credit, Debt, debts_and_credits
from billing.services.ledger.entries import NOT_DUE, Entry
from billing.services.ledger.plans import KEPT, standing_on
from billing.services.ledger.questions import Question
from billing.services.ledger.replay import Replay
from tariffs.engine.numbers import half_away

DAY = timedelta(days=1)


class Rule(NamedTuple):
    percent: Decimal
    minimum_cents: int

    def share_of(self, unpaid_cents: int) -> int:
        numerator, denominator = self.percent.as_integer_ratio()
        return half_away(numerator * unpaid_cents, denominator * 100)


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
    all_charges, all_credits = debts_and_credits(entries, rebilled)
    credits = [(credit.day, credit.cents) for credit in all_credits]
    book = _Book(all_charges, all_credits)
    timing = [(terms or {}).get(charge.entry.bill_id or 0, Terms()) for charge in book.charges]
    parts = defaultdict(list)
    checks: list[Any] = []
    for at, charge in enumerate(book.charges):
        if charge.traits.draws_late_charge and charge.entry.bill_id in rules:
            parts[charge.lineage].append(at)
            heapq.heappush(checks, (charge.due_on + timing[at].grace_days * DAY, at, 1))

    @cache
    def keeps_a_plan(day: date) -> bool:
        running = (plan for plan in plans if plan.agreed_on <= day < plan.ends_on)
        return any(standing_on(plan, day, all_charges, credits).status == KEPT for plan in running)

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
        if keeps_a_plan(day):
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
        spared = any(
            each.waited_on(day) if late.key in book.posted else each.holds_off(day) for each in asked
        )
        if late.cents and late.key not in waived and not spared:
            book.charge(late, charge)
    return book.late


class _Book:
    """Replays the ledger with the late charges worked out so far, in place of those that were posted.

    It is asked in order of days.
    """

    def __init__(self, debts: Sequence[Debt], credits: Sequence[Credit]) -> None:
        self.charges = [debt for debt in debts if not debt.is_late_charge]
        self.late: list[LateCharge] = []
        self.posted = {debt.entry.late_charge_key: debt.origin for debt in debts if debt.is_late_charge}
        self._replay = Replay(self.charges, credits)
        self._bills_first = Replay(self.charges, credits)

    def charge(self, late: LateCharge, on: Debt) -> None:
        self.late.append(late)
        unposted = Entry(0, Kind.LATE_CHARGE, late.cents, late.on, None, None, late.bill_id, None, None)
        entry = self.posted.get(late.key, unposted)
        debt = Debt(entry, entry, late.cents, late.cents, 0, on.service_id, on.entry.supply)
        self._replay.add(debt)
        never_due = entry._replace(posted_on=late.on, due_on=NOT_DUE, asked=None)
        self._bills_first.add(debt._replace(origin=never_due))

    def unpaid(self, at: int, day: date) -> int:
        self._replay.advance(day)
        return self._replay.items[at].unpaid

    def only_late_charges_unpaid(self, at: int, day: date) -> bool:
        """Whether this bill would be paid, had each payment gone to bills before late charges."""
        if not self.late:
            return False
        self._bills_first.advance(day)
        return not self._bills_first.items[at].unpaid
