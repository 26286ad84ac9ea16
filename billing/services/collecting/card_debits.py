"""Autopay by saved card. The attempt is committed before the card is charged, so none is ever forgotten."""

import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta

from django.db import transaction
from django.db.models import F, Max, Q, QuerySet
from django.utils import timezone

from billing.models.collecting import Autopay, PaymentAttempt
from billing.services.collecting.charge_keys import give_keys
from billing.services.collecting.confirming import apply_truth, confirm
from billing.services.collecting.debits import Unpaid, accounts_due, give_turn_back, plan_debits
from billing.services.collecting.enrolling import autopay_of, stop_autopay
from billing.services.collecting.faults import Occasion, close_faults, note_fault, noting_faults, open_faults
from billing.services.collecting.providers.base import (
    AskedBefore,
    CardGone,
    Provider,
    ProviderError,
    ProviderRefusal,
    Truth,
)
from billing.services.collecting.scheduled_debits import REFUSED, call_off
from billing.services.common.bulk import batches
from billing.services.common.locks import lock_accounts
from billing.services.common.recovering import is_recovering
from billing.services.common.signals import review_accounts
from billing.services.ledger.draft_limits import is_paid_by
from billing.services.ledger.dues import work_out
from billing.services.ledger.on_the_way import IS_PLANNED, pending_attempts
from billing.services.ledger.standing import doubted_bills, load_facts, standing_of

State = PaymentAttempt.State
# How long a worker keeps an attempt to itself: far longer than a request with its retries.
LEASE = timedelta(minutes=10)


def start_card_debits(provider: Provider, today: date) -> bool:
    """Plan the day's charges, and return whether to send them. After a fault, one card is tried first."""
    if is_recovering():
        return False
    if is_stopped():
        for account_id in _in_order(provider, today):
            if _plan(provider, [account_id], today):
                break
        send_card_debits(provider, today=today)
        if is_stopped():
            return False
    plan_card_debits(provider, today)
    return True


def charge_cards_of(provider: Provider, account_ids: Sequence[int], today: date) -> None:
    """Charge what these accounts have due at once, since their payer is waiting."""
    for attempt_id in _plan(provider, account_ids, today):
        send_card_debit(provider, attempt_id, today=today)


def is_stopped() -> bool:
    return open_faults().filter(occasion=Occasion.AUTOPAY).exists()


def plan_card_debits(provider: Provider, today: date) -> list[int]:
    """Returns the ids of the attempts to send."""
    return [pk for some in batches(_in_order(provider, today), 500) for pk in _plan(provider, some, today)]


def _in_order(provider: Provider, today: date) -> list[int]:
    """Return the accounts that are due. Any that was refused comes last, in case the fault is its own."""
    due = accounts_due(provider.name, today)
    refused = PaymentAttempt.objects.filter(account__among=due, state=State.CANCELED, autopay__isnull=False)
    last_refused = dict(refused.exclude(failure="").values_list("account").annotate(Max("pk")))
    return sorted(due, key=lambda account_id: last_refused.get(account_id, 0))


@transaction.atomic
def _plan(provider: Provider, account_ids: Sequence[int], today: date) -> list[int]:
    if is_recovering():
        return []
    lock_accounts(account_ids)
    attempts = plan_debits(provider.name, account_ids, today, Unpaid(account_ids, today))
    give_keys(attempts)
    places = {account_id: at for at, account_id in enumerate(account_ids)}
    attempts.sort(key=lambda attempt: places[attempt.account_id])
    return [attempt.pk for attempt in PaymentAttempt.objects.bulk_create(attempts)]


def accounts_to_charge(provider_name: str, today: date) -> set[int]:
    """Return those whose card is due to be charged, and has not been."""
    planned = PaymentAttempt.objects.filter(IS_PLANNED, provider=provider_name)
    return {*accounts_due(provider_name, today), *planned.values_list("account", flat=True)}


def send_card_debits(provider: Provider, *, today: date, seconds: float = 50) -> bool:
    """Charge the cards that are planned, and return whether time ran out. Any number of workers can share it.

    It stops at the provider's first fault, which would meet the others too. The timetable comes round again.
    """
    deadline = time.monotonic() + seconds
    in_order = (F("sent_at").asc(nulls_first=True), "pk")
    while attempt := _free().filter(provider=provider.name).order_by(*in_order).first():
        if time.monotonic() > deadline:
            return True
        try:
            send_card_debit(provider, attempt.pk, today=today)
        except ProviderRefusal:
            _give_up_for_now(provider, today)
            break
        except ProviderError:
            break
    return False


def send_card_debit(provider: Provider, attempt_id: int, *, today: date) -> None:
    attempt = PaymentAttempt.objects.select_related("autopay").get(pk=attempt_id)
    if not attempt.autopay or not _free().filter(pk=attempt_id).update(sent_at=timezone.now()):
        return
    if attempt.sent_at:
        with noting_faults(provider, Occasion.ASKING):
            attempt.payment_ref = _lost_charge(provider, attempt, attempt.autopay)
    if attempt.payment_ref:
        confirm(attempt, today=today)
    elif _is_still_wanted(attempt, today):
        _charge(provider, attempt, attempt.autopay, today)
    else:
        _plan_again(attempt, today)


def _give_up_for_now(provider: Provider, today: date) -> None:
    """Take back the charges not yet sent, so that nobody is told for days that a payment is on its way."""
    unsent = PaymentAttempt.objects.filter(IS_PLANNED, provider=provider.name, sent_at=None)
    for attempt in list(unsent):
        if unsent.filter(pk=attempt.pk).update(sent_at=timezone.now()):
            _plan_again(attempt, today)


def _free() -> QuerySet[PaymentAttempt]:
    """Return the planned charges that no worker has in hand."""
    is_free = Q(sent_at=None) | Q(sent_at__lt=timezone.now() - LEASE)
    free = PaymentAttempt.objects.filter(is_free, IS_PLANNED)
    return free.none() if is_recovering() else free


def _lost_charge(provider: Provider, attempt: PaymentAttempt, autopay: Autopay) -> str:
    """Return the reference of a charge for the same statement that no attempt here accounts for."""
    ref = provider.find_charge(attempt, autopay)
    others = PaymentAttempt.objects.filter(account=attempt.account_id).exclude(pk=attempt.pk)
    return "" if ref and others.filter(payment_ref=ref).exists() else ref


def _charge_once(provider: Provider, attempt: PaymentAttempt, autopay: Autopay, today: date) -> Truth:
    """Charge the card, unless the provider has a charge for the same statement that the database lost."""
    # It refuses a repeated key for a day. After that, only asking shows such a charge.
    if attempt.counts_from < today and not attempt.sent_at:
        with suppress(ProviderRefusal):  # The charge will meet it too, and say whose fault it is.
            attempt.payment_ref = _lost_charge(provider, attempt, autopay)
    try:
        if not attempt.payment_ref:
            return provider.charge(attempt, autopay)
    except AskedBefore:
        attempt.payment_ref = _lost_charge(provider, attempt, autopay)
        if not attempt.payment_ref:
            raise
    return provider.look_up(attempt)


def _charge(provider: Provider, attempt: PaymentAttempt, autopay: Autopay, today: date) -> None:
    asked_at = timezone.now()
    try:
        truth = _charge_once(provider, attempt, autopay, today)
    except CardGone as error:
        _stop_without_card(attempt, str(error), today)
        # It is listed for staff, and stops nobody else's autopay.
        what = "scheduled payment is canceled" if attempt.is_scheduled else "autopay is off"
        note_fault(provider, Occasion.AUTOPAY, f"Account {attempt.account.number}'s {what}. {error}")
        close_faults(Occasion.AUTOPAY)
    except ProviderError as error:
        note_fault(provider, Occasion.AUTOPAY, str(error))
        # A refusal charged nothing. The provider would repeat it for this key, so a new attempt is needed.
        if isinstance(error, ProviderRefusal):
            PaymentAttempt.objects.filter(pk=attempt.pk).update(failure=str(error)[:300])
            _plan_again(attempt, today)
        raise
    else:
        apply_truth(attempt, truth, asked_at=asked_at, today=today)
        close_faults(Occasion.AUTOPAY)


@transaction.atomic
def _stop_without_card(attempt: PaymentAttempt, reason: str, today: date) -> None:
    lock_accounts([attempt.account_id])
    if autopay_of(attempt.account) == attempt.autopay:
        stop_autopay(attempt.account, today=today, actor=None, reason=reason, is_card_gone=True)
    _plan_again(attempt, today)
    if attempt.is_scheduled and attempt.autopay:
        call_off(attempt.autopay, REFUSED, today=today)


def _is_still_wanted(attempt: PaymentAttempt, today: date) -> bool:
    """Whether all of it is still allowed and owed, and none of its bills is in doubt."""
    autopay = attempt.autopay
    assert autopay
    if attempt.is_scheduled:
        standing = standing_of(attempt.account_id, today)
        # It is among the payments on their way.
        return standing.balance_cents >= standing.pending_cents or any(
            each.is_off for each in standing.warnings
        )
    if autopay.status != Autopay.Status.ACTIVE or attempt.amount_cents > (
        autopay.cap_cents or attempt.amount_cents
    ):
        return False
    facts = load_facts([attempt.account_id], today)[attempt.account_id]
    # Its amount already allows for what the customer had on its way when it was planned.
    earlier = pending_attempts().filter(account=attempt.account_id, autopay=None, pk__lt=attempt.pk)
    for cents in [attempt.amount_cents, *earlier.values_list("amount_cents", flat=True)]:
        facts.drop_pending(cents)
    facts.doubted_bills = doubted_bills([attempt.account_id])
    last_entry_id = attempt.statement.last_entry_id if attempt.statement else 0
    standing = work_out(facts, today)
    own = [debt for debt in standing.unpaid if is_paid_by(debt, attempt.debts, last_entry_id)]
    return (
        sum(debt.unpaid_cents for debt in own if debt.origin.id not in standing.in_doubt)
        >= attempt.amount_cents
    )


@transaction.atomic
def _plan_again(attempt: PaymentAttempt, today: date) -> None:
    """It was never charged, so its statements or installment get another turn, for what is owed now."""
    apply_truth(attempt, Truth(State.CANCELED), asked_at=timezone.now(), today=today)
    if attempt.state == State.CANCELED:
        give_turn_back(attempt, today)
        review_accounts([attempt.account_id], today)
