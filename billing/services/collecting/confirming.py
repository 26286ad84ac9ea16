"""Asks the provider what is true of an attempt, and brings the ledger into line. Safe to repeat.

The provider is never asked inside a transaction, which on SQLite would stop every other write.
"""

from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.utils import timezone

from billing.errors import Refused
from billing.logins.models import User
from billing.models.collecting import PaymentAttempt
from billing.money import format_money
from billing.services.collecting.crediting import await_verification, credit, fail
from billing.services.collecting.faults import Occasion, noting_faults
from billing.services.collecting.providers.base import Truth
from billing.services.collecting.providers.choosing import provider_named
from billing.services.collecting.withdrawals import follow_dispute, follow_refund
from billing.services.common import audit
from billing.services.common.follow_ups import review_after_payment
from billing.services.common.locks import lock_accounts
from billing.services.ledger.balances import balance_cents
from billing.services.ledger.posting import positive_cents
from billing.services.money.payments import obstacle_to_refund

State = PaymentAttempt.State


def confirm(attempt: PaymentAttempt, *, today: date) -> None:
    provider = provider_named(attempt.provider)
    if provider and (attempt.session_ref or attempt.payment_ref):
        asked_at = timezone.now()
        with noting_faults(provider, Occasion.ASKING):
            truth = provider.look_up(attempt)
        apply_truth(attempt, truth, asked_at=asked_at, today=today)


@transaction.atomic
def apply_truth(
    attempt: PaymentAttempt, truth: Truth, *, asked_at: datetime, today: date, paid_on: date | None = None
) -> None:
    """Bring the attempt and the ledger into line. `paid_on` is for a payment that is found later."""
    lock_accounts([attempt.account_id])
    attempt.refresh_from_db()
    if attempt.checked_at and attempt.checked_at > asked_at:
        return  # A newer answer got here first.
    attempt.checked_at = asked_at
    attempt.payment_ref = truth.payment_ref or attempt.payment_ref
    attempt.payer_email = truth.payer_email or attempt.payer_email
    if attempt.state == State.VERIFYING and truth.state in (State.PENDING, State.PAID):
        attempt.counts_from = today  # Nothing was asked of the bank until now.
    if truth.state == State.PAID and not attempt.entry_id:
        attempt.amount_cents = truth.received_cents - attempt.fee_cents
        credit([attempt], today=today, settles_on=paid_on)
    elif truth.state == State.FAILED and attempt.state in attempt.OPEN:
        fail(attempt, truth.failure, today=today, with_fee=truth.has_bounced)
    elif truth.state == State.VERIFYING and attempt.state in attempt.OPEN:
        await_verification(attempt, truth.verify_url, today=today)
    elif truth.state == State.PENDING and attempt.state in attempt.OPEN:
        attempt.state = State.PENDING
    elif truth.state == State.CANCELED and attempt.state == State.STARTED:
        attempt.state = State.CANCELED
    if attempt.entry_id:
        for refund in truth.refunds:
            follow_refund(attempt, refund, today)
        for dispute in truth.disputes:
            follow_dispute(attempt, dispute, today)
    attempt.save()
    review_after_payment(attempt.account_id, today)


def refund_attempt(
    attempt: PaymentAttempt,
    amount: Decimal,
    *,
    key: str,
    reason: str,
    today: date,
    actor: User | None,
    anyway: bool = False,
) -> None:
    """Send money back the way it came. A repeated `key` sends nothing more."""
    reason = audit.require_reason(reason)
    cents = positive_cents(amount)
    provider = provider_named(attempt.provider)
    if not provider or attempt.state != State.PAID or not attempt.entry or attempt.entry.reversals.exists():
        raise Refused("Only a payment that stands, and that the payment provider took, can be refunded here.")
    if cents > (left := attempt.total_cents - attempt.refunded_cents):
        raise Refused(f"Only {format_money(left)} of this payment has not been refunded.")
    is_credit = balance_cents(attempt.account_id) < 0
    if is_credit and not anyway and (obstacle := obstacle_to_refund(attempt.account_id)):
        raise Refused(obstacle)
    refund = provider.refund(attempt, cents, key)
    with transaction.atomic():
        lock_accounts([attempt.account_id])
        attempt.refresh_from_db()
        follow_refund(attempt, refund, today)
        attempt.save()
        description = f"Asked to refund {format_money(cents)} of {attempt.number}."
        audit.record("refund.made", description, actor=actor, account_id=attempt.account_id, reason=reason)
    if not refund.stands:
        raise Refused("The provider could not make the refund.")
