"""Starting, changing and stopping autopay."""

from collections.abc import Collection
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

from django.conf import settings
from django.db import transaction
from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils.translation import get_language
from django.utils.translation import gettext as _

from billing.errors import Refused
from billing.logins.models import User
from billing.metering.dates import spoken
from billing.models import Account, Utility
from billing.models.collecting import OWN_BANK, Autopay, AutopayTurn, Method, PaymentAttempt
from billing.models.past_due import Protection
from billing.money import format_money
from billing.nacha.days import banking_days_after
from billing.nacha.records import BankAccount, is_account_number, is_routing_number
from billing.services.collecting import scheduled_debits
from billing.services.collecting.bank_numbers import bank_of, store_bank
from billing.services.collecting.checkout import as_customer
from billing.services.collecting.faults import Occasion, noting_faults
from billing.services.collecting.providers.base import Page, Provider, ProviderError, Visit
from billing.services.collecting.providers.choosing import provider_named
from billing.services.common import audit
from billing.services.common.locks import lock_accounts
from billing.services.common.mail import queue_mail
from billing.services.common.queue import enqueue
from billing.services.ledger.on_the_way import awaiting_autopay
from billing.services.ledger.turns import NOTICE
from billing.services.past_due.protections import protect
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
    # The returned payment fee that the authorization mentions.
    return_fee_cents: int = 0


class SentDebit(NamedTuple):
    cents: int
    settles_on: date


def autopay_of(account: Account) -> Autopay | None:
    return active_autopays.first([account.pk])


@prepared
def active_autopays(account_ids: Collection[int]) -> QuerySet[Autopay]:
    return Autopay.objects.filter(account__among=account_ids, status=Status.ACTIVE)


def debits_already_sent(account_id: int, today: date) -> list[SentDebit]:
    """Return the drafts that are in a bank file and have yet to settle, which nothing here can stop."""
    sent = PaymentAttempt.objects.filter(
        account=account_id, state=PaymentAttempt.State.PAID, bank_entry__file__settles_on__gte=today
    )
    rows = sent.order_by("pk").values_list("amount_cents", "bank_entry__file__settles_on")
    return list(map(SentDebit._make, rows))


def authorization_words(utility: Utility, return_fee_cents: int = 0) -> str:
    words = _(
        "I authorize %(utility)s to take the amount due on each statement from this card or bank account, "
        "on or after its due date, up to any limit that I set. The amount varies, and each statement is my "
        "notice of it, at least 10 days ahead. This stands until I stop it, online or by contacting "
        "%(utility)s, at least 3 business days before a payment."
    ) % {"utility": utility.name}
    if not return_fee_cents:
        return words
    fee = _(
        "If a payment is returned for lack of funds, I also authorize one separate debit of %(fee)s, "
        "the returned payment fee."
    )
    return f"{words} {fee % {'fee': format_money(return_fee_cents)}}"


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
        if draft.return_fee_cents > current.return_fee_cents:
            _allow_return_fee(current, draft, actor)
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
        return_fee_cents=draft.return_fee_cents,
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
    )
    url = settings.SITE_URL + reverse("portal:autopay", args=[account.pk])
    return open_card_page(provider, autopay, url, user)


def open_card_page(provider: Provider, autopay: Autopay, url: str, user: User) -> str:
    """Return the provider's page for a waiting authorization, which leads back to `url`."""
    utility = Utility.current()

    def open_page(customer_ref: str) -> Page:
        autopay.customer_ref = customer_ref
        return provider.open_card_page(
            autopay, Visit(utility.name, get_language() or "en", url, url, customer_ref)
        )

    waiting = Autopay.objects.filter(pk=autopay.pk)
    try:
        with noting_faults(provider, Occasion.SAVING):
            page = as_customer(provider, user, open_page)
    except ProviderError:
        _with_its_group(autopay).delete()
        raise
    waiting.update(session_ref=page.ref, customer_ref=autopay.customer_ref)
    return page.url


def confirm_card(autopay: Autopay, *, today: date) -> None:
    provider = provider_named(autopay.provider)
    if autopay.status != Status.WAITING or not provider or not autopay.session_ref:
        return
    if card := provider.saved_card(autopay):
        with transaction.atomic():
            lock_accounts(_with_its_group(autopay).values_list("account", flat=True))
            waiting = [autopay if each == autopay else each for each in _with_its_group(autopay)]
            for each in waiting:
                each.customer_ref = autopay.customer_ref
                each.card_ref = card.ref
                each.last_digits = card.last_digits
                if each.once_cents:
                    scheduled_debits.begin(each, today)
                else:
                    _activate(each, today, tell=True)
            if due := [each.account_id for each in waiting if each.once_cents and each.first_due_on == today]:
                enqueue("billing.charge_cards_of", account_ids=due)
    elif not autopay.was_declined and provider.was_card_declined(autopay):
        # It goes on waiting, since the provider's page lets them try another card.
        Autopay.objects.filter(pk=autopay.pk).update(was_declined=True)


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
    account: Account,
    *,
    today: date,
    actor: User | None,
    reason: str = "",
    status: str = Status.ENDED,
    is_card_gone: bool = False,
) -> None:
    lock_accounts([account.pk])
    account.autopays.filter(status=Status.WAITING, once_cents=None).delete()
    if autopay := autopay_of(account):
        # Those statements said "Do not pay", and their due dates passed while autopay waited.
        AutopayTurn.objects.bulk_create(
            AutopayTurn(statement=statement, excused_through=today + NOTICE)
            for statement in awaiting_autopay().filter(account=account, due_on__lt=today)
        )
        account.plans.exclude(autopay_from=None).update(autopay_from=None, next_debit_for=None)
        _end(autopay, status, today)
        audit.record("autopay.stopped", "Stopped autopay.", actor=actor, account_id=account.pk, reason=reason)
        context: dict[str, object] = {"by_bank": status == Status.STOPPED}
        if is_card_gone:
            give_more_time(account, today + NOTICE, today=today)
            context.update(is_card_gone=True, excused_through=today + NOTICE)
        queue_mail(account, key=f"autopay-stopped:{autopay.key}", template="autopay_stopped", context=context)


def give_more_time(account: Account, through: date, *, today: date) -> None:
    """Hold off reminders and shut-offs for a customer who counted on a debit that we did not make."""
    note = "Autopay did not pay, through no fault of the customer's."
    protect(account, Protection.Kind.EXTENSION, through=through, note=note, today=today, actor=None)


def _with_its_group(autopay: Autopay) -> QuerySet[Autopay]:
    """Return it and any that were set up with it, while they wait for their card."""
    together = (
        Q(group_key=autopay.group_key, once_cents__isnull=False) if autopay.group_key else Q(pk=autopay.pk)
    )
    return Autopay.objects.filter(together, status=Status.WAITING).order_by("pk")


def _is_the_same(autopay: Autopay, draft: Draft) -> bool:
    """Not if its key is lost, when enrolling again is the remedy."""
    with suppress(Refused):
        return autopay.holder == draft.holder and bank_of(autopay) == draft.bank
    return False


def _allow_return_fee(autopay: Autopay, draft: Draft, actor: User | None) -> None:
    """Add the new words to the old, which stay as proof of the debits made under them."""
    autopay.return_fee_cents = draft.return_fee_cents
    autopay.authorization += f" Renewed on {spoken(draft.authorized_on)}: {draft.authorization}"
    autopay.save(update_fields=["return_fee_cents", "authorization"])
    description = f"Allowed autopay to take a returned payment fee of {format_money(draft.return_fee_cents)}."
    event = audit.record("autopay.changed", description, actor=actor, account_id=autopay.account_id)
    _send_copy(autopay, f"autopay:{autopay.key}:{event.pk}")


def _activate(autopay: Autopay, today: date, *, tell: bool) -> None:
    account = autopay.account
    if replaced := autopay_of(account):
        _end(replaced, Status.ENDED, today)
        # Statements have already said "Do not pay".
        autopay.first_due_on = min(autopay.first_due_on, replaced.first_due_on)
    autopay.status = Status.ACTIVE
    autopay.save()
    # A card saved on a page opened earlier must not undo this choice.
    account.autopays.filter(status=Status.WAITING, once_cents=None, pk__lt=autopay.pk).delete()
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
