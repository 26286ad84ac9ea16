"""Autopay by saved card. The attempt is committed before the card is charged, so none is ever forgotten."""

from datetime import date, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from billing.models.collecting import Autopay, AutopayTurn, PaymentAttempt
from billing.models.plans import Plan
from billing.services.collecting.confirming import apply_truth, confirm
from billing.services.collecting.debits import Unpaid, accounts_due, plan_debits
from billing.services.collecting.providers.base import Provider, Truth
from billing.services.common.bulk import batches
from billing.services.common.locks import lock_accounts
from billing.services.ledger.dues import work_out
from billing.services.ledger.on_the_way import pending_attempts
from billing.services.ledger.standing import doubted_bills, load_facts
from billing.services.ledger.turns import is_paid_by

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
    """Whether all of it is still allowed and owed, and none of its bills is in doubt."""
    autopay = attempt.autopay
    assert autopay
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
    if attempt.state != State.CANCELED:
        return
    if attempt.statement:
        AutopayTurn.objects.filter(
            statement__account=attempt.account_id,
            statement__lte=attempt.statement_id,
            statement__due_on__gte=min(attempt.counts_from, attempt.statement.due_on),
        ).exclude(statement__in=_debited(attempt)).delete()
    if attempt.installment_on:
        plans = Plan.objects.filter(
            account=attempt.account_id, cancelled=False, ends_on__gt=attempt.installment_on
        )
        plans.exclude(autopay_from=None).update(next_debit_for=attempt.installment_on)
    attempt.statement = None
    attempt.installment_on = None
    attempt.save()


def _debited(attempt: PaymentAttempt) -> QuerySet[PaymentAttempt, Any]:
    """The statements for which its account has another attempt."""
    others = PaymentAttempt.objects.filter(account=attempt.account_id).exclude(pk=attempt.pk)
    return others.exclude(statement=None).values("statement")
