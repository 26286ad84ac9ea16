"""Puts accounts, services, meters and their records back as they were before an action."""

from collections.abc import Collection
from contextlib import suppress
from datetime import date, timedelta
from typing import Any

from django.db import models
from django.db.models import CharField, DateField, Exists, F, OuterRef, Q, Value
from django.db.models.functions import Cast, Concat, Left
from django.utils import timezone

from billing.errors import Refused
from billing.logins.models import User
from billing.models import (
    Account,
    AccountAccess,
    Action,
    BillingCycle,
    BillingException,
    Contract,
    DemandHistory,
    EarlierSchedule,
    ImportedBill,
    IntervalDay,
    LateChargeExemption,
    LedgerEntry,
    Meter,
    MeterInstallation,
    Premises,
    PressureZone,
    Service,
    ServiceTerms,
    StaleMark,
    TaxJurisdiction,
    TaxRate,
)
from billing.models.absences import Absence, Pause
from billing.models.alerts import AlertLimits, LeakAlert
from billing.models.assistance import Enrollment
from billing.models.bank_files import BankFileEntry
from billing.models.budgets import BudgetShare
from billing.models.collecting import Autopay, AutopayTurn, PaymentAttempt
from billing.models.contacts import Contact, MessageChoices
from billing.models.deposits import Deposit
from billing.models.droughts import DroughtSpell
from billing.models.kinds import Book, Kind, kinds_in
from billing.models.orders import ServiceOrder
from billing.models.past_due import Case, Protection
from billing.models.plans import Plan
from billing.models.uploads import RegisterRun
from billing.services.collecting.enrolling import stop_autopay
from billing.services.common.effects import Effects, Table
from billing.services.ledger.transfers import reference_of
from billing.services.past_due.cases import close_cases

# Nothing refers to these, so those that the action added are deleted.
LEAVES: tuple[Table, ...] = (
    *(MeterInstallation, ServiceTerms, EarlierSchedule, Contract, TaxRate, DroughtSpell, AccountAccess),
    *(ImportedBill, DemandHistory, IntervalDay, RegisterRun, Deposit, AutopayTurn),
    *(Enrollment, Protection, LateChargeExemption),
    *(Contact, MessageChoices, AlertLimits, Absence, Pause),
)
OTHERS: tuple[Table, ...] = (
    Account,
    Premises,
    Service,
    Meter,
    BillingCycle,
    PressureZone,
    PaymentAttempt,
    BankFileEntry,
    Plan,
)
GROUPINGS = (BillingCycle, PressureZone, TaxJurisdiction)
# Leaves room for the mark within a number's 40 characters.
NUMBER_KEPT = 20
UNDONE = "What it was for was undone."


def entries_that_followed(effects: Effects) -> set[int]:
    """Return the later entries that go too: of its deposits, its new accounts' fees and its merge."""
    deposits = {deposit.account_id: deposit.reference for deposit in effects.added_rows(Deposit)}
    entries = LedgerEntry.objects.filter(
        account__among=deposits, kind__in=kinds_in(Book.DEPOSITS, Book.INTEREST)
    )
    rows = entries.values_list("pk", "account", "reference")
    found = {pk for pk, account_id, reference in rows if reference.startswith(deposits[account_id])}
    fees = LedgerEntry.objects.filter(account__among=effects.added[Account], kind=Kind.FEE)
    found.update(fees.values_list("pk", flat=True))
    for pk in effects.changed_in(Account, "merged_into_id"):
        edit = effects.changed[Account][pk]["merged_into_id"]
        if edit.before is None:
            transfers = LedgerEntry.objects.filter(
                account__in=(pk, edit.after), reference__startswith=reference_of(pk)
            )
            found.update(transfers.values_list("pk", flat=True))
    return found


def restore_records(action: Action, effects: Effects, *, today: date, actor: User | None) -> None:
    """In an order that frees each number, meter and date before it is taken again."""
    for table in LEAVES:
        effects.delete_added(table)
    _check_no_other_deposit(effects)
    _check_not_drafted_again(effects)
    _cancel_services(effects.added[Service], today)
    _cancel_meters(effects.added[Meter])
    _cancel_autopays(action, effects, today)
    effects.put_back_deleted(Service)
    for table in LEAVES:
        effects.put_back_deleted(table)
    for table in OTHERS + LEAVES:
        effects.put_back_changed(table)
    _restore_orders(effects, today)
    _cancel_accounts(effects.added[Account], today, actor)
    _drop_unused_places(effects)


def _marked_undone() -> dict[str, Any]:
    """Bills and the record of actions still refer to it, so it is kept under a number that nobody needs."""
    mark = Concat(Left("number", NUMBER_KEPT), Value(" (undone "), Cast("pk", CharField()), Value(")"))
    return {"undone": True, "number": mark}


def _cancel_services(ids: Collection[int], today: date) -> None:
    for table in (MeterInstallation, StaleMark, BudgetShare):
        table.objects.filter(service__among=ids).delete()
    _clear_exceptions(Q(service__among=ids))
    _withdraw_orders(Q(service__among=ids), today)
    close_cases(Case.objects.filter(service__among=ids), today)
    LeakAlert.objects.filter(service__among=ids, ended_on=None).update(ended_on=today)
    day_after = Cast(F("start") + timedelta(days=1), DateField())
    Service.objects.filter(pk__among=ids).update(
        **_marked_undone(),
        end=day_after,
        premises=None,
        cycle=None,
        pressure_zone=None,
        tax_jurisdiction=None,
    )


def _cancel_meters(ids: Collection[int]) -> None:
    _clear_exceptions(Q(meter__among=ids))
    unused = Meter.objects.filter(
        ~Exists(MeterInstallation.objects.filter(meter=OuterRef("pk"))), pk__among=ids
    )
    unused.update(**_marked_undone(), route="", route_order=None)


def _cancel_accounts(ids: Collection[int], today: date, actor: User | None) -> None:
    unused = Account.objects.filter(~Exists(Service.objects.filter(account=OuterRef("pk"))), pk__among=ids)
    ids = list(unused.values_list("pk", flat=True))
    for account in Account.objects.filter(pk__among=ids, autopays__status=Autopay.Status.ACTIVE):
        stop_autopay(account, today=today, actor=actor, reason=UNDONE)
    Autopay.objects.filter(account__among=ids, status=Autopay.Status.SCHEDULED).update(
        status=Autopay.Status.ENDED, ended_on=today
    )
    AccountAccess.objects.filter(account__among=ids).delete()
    _withdraw_orders(Q(arriving__among=ids), today)
    Premises.objects.filter(owner__among=ids).update(
        owner=None, owner_gets_copies=False, reverts_to_owner=False
    )
    Account.objects.filter(pk__among=ids).update(**_marked_undone())


def _cancel_autopays(action: Action, effects: Effects, today: date) -> None:
    """One that a statement has announced, or that has been used, is stopped and kept as proof."""
    added = effects.added_rows(Autopay)
    is_used = Exists(BankFileEntry.objects.filter(autopay=OuterRef("pk"))) | Q(
        account__statements__autopay_cents__gt=0, account__statements__bills__gt=action.last_bill_id
    )
    used = list(added.filter(is_used).distinct())
    replaced = set(
        Autopay.objects.filter(pk__among=effects.changed[Autopay]).values_list("account", flat=True)
    )
    for autopay in (each for each in used if each.status == Autopay.Status.ACTIVE):
        if autopay.account_id in replaced:  # The earlier one goes on, so there is nothing to tell.
            added.filter(pk=autopay.pk).update(status=Autopay.Status.ENDED, ended_on=today)
        else:
            stop_autopay(autopay.account, today=today, actor=action.undone_by, reason=UNDONE)
    added.exclude(pk__among=[autopay.pk for autopay in used]).delete()
    active = Autopay.objects.filter(account=OuterRef("account"), status=Autopay.Status.ACTIVE)
    free = Autopay.objects.filter(
        ~Exists(active.exclude(pk=OuterRef("pk"))), pk__among=effects.changed[Autopay]
    )
    effects.put_back_changed(Autopay, set(free.values_list("pk", flat=True)))


def _check_no_other_deposit(effects: Effects) -> None:
    returned = Deposit.objects.filter(pk__among=effects.changed_in(Deposit, "returned_on"))
    other = Deposit.objects.filter(account__in=returned.values("account"), returned_on=None).first()
    if other:
        raise Refused(f"Account {other.account.number} has had another deposit since. Return that one first.")


def _check_not_drafted_again(effects: Effects) -> None:
    turn = AutopayTurn.objects.filter(pk__among=effects.deleted[AutopayTurn].keys()).first()
    if turn:
        raise Refused(
            f"Autopay has since dealt again with the statement of account {turn.statement.account.number}. "
            "If the bank paid both drafts, record the first as a payment."
        )


def _restore_orders(effects: Effects, today: date) -> None:
    """A shut-off is approved for one day, so one that was withdrawn stays so."""
    _withdraw_orders(Q(pk__among=effects.added[ServiceOrder]), today)
    twins = ServiceOrder.objects.filter(
        service=OuterRef("service"), kind=OuterRef("kind"), status=ServiceOrder.Status.OPEN
    )
    orders = ServiceOrder.objects.filter(
        ~Exists(twins.exclude(pk=OuterRef("pk"))), pk__among=effects.changed[ServiceOrder]
    ).exclude(kind=ServiceOrder.Kind.SHUT_OFF)
    effects.put_back_changed(ServiceOrder, set(orders.values_list("pk", flat=True)))


def _withdraw_orders(which: Q, today: date) -> None:
    orders = ServiceOrder.objects.filter(which, status=ServiceOrder.Status.OPEN)
    orders.update(status=ServiceOrder.Status.WITHDRAWN, closed_on=today, outcome=UNDONE)


def _clear_exceptions(which: Q) -> None:
    exceptions = BillingException.objects.filter(which, status=BillingException.Status.OPEN)
    exceptions.update(status=BillingException.Status.CLEARED, settled_at=timezone.now())


def _drop_unused_places(effects: Effects) -> None:
    is_used = Exists(Service.ever.filter(premises=OuterRef("pk"))) | Exists(
        Enrollment.objects.filter(premises=OuterRef("pk"))
    )
    effects.added_rows(Premises).exclude(is_used).delete()
    for table in GROUPINGS:
        for row in effects.added_rows(table):
            with suppress(models.ProtectedError):
                row.delete()
