"""Takes a scheduled payment from its authorization to its one debit. The caller holds the locks."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from datetime import date

from django.db.models import QuerySet

from billing.logins.models import User
from billing.metering.dates import spoken
from billing.models import Utility
from billing.models.collecting import LEAST_CENTS, OWN_BANK, Autopay, PaymentAttempt
from billing.money import format_money
from billing.services.collecting.checkout import fee_for
from billing.services.common import audit
from billing.services.common.mail import queue_mail
from billing.services.ledger.dues import Standing
from billing.services.ledger.on_the_way import scheduled_payments

Status = Autopay.Status
# Why one was not taken, as its mail knows them.
CANCELED = "canceled"
NOTHING_OWED = "nothing_owed"
REFUSED = "refused"


def payments_due(provider: str, day: date) -> QuerySet[Autopay]:
    return scheduled_payments().filter(provider=provider, first_due_on__lte=day, usable_from__lte=day)


def begin(payment: Autopay, today: date) -> None:
    """Put it on the schedule. One whose card came after its day is for today."""
    payment.status = Status.SCHEDULED
    payment.first_due_on = max(payment.first_due_on, today)
    payment.save()
    description = f"Scheduled a payment of {_amount(payment)} for {spoken(payment.first_due_on)}."
    audit.record("payment.scheduled", description, actor=payment.authorized_by, account_id=payment.account_id)
    if payment.first_due_on > today:  # Otherwise its receipt comes at once.
        context = _facts(payment) | {"words": payment.authorization, "digits": payment.last_digits}
        queue_mail(
            payment.account, key=f"scheduled:{payment.key}", template="payment_scheduled", context=context
        )


def call_off(payment: Autopay, why: str, *, today: date, actor: User | None = None) -> bool:
    """End it with no debit, and tell the customer. False if it had gone or ended already."""
    if not scheduled_payments().filter(pk=payment.pk).update(status=Status.ENDED, ended_on=today):
        return False
    description = f"The payment of {_amount(payment)} for {spoken(payment.first_due_on)} will not be taken."
    reason = why.replace("_", " ").capitalize()
    event = audit.record(
        "payment.unscheduled", description, actor=actor, account_id=payment.account_id, reason=reason
    )
    context = _facts(payment) | {"why": why}
    queue_mail(
        payment.account, key=f"unscheduled:{event.pk}", template="payment_unscheduled", context=context
    )
    return True


def plan_scheduled(
    provider: str,
    account_ids: Collection[int],
    day: date,
    standings: Mapping[int, Standing],
    planned: Sequence[PaymentAttempt],
) -> list[PaymentAttempt]:
    """Return the attempts, unsaved. None takes more than the day's other debits leave owing."""
    taken: Counter[int] = Counter()
    for attempt in planned:
        taken[attempt.account_id] += attempt.amount_cents
    attempts = []
    for payment in (
        payments_due(provider, day).filter(account__among=account_ids).order_by("first_due_on", "pk")
    ):
        standing = standings[payment.account_id]
        retried = sum(each.cents for each in standing.debits if each.retry_of and each.day <= day)
        cents = min(payment.once_cents or 0, standing.payable_cents - retried - taken[payment.account_id])
        if cents < (1 if provider == OWN_BANK else LEAST_CENTS):
            call_off(payment, NOTHING_OWED, today=day)
            continue
        attempt = PaymentAttempt(
            account_id=payment.account_id,
            provider=provider,
            method=payment.method,
            amount_cents=cents,
            fee_cents=min(payment.once_fee_cents, fee_for(cents, payment.method, Utility.current())),
        )
        use_up(payment, attempt, day)
        taken[payment.account_id] += cents
        attempts.append(attempt)
    return attempts


def use_up(payment: Autopay, attempt: PaymentAttempt, day: date) -> None:
    """Make an unsaved attempt its one debit. That counts from the chosen day, however late we send it."""
    attempt.autopay = payment
    attempt.is_scheduled = True
    attempt.counts_from = min(payment.first_due_on, day)
    Autopay.objects.filter(pk=payment.pk).update(status=Status.ENDED, ended_on=day)


def put_back(attempt: PaymentAttempt) -> None:
    """Schedule it again, since its debit took nothing through no fault of the customer's."""
    Autopay.objects.filter(pk=attempt.autopay_id or 0).update(status=Status.SCHEDULED, ended_on=None)


def _amount(payment: Autopay) -> str:
    return format_money(payment.once_total_cents)


def _facts(payment: Autopay) -> dict[str, object]:
    return {"amount": _amount(payment), "day": payment.first_due_on, "by_card": payment.provider != OWN_BANK}
