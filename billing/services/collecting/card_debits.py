"""Autopay by saved card. The attempt is committed before the card is charged, so none is ever forgotten."""

from datetime import date, timedelta

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from billing.models.collecting import Autopay, PaymentAttempt
from billing.services.collecting.confirming import apply_truth, confirm
from billing.services.collecting.debits import Unpaid, accounts_due, plan_debits
from billing.services.collecting.providers.base import Provider, Truth
from billing.services.common.bulk import batches
from billing.services.common.locks import lock_accounts

State = PaymentAttempt.State
# How long a worker keeps an attempt to itself: far longer than a request with its retries.
LEASE = timedelta(minutes=10)


def plan_card_debits(provider: Provider, today: date) -> list[int]:
    """Returns the ids of the attempts to send."""
    ids = []
    for account_ids in batches(accounts_due(provider.name, today), 500):
        with transaction.atomic():
            lock_accounts(account_ids)
            attempts = plan_debits(provider.name, account_ids, today, Unpaid(account_ids, today))
            ids += [attempt.pk for attempt in PaymentAttempt.objects.bulk_create(attempts)]
    return ids


def send_card_debit(provider: Provider, attempt_id: int, *, today: date) -> None:
    attempt = PaymentAttempt.objects.select_related("autopay").get(pk=attempt_id)
    now = timezone.now()
    free = PaymentAttempt.objects.filter(Q(sent_at=None) | Q(sent_at__lt=now - LEASE), state=State.STARTED)
    if not attempt.autopay or not free.filter(pk=attempt_id).update(sent_at=now):
        return
    if attempt.sent_at and (ref := provider.find_charge(attempt, attempt.autopay)):
        attempt.payment_ref = ref
        confirm(attempt, today=today)
    elif _is_still_wanted(attempt, today):
        apply_truth(attempt, provider.charge(attempt, attempt.autopay), asked_at=now, today=today)
    else:
        _plan_again(attempt, today)


def _is_still_wanted(attempt: PaymentAttempt, today: date) -> bool:
    assert attempt.autopay and attempt.statement
    is_allowed = attempt.autopay.status == Autopay.Status.ACTIVE and attempt.amount_cents <= (
        attempt.autopay.cap_cents or attempt.amount_cents
    )
    # What is unpaid is net of this attempt itself.
    return is_allowed and Unpaid([attempt.account_id], today).shown_on(attempt.statement) >= 0


@transaction.atomic
def _plan_again(attempt: PaymentAttempt, today: date) -> None:
    """It was never charged, so its statement gets another turn, for what is owed now."""
    apply_truth(attempt, Truth(State.CANCELED), asked_at=timezone.now(), today=today)
    if attempt.state == State.CANCELED and attempt.statement:
        attempt.statement.autopay_turn.delete()
        attempt.statement = None
        attempt.save()
