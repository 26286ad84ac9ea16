"""Installment plans. One is kept while payments cover its installments and each new bill when due."""

from collections import Counter, defaultdict
from collections.abc import Collection
from datetime import date, timedelta
from typing import NamedTuple

from django.db import transaction
from django.db.models import Max, QuerySet, Sum

from billing.errors import Refused
from billing.logins.models import User
from billing.metering.dates import add_months
from billing.models import Account
from billing.models.plans import Plan
from billing.money import format_money
from billing.services.common import audit
from billing.services.common.locks import lock_accounts
from billing.services.common.signals import review_accounts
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
    """Equal but for the odd cents, which go to the first ones."""
    each, odd = divmod(plan.total_cents, plan.instalments)
    return [Instalment(add_months(plan.first_due_on, n), each + (n < odd)) for n in range(plan.instalments)]


def standing_on(plan: Plan, day: date, charges: list[Debt], credits: list[tuple[date, int]]) -> Standing:
    """As the plan stands on a day, counting that day's payments."""
    covered = sum(charge.cents for charge in charges if charge.origin.id <= plan.last_entry_id)
    # Late charges since are left out, so that falling behind once does not make catching up harder.
    newer = [c for c in charges if c.origin.id > plan.last_entry_id and not c.is_late_charge]
    cutoff = min(day, plan.ends_on) - timedelta(days=plan.grace_days)
    paid = plan.total_cents - covered + sum(cents for on, cents in credits if on <= day)
    paid -= sum(charge.cents for charge in newer if charge.due_on < cutoff)
    behind = max(0, sum(cents for due_on, cents in instalments_of(plan) if due_on < cutoff) - paid)
    if _cleared(plan, min(day, plan.ends_on), covered, newer, credits):
        return Standing(plan, PAID_OFF, plan.total_cents, 0)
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


@transaction.atomic
def agree_plan(
    account: Account,
    *,
    instalments: int,
    first_due_on: date,
    reason: str,
    today: date,
    actor: User | None,
    grace_days: int = GRACE_DAYS,
    reference: str = "",
) -> Plan:
    """Spreads the whole balance. A repeated `reference` agrees nothing more."""
    reason = audit.require_reason(reason)
    if not 1 <= instalments <= MOST_INSTALMENTS:
        raise Refused(f"A plan has from 1 to {MOST_INSTALMENTS} installments.")
    if not 0 <= grace_days <= MOST_GRACE_DAYS:
        raise Refused(f"A plan allows from 0 to {MOST_GRACE_DAYS} days of grace.")
    if not 0 <= (first_due_on - today).days <= FIRST_WITHIN_DAYS:
        raise Refused(f"The first installment must be due within {FIRST_WITHIN_DAYS} days from today.")
    lock_accounts([account.pk])
    terms = {"instalments": instalments, "first_due_on": first_due_on, "grace_days": grace_days}
    if reference and (same := Plan.objects.filter(reference=reference).first()):
        if account.plans.filter(pk=same.pk, cancelled=False, **terms).exists():
            return same
        raise Refused("This form already set up a plan. Check the account's plans before sending it again.")
    if any(s.in_force for s in standings(list(running_plans(today).filter(account=account)), today)):
        raise Refused("The account already has a plan. Cancel that one first.")
    ledger = account.entries.aggregate(owed=Sum("amount_cents", default=0), last=Max("pk"))
    if ledger["owed"] <= 0:
        raise Refused("The account owes nothing to spread over installments.")
    if ledger["owed"] < instalments:
        raise Refused(f"{format_money(ledger['owed'])} cannot be split into {instalments} installments.")
    plan = Plan.objects.create(
        account=account,
        agreed_on=today,
        total_cents=ledger["owed"],
        last_entry_id=ledger["last"],
        ends_on=add_months(first_due_on, instalments - 1) + timedelta(days=grace_days + 1),
        reference=reference,
        reason=reason,
        recorded_by=actor,
        **terms,
    )
    description = (
        f"Agreed {format_money(plan.total_cents)} in {instalments} installments from {first_due_on}."
    )
    audit.record("plan.agreed", description, actor=actor, account_id=account.pk, reason=reason)
    review_accounts([account.pk], today)
    return plan


@transaction.atomic
def cancel_plan(plan: Plan, *, reason: str, today: date, actor: User | None) -> None:
    """Late charges start again from today; the months for which it was kept stay free of them."""
    reason = audit.require_reason(reason)
    lock_accounts([plan.account_id])
    plan.refresh_from_db()
    if plan.cancelled:
        return
    if not standings([plan], today)[0].in_force:
        raise Refused("This plan has already ended.")
    plan.cancelled, plan.ends_on = True, today
    plan.save(update_fields=["cancelled", "ends_on"])
    description = f"Canceled the plan agreed on {plan.agreed_on}."
    audit.record("plan.cancelled", description, actor=actor, account_id=plan.account_id, reason=reason)


def _cleared(plan: Plan, day: date, owed: int, newer: list[Debt], credits: list[tuple[date, int]]) -> bool:
    """Whether the account has owed nothing at the end of any day since the plan was agreed."""
    moves = Counter({plan.agreed_on: 0})
    for on, cents in [*((c.origin.counts_from, c.cents) for c in newer), *((on, -c) for on, c in credits)]:
        moves[on] += cents
    for on in sorted(moves):
        owed += moves[on]
        if plan.agreed_on <= on <= day and owed <= 0:
            return True
    return False
