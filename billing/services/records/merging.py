"""Merges two accounts of one customer.

Issued bills never change accounts. So each service ends where it is billed to and goes on in the account that
stays, and the other account keeps its history and passes on whatever is paid or charged there.
"""

from collections.abc import Iterator
from copy import copy
from datetime import date
from typing import Any, TypeVar

from django.db.models import Model, Q, QuerySet

from billing.errors import Refused
from billing.logins.models import User
from billing.models import (
    Account,
    AccountAccess,
    Action,
    BillingException,
    Contract,
    FireEvent,
    ImportedBill,
    Premises,
    Service,
    ServiceTerms,
)
from billing.models.alerts import AlertLimits
from billing.models.contacts import MessageChoices
from billing.models.orders import ServiceOrder
from billing.models.past_due import Notice
from billing.services.collecting.enrolling import autopay_of
from billing.services.common import audit
from billing.services.common.actions import describe, recorded
from billing.services.common.locks import lock_accounts, lock_billing_data
from billing.services.common.mail import queue_mail
from billing.services.common.signals import review_accounts
from billing.services.common.staleness import marked_bills
from billing.services.customers.terms import terms_on
from billing.services.ledger.on_the_way import pending_cents, scheduled_payments
from billing.services.ledger.standing import plans_under_way
from billing.services.ledger.transfers import transfer_balances
from billing.services.pipeline.homes import at_each_home, stays_by_account
from billing.services.programs.budgets import budget_of
from billing.services.programs.deposits import deposit_of
from billing.services.records.numbers import next_service_number

M = TypeVar("M", bound=Model)

FIGURES = ("usage", "usage_unit", "total_cents", "estimated")


@recorded(Action.Kind.MERGE)
def merge_accounts(merged: Account, kept: Account, *, reason: str, today: date, actor: User | None) -> None:
    reason = audit.require_reason(reason)
    lock_billing_data()
    lock_accounts([merged.pk, kept.pk])
    merged.refresh_from_db()
    kept.refresh_from_db()
    if merged == kept:
        raise Refused("That is this account's own number. Give the number of the account that stays.")
    if done := next((each for each in (merged, kept) if each.merged_into), None):
        raise Refused(f"Account {done.number} was already merged into {done.merged_into}.")
    if obstacles := list(_obstacles(merged, today)):
        raise Refused(f"Account {merged.number} cannot be merged yet. {' '.join(obstacles)}")
    _carry_programs(merged, kept, today)
    _copy_all(merged.contacts.exclude(phone__in=kept.contacts.values("phone")), account=kept)
    if not MessageChoices.objects.filter(account=kept).exists():
        _copy_all(MessageChoices.objects.filter(account=merged), account=kept)
    for service in list(merged.services.filter(end=None).order_by("pk")):
        _carry_service(service, kept, actor)
    for access in merged.accesses.exclude(user__in=kept.accesses.values("user")):
        AccountAccess.objects.create(user=access.user, account=kept, role=access.role)
    Premises.objects.filter(owner=merged).update(owner=kept)
    Account.objects.filter(pk=kept.pk).update(
        email=kept.email or merged.email, phone=kept.phone or merged.phone
    )
    Account.objects.filter(Q(pk=merged.pk) | Q(merged_into=merged)).update(merged_into=kept)
    transfer_balances([merged.pk], today=today, actor_id=actor.pk if actor else None)
    review_accounts([merged.pk, kept.pk], today)
    description = f"Account {merged} was merged into account {kept}."
    describe(description, kept.pk)
    for account in (merged, kept):
        event = audit.record("account.merged", description, actor=actor, account_id=account.pk, reason=reason)
    context = {"why": "merged", "other": merged.number}
    queue_mail(kept, key=f"merged:{event.pk}", template="amount_changed", context=context)


def _obstacles(merged: Account, today: date) -> Iterator[str]:
    """Each is something that the customer agreed to, or was told, about that account alone."""
    running = merged.services.filter(end=None)
    held = merged.exceptions.filter(status=BillingException.Status.OPEN).exclude(
        kind__in=BillingException.NOTICES
    )
    last_bills = [service.bills.live().order_by("end").last() for service in running]
    notices = Notice.objects.filter(case__account=merged, case__closed_on=None).exclude(given_on=None)
    orders = ServiceOrder.objects.filter(service__account=merged, status=ServiceOrder.Status.OPEN)
    has_records = (
        Contract.objects.filter(service__in=running).exists()
        or FireEvent.objects.filter(service__in=running).exists()
    )
    for is_in_the_way, advice in (
        (autopay_of(merged), "Stop its autopay."),
        (scheduled_payments().filter(account=merged).exists(), "Cancel its scheduled payment."),
        (budget_of(merged.pk), "Take it off budget billing."),
        (deposit_of(merged.pk), "Return its deposit."),
        (plans_under_way([merged.pk], today), "End its installment plan."),
        (pending_cents([merged.pk]), "Wait for the payment that is on its way."),
        (notices.exists(), "Settle its past-due notice."),
        (orders.exists(), "Close its service orders."),
        (merged.requests.open().exists(), "Answer its requests."),
        (held.exists(), "Fix its exceptions."),
        (marked_bills().filter(service__account=merged).exists(), "Rebill its stale bills."),
        (
            any(bill and bill.estimated for bill in last_bills),
            "Wait for an actual read to settle its estimate.",
        ),
        (has_records, "It has a contract or fire records, so merge the other account into this one instead."),
    ):
        if is_in_the_way:
            yield advice


def _carry_programs(merged: Account, kept: Account, today: date) -> None:
    """Assistance stays with its home, now that the account may have two."""
    current = Q(through=None) | Q(through__gte=today)
    stays = stays_by_account([merged.pk])[merged.pk]
    for enrollment in merged.enrollments.all():
        for part in [enrollment] if enrollment.premises_id else at_each_home(enrollment, stays):
            _copy(part, account=kept)
    _copy_all(merged.protections.filter(current, ended=False), account=kept)
    _copy_all(merged.exemptions.filter(Q(end=None) | Q(end__gte=today)), account=kept)


def _carry_service(service: Service, kept: Account, actor: User | None) -> None:
    bills = list(service.bills.live().order_by("end"))
    if not bills:
        service.account = kept
        service.save(update_fields=["account"])
        return
    day = bills[-1].end
    successor = _copy(
        service,
        account=kept,
        number=next_service_number(kept.number),
        start=day,
        billed_elsewhere_through=None,
    )
    ServiceTerms.objects.create(
        service=successor, effective_from=day, values=terms_on(service, day), recorded_by=actor
    )
    _copy_all(service.terms.filter(superseded=False, effective_from__gt=day), service=successor)
    _copy_all(service.earlier_schedules.filter(until__gt=day), service=successor)
    _copy_all(service.average_overrides.all(), service=successor)
    _copy_all(AlertLimits.objects.filter(service=service), service=successor)
    _copy_all(service.absences.filter(Q(every_year=True) | Q(end__gt=day)), service=successor)
    _copy_all(service.pauses.filter(end__gt=day), service=successor)
    service.installations.filter(start__gt=day).update(service=successor)
    for placed in service.installations.exclude(end__lte=day):
        going_on = copy(placed)
        placed.end = day
        placed.save(update_fields=["end"])
        _copy(going_on, service=successor, start=day)
    # For charts, averages and estimates.
    _copy_all(service.imported_bills.exclude(end__gt=bills[0].start), service=successor, is_copy=True)
    ImportedBill.objects.bulk_create(
        ImportedBill(
            service=successor,
            is_copy=True,
            **{name: getattr(bill, name) for name in ("start", "end", *FIGURES)},
        )
        for bill in bills
    )
    service.end = day
    service.save(update_fields=["end"])


def _copy_all(rows: QuerySet[Any], **changes: object) -> None:
    for row in list(rows):
        _copy(row, **changes)


def _copy(row: M, **changes: object) -> M:
    values = {
        field.attname: getattr(row, field.attname)
        for field in row._meta.concrete_fields
        if not field.primary_key
    }
    twin = type(row)(**values)
    for name, value in changes.items():
        setattr(twin, name, value)
    twin.save()
    return twin
