"""An account's debts as a plan has rearranged them: its installments take the place of what it covers."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta

from billing.models.kinds import Kind
from billing.models.ledger import NamedDebt
from billing.models.plans import Plan
from billing.models.utility import PaymentOrder
from billing.services.ledger.debts import Credit, Debt
from billing.services.ledger.entries import Entry
from billing.services.ledger.plans import instalments_of, left_out_of
from billing.services.ledger.replay import Replay
from tariffs.engine.supplies import SEWER, WATER


def is_installment(debt: Debt) -> bool:
    return debt.origin.id < 0


def covered_by(plan: Plan, open_items: Sequence[Debt]) -> list[Debt]:
    """Return the debts that installments pay, in order: water and sewer first, and the oldest first."""
    left_out = {name["entry"] for name in plan.rest or ()}
    earlier = [debt for debt in open_items if debt.origin.id <= plan.last_entry_id]
    return sorted(earlier, key=lambda debt: (debt.origin.id in left_out, debt.supply not in (WATER, SEWER)))


def under_plan(plan: Plan, debts: Sequence[Debt], credits: Sequence[Credit]) -> list[Debt]:
    """Replay the credits since a plan was agreed against its installments and the other debts, by date."""
    installments = [_installment(plan, each.due_on, each.cents) for each in instalments_of(plan)]
    others = [_with_days_of_grace(debt, plan) for debt in left_out_of(plan, debts)]
    for debt in debts:
        if debt.origin.id > plan.last_entry_id:
            # A late charge waits, so that falling behind once does not make catching up harder.
            others.append(
                debt._replace(origin=debt.origin._replace(asked=None)) if debt.is_late_charge else debt
            )
    # What the plan covers may since have been rebilled, or a credit from before it may have been undone.
    since = [each for each in credits if each.entry.id > plan.last_entry_id]
    grown = _balance(debts, credits) - _balance(installments + others, since)
    if grown > 0:
        installments.insert(0, _installment(plan, plan.agreed_on - timedelta(days=1), grown))
    paid = [
        credit._replace(entry=credit.entry._replace(order=PaymentOrder.OLDEST, paid_first=""))
        for credit in _as_the_ledger_has_them(plan, installments, debts, credits)
    ]
    if grown < 0:
        paid.insert(0, Credit(plan.agreed_on, -grown, _installment(plan, plan.agreed_on, grown).entry))
    replay = Replay(sorted(installments + others, key=lambda debt: debt.due_on), paid)
    replay.advance(date.max)
    return replay.debts()


def _as_the_ledger_has_them(
    plan: Plan, installments: Sequence[Debt], debts: Sequence[Debt], credits: Sequence[Credit]
) -> list[Credit]:
    """Return the credits since a plan, each naming what it paid, so that the plan's end moves none.

    One that names an installment keeps its names. So does one of release 1.2, which has none.
    """
    ledger = Replay(debts, credits)
    ledger.advance(date.max)
    paid: dict[int, list[NamedDebt]] = defaultdict(list)
    for item in ledger.items:
        for payment in item.payments:
            paid[payment.by.id].append(item.debt.named(payment.cents))
    since = []
    for credit in (each for each in credits if each.entry.id > plan.last_entry_id):
        entry = credit.entry
        if entry.paid_first is not None and all(name["entry"] > 0 for name in entry.debts or ()):
            earlier = sum(name["cents"] for name in paid[entry.id] if name["entry"] <= plan.last_entry_id)
            names = [*paid[entry.id], *(each.named(earlier) for each in installments)]
            later = [name for name in entry.debts or () if name["entry"] > plan.last_entry_id]
            # What was told of later bills comes first, since the ledger may have shared a surplus otherwise.
            is_told = sum(name["cents"] for name in later) == credit.cents
            entry = entry._replace(debts=later + names if is_told else names)
        since.append(credit._replace(entry=entry))
    return since


def _with_days_of_grace(debt: Debt, plan: Plan) -> Debt:
    """Give a debt that was past due, and left out of the plan, the last day that keeps the plan."""
    if debt.due_on >= plan.agreed_on:
        return debt
    due_on = plan.agreed_on + timedelta(days=plan.grace_days)
    return debt._replace(origin=debt.origin._replace(kind=Kind.BILL, due_on=due_on, statement_id=None))


def _installment(plan: Plan, due_on: date, cents: int) -> Debt:
    """It has no entry, so an autopay payment names it by a number below zero that its day gives."""
    entry = Entry(
        -due_on.toordinal(), Kind.BILL, cents, plan.agreed_on, due_on, None, None, None, None, paid_first=""
    )
    return Debt(entry, entry, cents, cents)


def _balance(debts: Sequence[Debt], credits: Sequence[Credit]) -> int:
    return sum(debt.cents for debt in debts) - sum(credit.cents for credit in credits)
