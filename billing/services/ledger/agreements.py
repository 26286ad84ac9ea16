"""Agreeing an installment plan, having autopay pay it, and canceling it."""

from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import Max
from django.utils.translation import gettext as _

from billing.errors import Refused
from billing.logins.models import User
from billing.metering.dates import add_months
from billing.models import Account
from billing.models.collecting import Autopay
from billing.models.plans import Plan
from billing.money import format_money
from billing.services.common import audit
from billing.services.common.locks import lock_accounts
from billing.services.common.mail import queue_mail
from billing.services.common.signals import review_accounts
from billing.services.ledger.balances import open_items, past_due_cents
from billing.services.ledger.debts import name_debts
from billing.services.ledger.on_the_way import pending_cents
from billing.services.ledger.plans import (
    FIRST_WITHIN_DAYS,
    GRACE_DAYS,
    MOST_GRACE_DAYS,
    MOST_INSTALMENTS,
    instalments_of,
    left_out_of,
    running_plans,
    standings,
)
from billing.services.ledger.posting import positive_cents


@transaction.atomic
def agree_plan(
    account: Account,
    *,
    instalments: int | None = None,
    first_due_on: date,
    reason: str,
    today: date,
    actor: User | None,
    grace_days: int = GRACE_DAYS,
    reference: str = "",
    monthly: Decimal | None = None,
    amount: Decimal | None = None,
    by_autopay: bool = False,
) -> Plan:
    """Spread the balance, or the oldest `amount` of it, over so many installments or so much a month.

    A repeated `reference` agrees nothing more.
    """
    reason = audit.require_reason(reason)
    _check_terms(instalments, monthly, grace_days, (first_due_on - today).days)
    monthly_cents = None if monthly is None else positive_cents(monthly, "The monthly amount")
    wanted_cents = None if amount is None else positive_cents(amount)
    lock_accounts([account.pk])
    terms = {"monthly_cents": monthly_cents, "first_due_on": first_due_on, "grace_days": grace_days}
    if reference and (same := Plan.objects.filter(reference=reference).first()):
        is_same = instalments in (None, same.instalments) and wanted_cents in (None, same.total_cents)
        if is_same and account.plans.filter(pk=same.pk, cancelled=False, **terms).exists():
            return same
        raise Refused("This form already set up a plan. Check the account's plans before sending it again.")
    if plan_in_force(account, today):
        raise Refused("The account already has a plan. Cancel that one first.")
    if cents := pending_cents([account.pk]).get(account.pk):
        raise Refused(
            f"A payment of {format_money(cents)} is on its way, which changes what the plan would cover. "
            "Set it up once that has arrived or failed. Until then there is no late charge or shut-off."
        )
    unpaid = open_items(account.pk)
    owed = sum(debt.unpaid_cents for debt in unpaid)
    total = wanted_cents or owed
    count = instalments or -(-total // (monthly_cents or 1))
    _check_amounts(owed, total, count)
    account.plans.exclude(next_debit_for=None).update(next_debit_for=None)
    plan = Plan.objects.create(
        account=account,
        agreed_on=today,
        total_cents=total,
        last_entry_id=account.entries.aggregate(last=Max("pk"))["last"],
        rest=name_debts(reversed(unpaid), owed - total) or None,
        instalments=count,
        ends_on=add_months(first_due_on, count - 1) + timedelta(days=grace_days + 1),
        reference=reference,
        reason=reason,
        recorded_by=actor,
        **terms,
    )
    description = f"Agreed {format_money(total)} in {count} installments from {first_due_on}."
    event = audit.record("plan.agreed", description, actor=actor, account_id=account.pk, reason=reason)
    if by_autopay:
        _set_autopay(plan, today, is_on=True)
    past_due = past_due_cents(left_out_of(plan, unpaid), today)
    _mail_installments(plan, event.pk, rest_cents=owed - total - past_due, past_due=past_due)
    review_accounts([account.pk], today)
    return plan


def plan_in_force(account: Account, today: date) -> Plan | None:
    running = standings(list(running_plans(today).filter(account=account)), today)
    return next((each.plan for each in running if each.in_force), None)


@transaction.atomic
def choose_autopay(plan: Plan, *, is_on: bool, today: date, actor: User | None) -> None:
    """Have autopay pay the installments due from today on, or no longer, and mail the list again."""
    lock_accounts([plan.account_id])
    plan.refresh_from_db()
    if not standings([plan], today)[0].in_force:
        raise Refused(_("This plan has already ended."))
    if is_on != bool(plan.autopay_from):
        _set_autopay(plan, today, is_on=is_on)
        description = f"Autopay {'pays' if is_on else 'no longer pays'} the plan's installments."
        event = audit.record("plan.autopay", description, actor=actor, account_id=plan.account_id)
        _mail_installments(plan, event.pk, since=today)


@transaction.atomic
def cancel_plan(plan: Plan, *, reason: str, today: date, actor: User | None) -> None:
    """End a plan early. Late charges start again from today; its kept months stay free of them."""
    reason = audit.require_reason(reason)
    lock_accounts([plan.account_id])
    plan.refresh_from_db()
    if plan.cancelled:
        return
    if not standings([plan], today)[0].in_force:
        raise Refused("This plan has already ended.")
    plan.cancelled = True
    plan.ends_on = today
    plan.next_debit_for = None
    plan.save(update_fields=["cancelled", "ends_on", "next_debit_for"])
    description = f"Canceled the plan agreed on {plan.agreed_on}."
    audit.record("plan.cancelled", description, actor=actor, account_id=plan.account_id, reason=reason)
    context = {"why": "plan_ended"}
    queue_mail(plan.account, key=f"plan-ended:{plan.pk}", template="amount_changed", context=context)


def _check_terms(count: int | None, monthly: Decimal | None, grace_days: int, days_to_first: int) -> None:
    if (count is None) == (monthly is None):
        raise Refused("Give either the number of installments or the amount a month.")
    if count is not None and not 1 <= count <= MOST_INSTALMENTS:
        raise Refused(f"A plan has from 1 to {MOST_INSTALMENTS} installments.")
    if not 0 <= grace_days <= MOST_GRACE_DAYS:
        raise Refused(f"A plan allows from 0 to {MOST_GRACE_DAYS} days of grace.")
    if not 0 <= days_to_first <= FIRST_WITHIN_DAYS:
        raise Refused(f"The first installment must be due within {FIRST_WITHIN_DAYS} days from today.")


def _check_amounts(owed: int, total: int, count: int) -> None:
    if owed <= 0:
        raise Refused("The account owes nothing to spread over installments.")
    if total > owed:
        raise Refused(f"A plan cannot be for more than the {format_money(owed)} that the account owes.")
    if total < count:
        raise Refused(f"{format_money(total)} cannot be split into {count} installments.")
    if count > MOST_INSTALMENTS:
        least = format_money(-(-total // MOST_INSTALMENTS))
        raise Refused(
            f"A plan has at most {MOST_INSTALMENTS} installments, so it needs {least} a month or more."
        )


def _set_autopay(plan: Plan, today: date, *, is_on: bool) -> None:
    autopay = Autopay.objects.filter(account=plan.account_id, status=Autopay.Status.ACTIVE).first()
    if is_on and not autopay:
        raise Refused(_("Set up autopay first, so that it can pay the installments."))
    # An installment that autopay has had a try at stays the customer's to pay.
    tried = plan.account.attempts.filter(installment_on__gte=today).values_list("installment_on", flat=True)
    coming = [each.due_on for each in instalments_of(plan) if each.due_on >= today]
    plan.autopay_from = today if is_on else None
    plan.next_debit_for = min(set(coming) - set(tried), default=None) if is_on else None
    plan.save(update_fields=["autopay_from", "next_debit_for"])


def _mail_installments(
    plan: Plan, event_id: int, *, rest_cents: int = 0, past_due: int = 0, since: date = date.min
) -> None:
    autopay = Autopay.objects.filter(account=plan.account_id, status=Autopay.Status.ACTIVE)
    limit = autopay.values_list("cap_cents", flat=True).first()
    context = {
        "total": format_money(plan.total_cents),
        "rest": format_money(rest_cents) if rest_cents else "",
        "past_due": format_money(past_due) if past_due else "",
        "pay_by": plan.agreed_on + timedelta(days=plan.grace_days),
        "installments": [
            [each.due_on, format_money(each.cents)] for each in instalments_of(plan) if each.due_on >= since
        ],
        "by_autopay": bool(plan.autopay_from),
        "limit": format_money(limit) if limit and limit < instalments_of(plan)[0].cents else "",
    }
    queue_mail(plan.account, key=f"plan:{plan.pk}:{event_id}", template="plan", context=context)
