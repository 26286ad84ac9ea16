"""An account's standing: each amount, its date, what it is for and who pays it. Working it out is pure."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import accumulate
from operator import attrgetter
from typing import NamedTuple

from billing.models.collecting import OWN_BANK
from billing.models.kinds import TRAITS, Book, Kind
from billing.models.ledger import NamedDebt
from billing.models.plans import Plan
from billing.services.ledger import plans
from billing.services.ledger.balances import charges_and_credits
from billing.services.ledger.debts import Debt, debts_and_credits, name_debts
from billing.services.ledger.draft_limits import DraftLimits
from billing.services.ledger.entries import NOT_DUE, Entry, last_payment_in
from billing.services.ledger.installments import covered_by, is_installment, under_plan
from billing.services.ledger.replay import unpaid_of
from billing.services.ledger.turns import Authority, Debit, Retry, Turn, Turns, with_cents_carried

DAY = timedelta(days=1)
# What an amount is for.
PAST_DUE = "past_due"
CHARGES = "charges"
INSTALLMENT = "installment"
DEPOSIT = "deposit"


class Due(NamedTuple):
    """An amount for the customer to pay. All that is past due is one, with its oldest date."""

    day: date
    purpose: str
    cents: int


class Installment(NamedTuple):
    due_on: date
    cents: int
    unpaid_cents: int


class ShutOffWarning(NamedTuple):
    """What a notice that stands has told the customer."""

    cents: int
    pay_by: date
    address: str
    # The water is off already, and this turns it back on.
    is_off: bool = False


@dataclass(slots=True)
class Standing:
    day: date
    balance_cents: int
    dues: Sequence[Due] = ()
    debits: Sequence[Debit] = ()
    # Already taken off the amounts above.
    pending_cents: int = 0
    # Fees and the like that no statement has asked for yet.
    unasked_cents: int = 0
    # A plan's installments after those above.
    later: Sequence[Due] = ()
    warnings: Sequence[ShutOffWarning] = ()
    # The rest is not kept with a statement.
    open_items: Sequence[Debt] = ()
    # The origins of the debts for which autopay waits.
    in_doubt: Collection[int] = ()
    # The open items as any plan has rearranged them.
    unpaid: Sequence[Debt] = ()
    # The parts of those that `dues` adds up.
    to_pay: Sequence[Debt] = ()
    # The parts that autopay pays in time.
    by_autopay: Sequence[Debt] = ()
    plan: plans.Standing | None = None
    last_payment: Entry | None = None
    has_autopay: bool = False

    @property
    def to_pay_cents(self) -> int:
        """What the customer is to pay themselves."""
        return sum(due.cents for due in self.dues)

    @property
    def autopay_cents(self) -> int:
        return sum(debit.in_time_cents for debit in self.debits)

    @property
    def due_cents(self) -> int:
        return self.to_pay_cents + self.autopay_cents

    @property
    def past_due_cents(self) -> int:
        return sum(due.cents for due in self.dues if due.purpose == PAST_DUE)

    @property
    def later_cents(self) -> int:
        return sum(due.cents for due in self.later)

    @property
    def left_cents(self) -> int:
        """All that would clear the account."""
        return max(self.balance_cents - self.pending_cents, 0)

    @property
    def to_reconnect_cents(self) -> int:
        return sum(each.cents for each in self.warnings if each.is_off)

    @property
    def payable_cents(self) -> int:
        """The most that leaves no credit. After a write-off, turning the water on can take more."""
        return max(self.left_cents, self.to_reconnect_cents)

    @property
    def installments(self) -> list[Installment]:
        """All of the plan's, with what is unpaid of each."""
        unpaid = {debt.due_on: debt.unpaid_cents for debt in self.unpaid if is_installment(debt)}
        agreed = plans.instalments_of(self.plan.plan) if self.plan else ()
        return [Installment(each.due_on, each.cents, unpaid.get(each.due_on, 0)) for each in agreed]

    @property
    def installments_paid_cents(self) -> int:
        return sum(each.cents - each.unpaid_cents for each in self.installments)

    def debit_for(self, statement_id: int) -> Debit | None:
        return next((debit for debit in self.debits if debit.statement_id == statement_id), None)


@dataclass(slots=True)
class Facts:
    """All that a standing is worked out from."""

    entries: Sequence[Entry] = ()
    # Payments on their way, as the entries that they will be.
    pending: Sequence[Entry] = ()
    plans: Sequence[Plan] = ()
    autopay: Authority | None = None
    turns: list[Turn] = field(default_factory=list)
    retries: list[Retry] = field(default_factory=list)
    # The ids of the bills that are stale or questioned.
    doubted_bills: Collection[int] = ()
    warnings: list[ShutOffWarning] = field(default_factory=list)
    draft_limits: DraftLimits | None = None

    def drop_pending(self, cents: int) -> None:
        """Leave out one payment of this amount, if one is on its way."""
        found = next((each for each in self.pending if -each.cents == cents), None)
        self.pending = [each for each in self.pending if each is not found]


def work_out(facts: Facts, day: date) -> Standing:
    plan = _plan_in_force(facts, day)
    entries = [*facts.entries, *pending_entries(facts, day)] if facts.pending else list(facts.entries)
    open_items = unpaid_of(entries)
    unpaid: Sequence[Debt] = open_items
    in_doubt = _in_doubt(open_items, facts)
    if plan:
        unpaid = [debt for debt in under_plan(plan.plan, *debts_and_credits(entries)) if debt.unpaid_cents]
        if any(debt.origin.id in in_doubt for debt in covered_by(plan.plan, open_items)):
            in_doubt |= {debt.origin.id for debt in unpaid if is_installment(debt)}
    if facts.autopay and facts.autopay.provider != OWN_BANK:
        unpaid = with_cents_carried(unpaid, facts.turns, day)
    standing = standing_for(unpaid, facts, day, plan.plan if plan else None, in_doubt)
    standing.open_items = open_items
    standing.balance_cents = sum([entry.cents for entry in facts.entries])
    standing.pending_cents = -sum(entry.cents for entry in facts.pending)
    standing.warnings = _still_standing(facts, open_items, day)
    standing.plan = plan
    standing.has_autopay = facts.autopay is not None
    standing.last_payment = last_payment_in(facts.entries)
    return standing


def pending_entries(facts: Facts, day: date) -> list[Entry]:
    """Return the payments on their way, each naming the debts that it will name on arriving."""
    plan = _plan_in_force(facts, day)
    named: list[Entry] = []
    for payment in facts.pending:
        if payment.debts is None or (plan and payment.debts):
            before = work_out(replace(facts, entries=[*facts.entries, *named], pending=()), day)
            # With a debt past due, and neither a plan nor autopay, the utility's order decides.
            if plan or facts.turns or not before.past_due_cents:
                known = as_known_on(payment.counts_from, before)
                payment = payment._replace(debts=meant_by(known, -payment.cents, payment.debts))
        named.append(payment)
    return named


def standing_for(
    unpaid: Sequence[Debt], facts: Facts, day: date, plan: Plan | None = None, in_doubt: Collection[int] = ()
) -> Standing:
    """Divide unpaid debts between autopay and the customer, and by date."""
    debits, covered = _debits(unpaid, facts, plan, in_doubt, day)
    horizon = _last_day_shown(unpaid, day) if plan else date.max
    standing = Standing(day, sum([debt.unpaid_cents for debt in unpaid]), unpaid=unpaid, in_doubt=in_doubt)
    later = []
    to_pay = []
    taken = []
    for debt, by_autopay in zip(unpaid, covered, strict=True):
        due_on = debt.due_on
        if due_on == NOT_DUE:
            standing.unasked_cents += debt.unpaid_cents
        elif due_on > horizon:
            later.append(Due(due_on, INSTALLMENT, debt.unpaid_cents))
        elif by_autopay:
            taken.append(debt._replace(unpaid_cents=by_autopay))
            if cents := debt.unpaid_cents - by_autopay:
                to_pay.append(debt._replace(unpaid_cents=cents))
        else:
            to_pay.append(debt)
    standing.dues = dues_for(to_pay, day)
    standing.later = later
    standing.to_pay = to_pay
    standing.by_autopay = taken
    shown = (each for each in debits if (each.installment_on or day) <= horizon)
    standing.debits = sorted(shown, key=attrgetter("day"))
    return standing


def dues_for(debts: Sequence[Debt], day: date) -> list[Due]:
    """Add up what is unpaid by date and purpose, in order. The debts come earliest due first."""
    amounts: dict[tuple[date, str], int] = {}
    for debt in debts:
        key = (debts[0].due_on, PAST_DUE) if debt.due_on < day else (debt.due_on, _purpose_of(debt))
        amounts[key] = amounts.get(key, 0) + debt.unpaid_cents
    return [Due(*key, cents) for key, cents in sorted(amounts.items())]


def as_known_on(day: date, standing: Standing) -> Standing:
    """Leave out what has been charged since a day, which a payment of that day cannot have been for."""
    charges = (debt.origin for debt in standing.unpaid if not is_installment(debt))
    later = {entry.id for entry in charges if entry.counts_from > day}
    to_pay = [debt for debt in standing.to_pay if debt.origin.id not in later]
    by_autopay = [debt for debt in standing.by_autopay if debt.origin.id not in later]
    debits = [each for each in standing.debits if later.isdisjoint(name["entry"] for name in each.debts)]
    dues = dues_for(to_pay, standing.day)
    return replace(standing, to_pay=to_pay, by_autopay=by_autopay, dues=dues, debits=debits)


def meant_by(standing: Standing, cents: int, named: Sequence[NamedDebt] | None = None) -> list[NamedDebt]:
    """Name what a payment is for: what the customer was told to pay, and not autopay's share.

    By date alone, an amount paid early would go to the bill that autopay was about to pay. A payment of an
    installment names the debts behind it too, so that they are paid when the plan ends.
    """
    names = list(named or _told(standing, cents))
    if standing.plan and (for_plan := sum(name["cents"] for name in names if name["entry"] < 0)):
        names += name_debts(covered_by(standing.plan.plan, standing.open_items), for_plan)
    return names


def _told(standing: Standing, cents: int) -> list[NamedDebt]:
    is_plain = not standing.plan and not standing.debits
    if cents in accumulate(due.cents for due in standing.dues):
        return name_debts(standing.to_pay, cents)
    if is_plain and standing.past_due_cents:
        return []
    for due in standing.dues:
        if due.cents == cents and due.purpose != PAST_DUE:
            same = [each for each in standing.to_pay if (each.due_on, _purpose_of(each)) == due[:2]]
            # With an earlier one of the same sort unpaid, it may be that one's amount as it was first told.
            earlier = {_sort_of(each) for each in standing.to_pay if each.due_on < due.day}
            # An installment's amount may be that of any sort of debt, before a credit lowered it.
            sooner = sum(each.cents for each in standing.to_pay if standing.day <= each.due_on < due.day)
            may_be_sooner = due.purpose == INSTALLMENT and sooner >= cents
            if earlier.isdisjoint(map(_sort_of, same)) and not may_be_sooner:
                return name_debts(same, cents)
    if same_debit := next((each for each in standing.debits if each.cents == cents), None):
        return list(same_debit.debts)
    if is_plain or (not standing.plan and standing.past_due_cents):
        return []  # A part payment follows the utility's order.
    later = [
        each
        for each in standing.unpaid
        if is_installment(each) and standing.later and each.due_on >= standing.later[0].day
    ]

    def can_wait(debt: Debt) -> tuple[bool, bool]:
        """Money that went to an overdue deposit alone would count for nothing against a notice."""
        return debt.is_late_charge, debt.due_on >= standing.day or _purpose_of(debt) == DEPOSIT

    names = name_debts(sorted(standing.to_pay, key=can_wait), cents)
    left = cents - sum(name["cents"] for name in names)
    return names + name_debts([*standing.by_autopay, *later], left)


def _plan_in_force(facts: Facts, day: date) -> plans.Standing | None:
    """One whose time has run out counts as on its last day, since autopay has yet to finish with it."""
    for plan in facts.plans:
        standing = plans.standing_on(plan, min(day, plan.ends_on - DAY), *charges_and_credits(facts.entries))
        if standing.in_force:
            return standing
    return None


def _in_doubt(open_items: Sequence[Debt], facts: Facts) -> set[int]:
    """Return the origins of the debts that carry a stale or questioned bill, a budget's settlement too."""
    if not facts.doubted_bills:
        return set()
    is_deferred = any(entry.level_cents and entry.bill_id in facts.doubted_bills for entry in facts.entries)
    return {
        debt.origin.id
        for debt in open_items
        if (debt.entry.bill_id in facts.doubted_bills and not debt.is_late_charge)
        or (is_deferred and debt.origin.kind == Kind.BUDGET_SETTLEMENT)
    }


def _still_standing(facts: Facts, open_items: Sequence[Debt], day: date) -> list[ShutOffWarning]:
    """Lower each notice's amount to what is overdue, which a rebill may have lowered since its review."""
    warnings = []
    for warning in facts.warnings:
        cents = warning.cents
        owed = sum(debt.unpaid_cents for debt in open_items if debt.due_on < day)
        if warning.is_off:
            # Writing a debt off turns no water back on.
            owed -= sum(each.cents for each in facts.entries if TRAITS[each.kind].book is Book.BAD_DEBTS)
            cents += sum(each.cents for each in facts.pending)
        if (cents := min(cents, owed)) > 0:
            warnings.append(warning._replace(cents=cents))
    return warnings


def _debits(
    unpaid: Sequence[Debt], facts: Facts, plan: Plan | None, in_doubt: Collection[int], day: date
) -> tuple[list[Debit], list[int]]:
    if not facts.autopay:
        return [], [0] * len(unpaid)
    turns = Turns(facts.autopay, unpaid, in_doubt, facts.draft_limits, day)
    for retry in facts.retries:
        turns.retry(retry)
    for turn in facts.turns:
        turns.statement(turn)
    if plan:
        turns.installments(plan)
    return turns.debits, turns.covered


def _last_day_shown(unpaid: Sequence[Debt], day: date) -> date:
    """Return the day of the next installment, or of the last other debt if that is later."""
    coming = [debt.due_on for debt in unpaid if is_installment(debt) and debt.due_on >= day]
    others = [debt.due_on for debt in unpaid if not is_installment(debt) and debt.due_on != NOT_DUE]
    return max([day, *coming[:1], *others])


def _purpose_of(debt: Debt) -> str:
    if is_installment(debt):
        return INSTALLMENT
    return DEPOSIT if debt.origin.kind == Kind.DEPOSIT else CHARGES


def _sort_of(debt: Debt) -> tuple[str, str]:
    return _purpose_of(debt), debt.supply
