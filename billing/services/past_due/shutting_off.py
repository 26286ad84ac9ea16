"""Approving a shut-off, and what follows from water being turned off or on."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db import transaction

from billing.errors import Refused
from billing.logins.models import User
from billing.models import LedgerEntry
from billing.models.fees import Fee
from billing.models.orders import ServiceOrder
from billing.models.past_due import Case, Step
from billing.money import dollars, format_money
from billing.services.common import audit
from billing.services.common.locks import lock_accounts
from billing.services.common.recovering import refuse_while_recovering
from billing.services.ledger.posting import with_reference
from billing.services.money.fees import charge_fee
from billing.services.past_due.cases import close_cases
from billing.services.past_due.reviewing import obstacle_to_shut_off, order_reconnection, review
from billing.services.past_due.rules import Rules, current_rules
from billing.services.past_due.shields import low_income_accounts
from billing.services.past_due.supplies import CONFIRM_FIRST, unconfirmed_schedules
from billing.services.programs.deposits import require_after_shut_off

Order = ServiceOrder.Kind
Status = ServiceOrder.Status
SHUT_OFF_IN_ERROR = "It was shut off after the order was withdrawn. Turn it back on now; there is no fee."


class Approvals(NamedTuple):
    orders: list[ServiceOrder]
    # Why not, for each of the others.
    refused: dict[Case, str]


def required_rules() -> Rules:
    if rules := current_rules():
        return rules
    raise Refused("Choose a process for past-due accounts first.")


@transaction.atomic
def approve_shut_off(
    case: Case, *, today: date, actor: User, assigned_to: User | None = None
) -> ServiceOrder:
    """Approve a shut-off order, valid today only."""
    approvals = approve_shut_offs([case], today=today, actor=actor, assigned_to=assigned_to)
    if approvals.refused:
        raise Refused(approvals.refused[case])
    return approvals.orders[0]


@transaction.atomic
def approve_shut_offs(
    cases: Sequence[Case], *, today: date, actor: User, assigned_to: User | None = None
) -> Approvals:
    """Approve each that the rules allow now, valid today only, and say why not of the others."""
    refuse_while_recovering()
    if unconfirmed_schedules().exists():
        raise Refused(CONFIRM_FIRST)
    account_ids = {case.account_id for case in cases}
    going = {each.case: each for each in review(account_ids, required_rules(), today)}
    low_income = low_income_accounts(account_ids, today)
    approvals = Approvals([], {})
    for case in cases:
        if obstacle := obstacle_to_shut_off(going.get(case), today):
            approvals.refused[case] = obstacle
            continue
        situation = going[case]
        details = {
            "case": case,
            "due_on": today,
            "created_by": actor,
            "assigned_to": assigned_to,
            "is_home": situation.is_home,
            "is_low_income": case.account_id in low_income,
        }
        order, is_new = situation.service.orders.get_or_create(
            kind=Order.SHUT_OFF, status=Status.OPEN, defaults=details
        )
        if is_new:
            amount = format_money(situation.position.cents)
            description = f"Approved shutting off {situation.service.address}, for {amount}."
            audit.record("shut_off.approved", description, actor=actor, account_id=case.account_id)
        approvals.orders.append(order)
    return approvals


@transaction.atomic
def reconnect_anyway(case: Case, *, is_free: bool, reason: str, today: date, actor: User) -> ServiceOrder:
    reason = audit.require_reason(reason)
    lock_accounts([case.account_id])
    case.refresh_from_db()
    if not case.shut_off_on or case.closed_on:
        raise Refused("The water is not off.")
    order = order_reconnection(case, required_rules(), today, created_by=actor, instructions=reason)
    order.is_free = is_free
    order.save(update_fields=["is_free"])
    return order


def note_shut_off(
    order: ServiceOrder, on: date, *, was_allowed: bool, today: date, actor: User | None
) -> None:
    """The caller holds the account's lock. What was done in error is recorded too, and undone at no cost."""
    rules = required_rules()
    case = order.case
    assert case
    case.refresh_from_db()
    case.shut_off_on = on
    case.save(update_fields=["shut_off_on"])
    if low_income_accounts([case.account_id], today):
        order.is_low_income = True
        order.save(update_fields=["is_low_income"])
    if not was_allowed:
        order_reconnection(case, rules, today, due_on=today, is_free=True, instructions=SHUT_OFF_IN_ERROR)
        return
    charge_step(case, Step.SHUT_OFF, rules, today, actor, most=fee_cap(case.account_id, rules, today))
    if case.closed_on:
        order_reconnection(case, rules, today)
    review([case.account_id], rules, today)


def note_reconnection(order: ServiceOrder, *, after_hours: bool, today: date, actor: User | None) -> None:
    """The caller holds the account's lock."""
    if not (case := order.case):
        return
    close_cases(Case.objects.filter(pk=case.pk), today)
    if order.is_free or case.service.end:
        return
    rules = required_rules()
    cap = fee_cap(case.account_id, rules, today, after_hours=after_hours)
    if cap is not None and (earlier := _charged(case, Step.SHUT_OFF)) and not earlier.reversals.exists():
        cap -= dollars(earlier.amount_cents)
    fee = rules.policy.after_hours_fee if after_hours else None
    charge_step(case, Step.RECONNECT, rules, today, actor, most=cap, fee=fee)
    require_after_shut_off(case.service, today=today, actor=actor)


def fee_cap(account_id: int, rules: Rules, today: date, *, after_hours: bool = False) -> Decimal | None:
    """On the fees for shutting off and reconnecting, together."""
    policy = rules.policy
    caps = [policy.fee_cap]
    if low_income_accounts([account_id], today):
        later = policy.low_income_after_hours_cap if after_hours else None
        caps.append(policy.low_income_fee_cap if later is None else later)
    return min((cap for cap in caps if cap is not None), default=None)


def charge_step(
    case: Case,
    kind: str,
    rules: Rules,
    today: date,
    actor: User | None,
    *,
    most: Decimal | None = None,
    fee: Fee | None = None,
) -> None:
    """Once in a case, however often the step must be repeated."""
    fee = fee or rules.steps[kind].fee
    if not fee or _charged(case, kind):
        return
    amount = fee.amount if most is None else min(fee.amount, most)
    if amount > 0:
        charge_fee(
            case.account,
            fee,
            amount=amount,
            reference=f"case-{case.pk}-{kind}",
            today=today,
            actor=actor,
            service=case.service,
        )


def _charged(case: Case, kind: str) -> LedgerEntry | None:
    return with_reference(LedgerEntry.Kind.FEE).filter(reference=f"case-{case.pk}-{kind}").first()
