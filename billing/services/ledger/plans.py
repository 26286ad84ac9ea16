"""Installment plans. One is kept while payments cover its installments and each new bill when due."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from django.db.models import QuerySet

from billing.metering.dates import add_months
from billing.models.plans import Plan
from billing.services.ledger.balances import Debt, charges_and_credits, load_entries
from tariffs.prepared import prepared

MOST_INSTALMENTS, GRACE_DAYS, MOST_GRACE_DAYS, FIRST_WITHIN_DAYS = 60, 5, 30, 92
KEPT, BEHIND, PAID_OFF, CANCELLED, EXPIRED = "kept", "behind", "paid off", "cancelled", "expired"


class Instalment(NamedTuple):
    due_on: date
    cents: int


class Standing(NamedTuple):
    plan: Plan
    status: str
    # Towards the installments, once the new charges that have fallen due are paid.
    paid_cents: int
    behind_cents: int

    @property
    def in_force(self) -> bool:
        return self.status in (KEPT, BEHIND)


def instalments_of(plan: Plan) -> list[Instalment]:
    """List them: so much a month and then the rest, or equal with the odd cents in the first ones."""
    each, odd = divmod(plan.total_cents, plan.instalments)
    amounts = [each + (n < odd) for n in range(plan.instalments)]
    if monthly := plan.monthly_cents:
        amounts = [min(monthly, plan.total_cents - n * monthly) for n in range(plan.instalments)]
    return [Instalment(add_months(plan.first_due_on, n), cents) for n, cents in enumerate(amounts)]


def left_out_of(plan: Plan, charges: Sequence[Debt]) -> list[Debt]:
    """Return what was already owed and is not in the plan, as far as it still stands."""
    by_origin = defaultdict(list)
    for charge in charges if plan.rest else ():
        by_origin[charge.origin.id].append(charge)
    left_out = []
    for name in plan.rest or ():
        wanted = name["cents"]
        for charge in by_origin[name["entry"]]:
            if charge.is_named_by(name) and (cents := min(charge.cents, wanted)):
                left_out.append(charge._replace(cents=cents, unpaid_cents=cents))
                wanted -= cents
    return left_out


def standing_on(
    plan: Plan, day: date, charges: Sequence[Debt], credits: Sequence[tuple[date, int]]
) -> Standing:
    """As the plan stands on a day, counting that day's payments."""
    covered = sum(charge.cents for charge in charges if charge.origin.id <= plan.last_entry_id)
    newer = [charge for charge in charges if charge.origin.id > plan.last_entry_id]
    cutoff = min(day, plan.ends_on) - timedelta(days=plan.grace_days)
    paid = plan.total_cents - covered + sum(cents for on, cents in credits if on <= day)
    # Late charges since are left out, so that falling behind once does not make catching up harder.
    paid -= sum(charge.cents for charge in newer if charge.due_on < cutoff and not charge.is_late_charge)
    paid += sum(
        each.cents for each in left_out_of(plan, charges) if max(each.due_on, plan.agreed_on) >= cutoff
    )
    behind = max(0, sum(cents for due_on, cents in instalments_of(plan) if due_on < cutoff) - paid)
    if _cleared(plan, min(day, plan.ends_on), covered, newer, credits):
        return Standing(plan, PAID_OFF, plan.total_cents, 0)
    bills = [charge for charge in newer if not charge.is_late_charge]
    if len(bills) < len(newer) and _cleared(plan, min(day, plan.ends_on), covered, bills, credits):
        # Only a late charge's worth is left, so installments paid ahead excuse no new bill.
        behind = max(0, plan.total_cents - paid)
    if day < plan.ends_on:
        status = BEHIND if behind else KEPT
    else:
        status = CANCELLED if plan.cancelled else EXPIRED if behind else PAID_OFF
    return Standing(plan, status, min(max(paid, 0), plan.total_cents), behind)


def standings(plans: Collection[Plan], today: date) -> list[Standing]:
    ledgers = load_entries({plan.account_id for plan in plans}) if plans else {}
    return [standing_on(plan, today, *charges_and_credits(ledgers[plan.account_id])) for plan in plans]


def running_plans(today: date) -> QuerySet[Plan]:
    """Those whose time has not run out; some may be paid off already."""
    return Plan.objects.filter(agreed_on__lte=today, ends_on__gt=today)


@prepared
def running_plans_of(account_ids: Collection[int], today: date) -> QuerySet[Plan]:
    return running_plans(today).filter(account__among=account_ids)


def accounts_keeping_plans(account_ids: Collection[int], today: date) -> set[int]:
    """In one query, or two if any of them has a plan."""
    plans = running_plans_of(account_ids, today) if account_ids else []
    return {s.plan.account_id for s in standings(plans, today) if s.status == KEPT} if plans else set()


def plans_by_account(account_ids: Collection[int]) -> dict[int, list[Plan]]:
    plans = defaultdict(list)
    for plan in _all_plans(account_ids):
        plans[plan.account_id].append(plan)
    return plans


@prepared
def _all_plans(account_ids: Collection[int]) -> QuerySet[Plan]:
    return Plan.objects.filter(account__among=account_ids)


def _cleared(
    plan: Plan, day: date, owed: int, newer: list[Debt], credits: Sequence[tuple[date, int]]
) -> bool:
    """Whether the account has owed nothing at the end of any day since the plan was agreed."""
    moves = Counter({plan.agreed_on: 0})
    for on, cents in [*((c.origin.counts_from, c.cents) for c in newer), *((on, -c) for on, c in credits)]:
        moves[on] += cents
    for on in sorted(moves):
        owed += moves[on]
        if plan.agreed_on <= on <= day and owed <= 0:
            return True
    return False
