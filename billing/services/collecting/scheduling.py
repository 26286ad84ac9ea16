"""An owner schedules a payment, or one for each of several accounts.

Each account has its own authorization and its own debit, so a refund or a return touches no other.
"""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from django.conf import settings
from django.db import transaction
from django.urls import reverse
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from billing.errors import Refused
from billing.logins.models import User
from billing.models import Account, Utility
from billing.models.collecting import LEAST_CENTS, OWN_BANK, Autopay, Method, new_key
from billing.money import format_money
from billing.nacha.days import banking_days_after
from billing.nacha.records import BankAccount
from billing.services.collecting import enrolling, scheduled_debits
from billing.services.collecting.bank_numbers import store_bank
from billing.services.collecting.checkout import MOST_CENTS, fee_for
from billing.services.collecting.providers.base import Provider
from billing.services.common.locks import lock_accounts
from billing.services.common.signals import review_accounts
from billing.services.ledger.dues import Standing
from billing.services.ledger.on_the_way import scheduled_cents
from billing.services.ledger.standing import standings_of

MOST_DAYS_AHEAD = 60


class Share(NamedTuple):
    """What one account is to be paid."""

    account: Account
    cents: int


class Payer(NamedTuple):
    bank: BankAccount
    holder: str
    is_business: bool


def first_day(method: str, today: date) -> date:
    """A bank account's numbers are tried first, which takes days."""
    return today if method == Method.CARD else banking_days_after(today, 1 + enrolling.PRENOTE_WAIT)


def words_for(share: Share, method: str, day: date, utility: Utility) -> str:
    figures = {
        "utility": utility.name,
        "amount": format_money(share.cents + fee_for(share.cents, method, utility)),
        "day": date_format(day, _("F j, Y")),
        "number": share.account.number,
    }
    words = _(
        "I authorize %(utility)s to take %(amount)s from this card or bank account, once, on or after "
        "%(day)s, for account %(number)s. If I owe less by then, it takes only that. I can cancel online, "
        "or by contacting %(utility)s, until the payment is sent."
    )
    return words % figures


def check_payments(shares: Sequence[Share], method: str, day: date, today: date) -> None:
    """Refuse a day or an amount that cannot be. What is scheduled already counts as paid."""
    first, last = first_day(method, today), today + timedelta(days=MOST_DAYS_AHEAD)
    if not first <= day <= last:
        days = {"first": date_format(first, _("F j, Y")), "last": date_format(last, _("F j, Y"))}
        raise Refused(_("Paying this way, choose a day from %(first)s to %(last)s.") % days)
    if not shares:
        raise Refused(_("Give an amount to pay."))
    left = left_to_schedule(standings_of([share.account.pk for share in shares], today))
    for account, cents in shares:
        if not LEAST_CENTS <= cents <= MOST_CENTS:
            limits = {"least": format_money(LEAST_CENTS), "most": format_money(MOST_CENTS)}
            raise Refused(_("An online payment is from %(least)s to %(most)s.") % limits)
        if cents > left[account.pk]:
            words = _("Account %(number)s has only %(amount)s left to pay, after what is scheduled already.")
            raise Refused(words % {"number": account.number, "amount": format_money(left[account.pk])})


def left_to_schedule(standings: Mapping[int, Standing]) -> dict[int, int]:
    scheduled = scheduled_cents(standings.keys())
    return {key: max(each.payable_cents - scheduled[key], 0) for key, each in standings.items()}


@transaction.atomic
def schedule_by_bank(shares: Sequence[Share], day: date, payer: Payer, *, today: date, user: User) -> str:
    """Return the key of the group."""
    if not Utility.current().drafts_from_banks:
        raise Refused(_("Choose how to pay."))
    payments = _authorized(shares, Method.BANK, OWN_BANK, day, today, user)
    for payment in payments:
        payment.holder = payer.holder
        payment.sec_code = enrolling.BUSINESS if payer.is_business else enrolling.ONLINE
        store_bank(payment, payer.bank)
        scheduled_debits.begin(payment, today)
    return payments[0].group_key


def schedule_by_card(
    provider: Provider, shares: Sequence[Share], day: date, *, today: date, user: User
) -> str:
    """Return the provider's page. Nothing is scheduled until the card is saved there."""
    with transaction.atomic():
        payments = _authorized(shares, Method.CARD, provider.name, day, today, user)
        # A page that was opened before must not pay the same bills.
        accounts = [share.account for share in shares]
        opened = Autopay.objects.filter(account__in=accounts, status=Autopay.Status.WAITING).exclude(
            group_key=""
        )
        Autopay.objects.filter(group_key__in=list(opened.values_list("group_key", flat=True))).delete()
        for payment in payments:
            payment.usable_from = today
            payment.save()
    url = settings.SITE_URL + reverse("portal:payments", args=[payments[0].group_key])
    return enrolling.open_card_page(provider, payments[0], url, user)


@transaction.atomic
def cancel_payment(payment: Autopay, *, today: date, actor: User) -> None:
    lock_accounts([payment.account_id])
    if scheduled_debits.call_off(payment, scheduled_debits.CANCELED, today=today, actor=actor):
        review_accounts([payment.account_id], today)
    elif payment.attempts.exclude(state="canceled").exists():
        raise Refused(_("That payment has been sent already, so it cannot be canceled."))


def _authorized(
    shares: Sequence[Share], method: str, provider: str, day: date, today: date, user: User
) -> list[Autopay]:
    """Lock the accounts, check the payments and return their authorizations, unsaved."""
    lock_accounts([share.account.pk for share in shares])
    check_payments(shares, method, day, today)
    utility = Utility.current()
    group_key = new_key()
    return [
        Autopay(
            account=share.account,
            status=Autopay.Status.WAITING,
            method=method,
            provider=provider,
            first_due_on=day,
            authorization=words_for(share, method, day, utility),
            authorized_on=today,
            authorized_by=user,
            once_cents=share.cents,
            once_fee_cents=fee_for(share.cents, method, utility),
            group_key=group_key,
        )
        for share in shares
    ]
