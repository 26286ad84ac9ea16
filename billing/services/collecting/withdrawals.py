"""Refunds and disputes, each of which reaches the ledger once. The caller holds the account's lock."""

from datetime import date

from billing.models import LedgerEntry
from billing.models.collecting import Method, PaymentAttempt
from billing.models.ledger import ONLINE_FEE
from billing.money import format_money
from billing.services.collecting.crediting import take_back
from billing.services.collecting.providers.base import Withdrawal
from billing.services.ledger.door import Why, post

Kind = LedgerEntry.Kind
State = PaymentAttempt.State


def follow_refund(attempt: PaymentAttempt, refund: Withdrawal, today: date) -> None:
    if refund.stands:
        attempt.refunded_cents += _post(attempt, Kind.REFUND, refund, f"Refund of {attempt.number}", today)
    elif _is_posted(attempt, Kind.REFUND, refund):
        attempt.refunded_cents -= _post(
            attempt, Kind.PAYMENT, refund, f"The refund of {attempt.number} failed", today
        )


def follow_dispute(attempt: PaymentAttempt, dispute: Withdrawal, today: date) -> None:
    cause = f"The payer's bank took back {attempt.number} ({dispute.reason.replace('_', ' ')}, {dispute.ref})"
    won = f"The dispute of {attempt.number} was won"
    if dispute.cents < attempt.total_cents:
        # The ledger returns only whole payments.
        if dispute.stands:
            _post(attempt, Kind.REFUND, dispute, cause, today)
        elif _is_posted(attempt, Kind.REFUND, dispute):
            _post(attempt, Kind.PAYMENT, dispute, won, today)
    elif dispute.stands and attempt.state == State.PAID:
        bounced = attempt.method == Method.BANK and dispute.reason == "insufficient_funds"
        take_back(attempt, cause, today=today, with_fee=bounced)
    elif not dispute.stands and attempt.state == State.RETURNED and dispute.ref in attempt.failure:
        _reinstate(attempt, dispute, won, today)


def _reinstate(attempt: PaymentAttempt, dispute: Withdrawal, memo: str, today: date) -> None:
    """The new entry becomes the attempt's, so that an appeal or another dispute takes that one back."""
    payments = LedgerEntry.objects.filter(account=attempt.account_id, kind=Kind.PAYMENT)
    wins = payments.filter(reference__startswith=dispute.ref).count()
    whole = dispute._replace(ref=f"{dispute.ref}#{wins}" if wins else dispute.ref, cents=attempt.total_cents)
    if attempt.fee_cents:
        _post(attempt, Kind.FEE, whole._replace(cents=attempt.fee_cents), ONLINE_FEE, today)
    _post(attempt, Kind.PAYMENT, whole, memo, today)
    attempt.entry = payments.get(reference=whole.ref)
    attempt.state = State.PAID


def _is_posted(attempt: PaymentAttempt, kind: str, withdrawal: Withdrawal) -> bool:
    return LedgerEntry.objects.filter(
        account=attempt.account_id, kind=kind, reference=withdrawal.ref
    ).exists()


def _post(attempt: PaymentAttempt, kind: str, withdrawal: Withdrawal, memo: str, today: date) -> int:
    """The cents that it posted: none the second time."""
    if _is_posted(attempt, kind, withdrawal):
        return 0
    is_credit = kind == Kind.PAYMENT
    entry = LedgerEntry(
        account_id=attempt.account_id,
        kind=kind,
        amount_cents=-withdrawal.cents if is_credit else withdrawal.cents,
        posted_on=today,
        due_on=min(attempt.counts_from, today) if is_credit and attempt.state == State.RETURNED else None,
        reference=withdrawal.ref,
        method=attempt.method,
        memo=memo,
        debts=(attempt.debts or None) if is_credit else None,
    )
    why = Why("payment.changed", f"{memo}: {format_money(withdrawal.cents)}.")
    post([entry], today=today, actor_id=None, why=why)
    return withdrawal.cents
