"""Starting, changing and stopping autopay."""

from collections.abc import Collection
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import get_language
from django.utils.translation import gettext as _

from billing.errors import Refused
from billing.logins.models import User
from billing.models import Account, Utility
from billing.models.collecting import OWN_BANK, Autopay, AutopayTurn, Method
from billing.money import format_money
from billing.nacha.days import banking_days_after
from billing.nacha.records import BankAccount, is_account_number, is_routing_number
from billing.services.collecting.bank_numbers import bank_of, store_bank
from billing.services.collecting.checkout import customer_of
from billing.services.collecting.providers.base import Provider, Visit
from billing.services.collecting.providers.choosing import provider_named
from billing.services.common import audit
from billing.services.common.locks import lock_accounts
from billing.services.common.mail import queue_mail
from billing.services.ledger.on_the_way import awaiting_autopay
from billing.services.ledger.turns import NOTICE
from tariffs.prepared import prepared

Status = Autopay.Status
ONLINE = "WEB"
ON_PAPER = "PPD"
BUSINESS = "CCD"
SIGNED = "A signed form."
CARRIED_OVER = "Carried over from an earlier system."
PRENOTE_WAIT = 3
LEAST_CAP_CENTS = 100


class Draft(NamedTuple):
    """A customer's authorization to debit a bank account."""

    bank: BankAccount
    holder: str
    sec_code: str
    authorization: str
    authorized_on: date
    cap_cents: int | None = None
    # Given on our page, so its numbers are tried by a prenote first.
    is_online: bool = False


def autopay_of(account: Account) -> Autopay | None:
    return active_autopays.first([account.pk])


@prepared
def active_autopays(account_ids: Collection[int]) -> QuerySet[Autopay]:
    return Autopay.objects.filter(account__among=account_ids, status=Status.ACTIVE)


def authorization_words(utility: Utility) -> str:
    return _(
        "I authorize %(utility)s to take the amount due on each statement from this card or bank account, "
        "on or after its due date, up to any limit that I set. The amount varies, and each statement is my "
        "notice of it, at least 10 days ahead. This stands until I stop it, online or by contacting "
        "%(utility)s, at least 3 business days before a payment."
    ) % {"utility": utility.name}


@transaction.atomic
def enroll_bank(
    account: Account, draft: Draft, *, today: date, actor: User | None, is_carried_over: bool = False
) -> Autopay:
    """Takes the place of any other. One carried over from an earlier system is not mailed."""
    if not is_routing_number(draft.bank.routing) or not is_account_number(draft.bank.number):
        raise Refused("The routing number or the bank account number is not valid.")
    if draft.authorized_on > today:
        raise Refused("The authorization's date is in the future.")
    _check_cap(draft.cap_cents)
    lock_accounts([account.pk])
    current = autopay_of(account)
    if current and _is_the_same(current, draft):
        change_cap(account, draft.cap_cents, actor=actor)
        return current
    needs_prenote = draft.is_online
    autopay = Autopay(
        account=account,
        method=Method.BANK,
        provider=OWN_BANK,
        cap_cents=draft.cap_cents,
        first_due_on=banking_days_after(today, 1 + PRENOTE_WAIT)
        if needs_prenote
        else today + timedelta(days=1),
        usable_from=None if needs_prenote else today,
        holder=draft.holder,
        sec_code=draft.sec_code,
        authorization=draft.authorization,
        authorized_on=draft.authorized_on,
        authorized_by=actor,
    )
    store_bank(autopay, draft.bank)
    _activate(autopay, today, tell=not is_carried_over)
    return autopay


def start_card(
    provider: Provider, account: Account, *, cap_cents: int | None, today: date, user: User
) -> str:
    """Returns the provider's page. Nothing changes until the card is saved there."""
    _check_cap(cap_cents)
    utility = Utility.current()
    autopay = account.autopays.create(
        status=Status.WAITING,
        method=Method.CARD,
        provider=provider.name,
        cap_cents=cap_cents,
        first_due_on=today + timedelta(days=1),
        usable_from=today,
        authorization=authorization_words(utility),
        authorized_on=today,
        authorized_by=user,
        customer_ref=customer_of(provider, user),
    )
    url = settings.SITE_URL + reverse("portal:autopay", args=[account.pk])
    page = provider.open_card_page(
        autopay, Visit(utility.name, get_language() or "en", url, url, autopay.customer_ref)
    )
    Autopay.objects.filter(pk=autopay.pk).update(session_ref=page.ref)
    return page.url


def confirm_card(autopay: Autopay, *, today: date) -> None:
    provider = provider_named(autopay.provider)
    if autopay.status != Status.WAITING or not provider or not autopay.session_ref:
        return
    if card := provider.saved_card(autopay):
        with transaction.atomic():
            lock_accounts([autopay.account_id])
            if Autopay.objects.filter(pk=autopay.pk, status=Status.WAITING).exists():
                autopay.card_ref = card.ref
                autopay.last_digits = card.last_digits
                _activate(autopay, today, tell=True)


@transaction.atomic
def change_cap(account: Account, cap_cents: int | None, *, actor: User | None) -> None:
    _check_cap(cap_cents)
    lock_accounts([account.pk])
    if not (autopay := autopay_of(account)):
        raise Refused(_("This account has no autopay."))
    if autopay.cap_cents != cap_cents:
        autopay.cap_cents = cap_cents
        autopay.save(update_fields=["cap_cents"])
        limit = format_money(cap_cents) if cap_cents else "none"
        event = audit.record(
            "autopay.changed", f"Set autopay's limit to {limit}.", actor=actor, account_id=account.pk
        )
        _send_copy(autopay, f"autopay:{autopay.key}:{event.pk}")


@transaction.atomic
def stop_autopay(
    account: Account, *, today: date, actor: User | None, reason: str = "", status: str = Status.ENDED
) -> None:
    lock_accounts([account.pk])
    account.autopays.filter(status=Status.WAITING).delete()
    if autopay := autopay_of(account):
        # Those statements said "Do not pay", and their due dates passed while autopay waited.
        AutopayTurn.objects.bulk_create(
            AutopayTurn(statement=statement, excused_through=today + NOTICE)
            for statement in awaiting_autopay().filter(account=account, due_on__lt=today)
        )
        account.plans.exclude(autopay_from=None).update(autopay_from=None, next_debit_for=None)
        _end(autopay, status, today)
        audit.record("autopay.stopped", "Stopped autopay.", actor=actor, account_id=account.pk, reason=reason)
        context = {"by_bank": status == Status.STOPPED}
        queue_mail(account, key=f"autopay-stopped:{autopay.key}", template="autopay_stopped", context=context)


def _is_the_same(autopay: Autopay, draft: Draft) -> bool:
    """Not if its key is lost, when enrolling again is the remedy."""
    with suppress(Refused):
        return autopay.holder == draft.holder and bank_of(autopay) == draft.bank
    return False


def _activate(autopay: Autopay, today: date, *, tell: bool) -> None:
    account = autopay.account
    if replaced := autopay_of(account):
        _end(replaced, Status.ENDED, today)
        # Statements have already said "Do not pay".
        autopay.first_due_on = min(autopay.first_due_on, replaced.first_due_on)
    autopay.status = Status.ACTIVE
    autopay.save()
    # A card saved on a page opened earlier must not undo this choice.
    account.autopays.filter(status=Status.WAITING, pk__lt=autopay.pk).delete()
    description = f"Started autopay by {autopay.method} ending in {autopay.last_digits}."
    audit.record("autopay.started", description, actor=autopay.authorized_by, account_id=account.pk)
    if tell:
        _send_copy(autopay, f"autopay:{autopay.key}")


def _end(autopay: Autopay, status: str, today: date) -> None:
    autopay.status = status
    autopay.ended_on = today
    autopay.save(update_fields=["status", "ended_on"])
    autopay.attempts.exclude(retry_on=None).update(retry_on=None)


def _send_copy(autopay: Autopay, key: str) -> None:
    context = {
        "digits": autopay.last_digits,
        "by_card": autopay.method == Method.CARD,
        "cap": format_money(autopay.cap_cents) if autopay.cap_cents else "",
        "first_due_on": autopay.first_due_on,
        "authorized_on": autopay.authorized_on,
        "words": "" if autopay.authorization.startswith((SIGNED, CARRIED_OVER)) else autopay.authorization,
    }
    queue_mail(autopay.account, key=key, template="autopay_started", context=context)


def _check_cap(cap_cents: int | None) -> None:
    if cap_cents is not None and cap_cents < LEAST_CAP_CENTS:
        raise Refused(_("A limit must be at least $1.00. Leave it empty for no limit."))
