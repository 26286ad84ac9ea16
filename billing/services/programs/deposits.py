"""Deposits: requiring one, what is held of it, its interest, and giving it back."""

from collections.abc import Collection, Sequence
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from django.db import transaction
from django.db.models import F, QuerySet

from billing.errors import Refused
from billing.logins.models import User
from billing.metering.dates import add_months
from billing.metering.units import rounded
from billing.models import Account, Bill, LedgerEntry, Service
from billing.models.deposits import MOST_PARTS, Deposit, DepositRule
from billing.money import dollars, format_money, to_cents
from billing.services.common import audit
from billing.services.common.locks import lock_accounts
from billing.services.common.mail import queue_mail
from billing.services.ledger.balances import Entry, debts, load_entries
from billing.services.ledger.level_amounts import months_between
from billing.services.ledger.posting import positive_cents
from billing.services.money.settling import settle_credits
from tariffs.prepared import prepared

Kind = LedgerEntry.Kind
DAY = timedelta(days=1)


class Held(NamedTuple):
    deposit: Deposit
    paid_cents: int
    interest_cents: int


def deposit_of(account_id: int) -> Deposit | None:
    return _held_deposit.first(account_id)


@prepared
def _held_deposit(account_id: int) -> QuerySet[Deposit]:
    return Deposit.objects.filter(account=account_id, returned_on=None)


def holdings(deposits: Sequence[Deposit], today: date) -> list[Held]:
    ledgers = load_entries({deposit.account_id for deposit in deposits})
    return [
        Held(
            each,
            _paid_by(each, ledgers[each.account_id], today),
            _interest(each, ledgers[each.account_id], today),
        )
        for each in deposits
    ]


def amount_by_rule(rule: DepositRule, services: Collection[Service], today: date) -> Decimal:
    """In whole dollars, from last year's bills at those services' places, whoever had them."""
    places = {service.premises_id for service in services} - {None}
    bills = Bill.objects.live().filter(service__premises__in=places, end__gt=add_months(today, -12))
    by_schedule: dict[tuple[int, int], list[Bill]] = {}
    for bill in (
        bills.annotate(place=F("service__premises")).defer("snapshot") if rule.basis != "flat" else ()
    ):
        by_schedule.setdefault((bill.place, bill.schedule_id), []).append(bill)
    monthly = sum(
        Fraction(
            sum(bill.total_cents for bill in own), sum(months_between(bill.start, bill.end) for bill in own)
        )
        for own in by_schedule.values()
    )
    months = 2 if rule.basis == DepositRule.Basis.SIXTH else 1
    return max(rounded(Fraction(monthly * months, 100), 0), Decimal(0)) or Decimal(rule.flat)


def require_by_rule(services: Sequence[Service], *, today: date, actor: User | None) -> Deposit | None:
    """For services that have just begun. Someone who has had another service all along is not new."""
    rule = DepositRule.current()
    first = services[0]
    is_owner = bool(first.premises and first.premises.owner_id == first.account_id)
    others = first.account.services.filter(end=None).exclude(pk__in=[service.pk for service in services])
    if not rule.required_of or (rule.required_of == DepositRule.Who.TENANTS and is_owner) or others.exists():
        return None
    return _require_once(rule, services, today, actor)


def require_after_shut_off(service: Service, *, today: date, actor: User | None) -> Deposit | None:
    rule = DepositRule.current()
    return _require_once(rule, [service], today, actor) if rule.after_shut_off else None


@transaction.atomic
def require_deposit(
    account: Account,
    amount: Decimal,
    *,
    parts: int = 1,
    paid_before_on: date | None = None,
    today: date,
    actor: User | None,
) -> Deposit:
    """With `paid_before_on`, it was paid to an earlier system then, and nothing is charged."""
    cents = positive_cents(amount)
    if not 1 <= parts <= min(MOST_PARTS, cents):
        raise Refused(f"A deposit is paid in 1 to {MOST_PARTS} parts.")
    if paid_before_on and paid_before_on > today:
        raise Refused(f"{paid_before_on} is in the future.")
    lock_accounts([account.pk])
    if held := deposit_of(account.pk):
        raise Refused(
            f"The account already has a deposit of {format_money(held.cents)}. Return that one first."
        )
    rule = DepositRule.current()
    deposit = Deposit.objects.create(
        account=account,
        cents=cents,
        required_on=paid_before_on or today,
        parts=parts,
        parts_charged=parts if paid_before_on else 0,
        brought_over=bool(paid_before_on),
        interest_percent=rule.interest_percent,
        clean_since=today,
        recorded_by=actor,
    )
    _charge_parts(deposit, rule, today)
    verb = "Brought over" if paid_before_on else "Required"
    audit.record(
        "deposit.required", f"{verb} a deposit of {format_money(cents)}.", actor=actor, account_id=account.pk
    )
    return deposit


@transaction.atomic
def return_deposit(account_id: int, *, reason: str, today: date, actor: User | None) -> Held | None:
    """Credits all that was charged, which cancels any unpaid part, and the interest on what was paid."""
    reason = audit.require_reason(reason)
    lock_accounts([account_id])
    if not (deposit := deposit_of(account_id)):
        return None
    [held] = holdings([deposit], today)
    for kind, cents in (
        (Kind.DEPOSIT_RETURN, deposit.charged_cents),
        (Kind.DEPOSIT_INTEREST, held.interest_cents),
    ):
        if cents:
            LedgerEntry.objects.create(
                account_id=account_id,
                kind=kind,
                amount_cents=-cents,
                posted_on=today,
                reference=deposit.reference,
                recorded_by=actor,
            )
    deposit.returned_on = today
    deposit.save(update_fields=["returned_on"])
    total = format_money(held.paid_cents + held.interest_cents)
    audit.record("deposit.returned", f"Returned {total}.", actor=actor, account_id=account_id, reason=reason)
    if held.paid_cents:
        queue_mail(
            deposit.account, key=deposit.reference, template="deposit_returned", context={"amount": total}
        )
    settle_credits({account_id: today}, today=today, actor_id=actor.pk if actor else None)
    return held


def return_to_final_bills(account_ids: range | list[int], *, today: date, actor: User | None = None) -> None:
    """For accounts whose services have all ended."""
    deposits = Deposit.objects.filter(account__among=account_ids, returned_on=None)
    services = Service.objects.filter(account__among=account_ids)
    left = deposits.filter(account__in=services.values("account"))
    left = left.exclude(account__in=services.exclude(end__lte=today).values("account"))
    for account_id in left.values_list("account", flat=True):
        return_deposit(account_id, reason="Service ended.", today=today, actor=actor)


def tend_deposits(account_ids: range | list[int], today: date) -> None:
    """Charges the parts that are due, and returns what is earned back. Safe to repeat."""
    return_to_final_bills(account_ids, today=today)
    rule = DepositRule.current()
    deposits = Deposit.objects.filter(account__among=account_ids, returned_on=None)
    work = deposits.filter(parts_charged__lt=F("parts"))
    if rule.clean_months:
        work |= deposits.filter(clean_since__lte=add_months(today, -rule.clean_months))
    for account_id in list(work.values_list("account", flat=True)):
        with transaction.atomic():
            lock_accounts([account_id])
            if deposit := deposit_of(account_id):
                _charge_parts(deposit, rule, today)
                _return_if_earned(deposit, rule, today)


def _require_once(
    rule: DepositRule, services: Sequence[Service], today: date, actor: User | None
) -> Deposit | None:
    account = services[0].account
    amount = amount_by_rule(rule, services, today)
    if deposit_of(account.pk) or to_cents(amount) < rule.parts:
        return None
    return require_deposit(account, amount, parts=rule.parts, today=today, actor=actor)


def _charge_parts(deposit: Deposit, rule: DepositRule, today: date) -> None:
    while (
        deposit.parts_charged < deposit.parts
        and add_months(deposit.required_on, deposit.parts_charged) <= today
    ):
        number = deposit.parts_charged + 1
        LedgerEntry.objects.create(
            account_id=deposit.account_id,
            kind=Kind.DEPOSIT,
            amount_cents=deposit.part_cents[number - 1],
            posted_on=today,
            due_on=today + timedelta(days=rule.days_to_pay),
            reference=f"{deposit.reference}{number}",
            memo=f"Part {number} of {deposit.parts}, of ${dollars(deposit.cents):,}"
            if deposit.parts > 1
            else "",
        )
        deposit.parts_charged = number
        deposit.save(update_fields=["parts_charged"])


def _return_if_earned(deposit: Deposit, rule: DepositRule, today: date) -> None:
    if not rule.clean_months or add_months(deposit.clean_since, rule.clean_months) > today:
        return
    entries = load_entries([deposit.account_id])[deposit.account_id]
    if slip := _last_slip(entries, deposit.clean_since, today):
        deposit.clean_since = slip
        deposit.save(update_fields=["clean_since"])
    if add_months(deposit.clean_since, rule.clean_months) <= today:
        reason = f"{rule.clean_months} months with no late payment."
        return_deposit(deposit.account_id, reason=reason, today=today, actor=None)


def _last_slip(entries: list[Entry], since: date, today: date) -> date | None:
    """The last day after `since` on which a bill was late, or a payment came back."""
    slips = [entry.posted_on for entry in entries if entry.kind == Kind.RETURNED_PAYMENT]
    eves = {entry.counts_from - DAY for entry in entries if entry.cents < 0} | {today - DAY}
    for day in sorted((eve for eve in eves if since < eve < today), reverse=True):
        owed = debts(entries, as_of=day)
        if any(debt.unpaid_cents and debt.due_on <= day and debt.entry.kind == Kind.BILL for debt in owed):
            slips.append(day + DAY)
            break
    return max((day for day in slips if day > since), default=None)


def _paid_by(deposit: Deposit, entries: list[Entry], day: date) -> int:
    if deposit.brought_over:
        return deposit.cents
    parts = (debt for debt in debts(entries, as_of=day) if debt.entry.kind == Kind.DEPOSIT)
    return sum(
        debt.cents - debt.unpaid_cents for debt in parts if debt.entry.reference.startswith(deposit.reference)
    )


def _interest(deposit: Deposit, entries: list[Entry], today: date) -> int:
    """Simple interest on what was paid, for each day that it was held, at 365 days a year."""
    if not deposit.interest_percent:
        return 0
    changes = {entry.counts_from for entry in entries if deposit.required_on < entry.counts_from < today}
    cent_days = 0
    paid = 0
    for start, end in pairwise([deposit.required_on, *sorted(changes), today]):
        paid = paid if paid == deposit.cents else _paid_by(deposit, entries, start)
        cent_days += paid * (end - start).days
    return int(rounded(Fraction(deposit.interest_percent) * cent_days / 36500, 0))
