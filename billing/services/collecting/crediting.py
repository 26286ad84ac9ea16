"""What a confirmed, failed or undone attempt does to the ledger. The caller holds the accounts' locks."""

from collections.abc import Sequence
from datetime import date

from billing.models import AuditEvent, LedgerEntry, Utility
from billing.models.collecting import PaymentAttempt
from billing.models.ledger import ONLINE_FEE
from billing.money import dollars, format_money
from billing.services.common import audit
from billing.services.common.mail import new_mail, queue_mails
from billing.services.common.records import insert_records, update_records
from billing.services.money.adjustments import adjust
from billing.services.money.payments import return_payment
from billing.services.money.settling import settle_credits

Kind = LedgerEntry.Kind
State = PaymentAttempt.State


def credit(attempts: Sequence[PaymentAttempt], *, today: date, settles_on: date | None = None) -> None:
    """Posted today, but counted from the day on which the customer paid or autopay was due."""
    if not attempts:
        return
    LedgerEntry.objects.bulk_create(_fee(attempt, today) for attempt in attempts if attempt.fee_cents)
    payments = [_payment(each, today) for each in attempts]
    insert_records(LedgerEntry, payments)
    since: dict[int, date] = {}
    for attempt, payment in zip(attempts, payments, strict=True):
        attempt.entry = payment
        attempt.state = State.PAID
        since[attempt.account_id] = min(attempt.counts_from, since.get(attempt.account_id, today))
    update_records(PaymentAttempt, attempts, "entry", "state")
    insert_records(AuditEvent, list(map(_event, attempts)))
    queue_mails(
        new_mail(
            each.account_id,
            key=f"paid:{each.key}",
            template="receipt",
            context=_facts(each, settles_on or today),
        )
        for each in attempts
    )
    settle_credits(since, today=today, actor_id=None)


def fail(attempt: PaymentAttempt, cause: str, *, today: date) -> None:
    _note_failure(attempt, State.FAILED, cause, today)
    description = f"The payment {attempt.number} of {format_money(attempt.total_cents)} failed."
    audit.record("payment.failed", description, actor=None, account_id=attempt.account_id, reason=cause)


def take_back(attempt: PaymentAttempt, cause: str, *, today: date, with_fee: bool) -> None:
    """The whole payment was returned, and the fee for making it is not owed either."""
    assert attempt.entry
    fee = Utility.current().returned_payment_fee if with_fee else None
    was_standing = return_payment(attempt.entry, reason=cause, today=today, actor=None, fee=fee)
    if attempt.fee_cents:
        reason = f"The fee for {attempt.number}, which was returned"
        adjust(
            attempt.account,
            -dollars(attempt.fee_cents),
            reason=reason,
            today=today,
            actor=None,
            reference=attempt.entry.reference,
        )
    _note_failure(
        attempt, State.RETURNED, cause, today, return_fee=f"${fee:,}" if fee and was_standing else ""
    )


def _note_failure(attempt: PaymentAttempt, state: str, cause: str, today: date, return_fee: str = "") -> None:
    attempt.state = state
    attempt.failure = cause[:300]
    attempt.failed_on = today
    attempt.save()
    context = _facts(attempt, today) | {"return_fee": return_fee, "retry_on": attempt.retry_on or ""}
    key = f"{state}:{attempt.key}:{attempt.entry_id or 0}"
    queue_mails([new_mail(attempt.account_id, key=key, template="payment_failed", context=context)])


def _payment(attempt: PaymentAttempt, today: date) -> LedgerEntry:
    return LedgerEntry(
        account_id=attempt.account_id,
        kind=Kind.PAYMENT,
        amount_cents=-attempt.total_cents,
        posted_on=today,
        due_on=attempt.counts_from if attempt.counts_from < today else None,
        reference=attempt.number,
        method=attempt.method,
        memo="Autopay" if attempt.autopay_id else "Paid online",
    )


def _fee(attempt: PaymentAttempt, today: date) -> LedgerEntry:
    return LedgerEntry(
        account_id=attempt.account_id,
        kind=Kind.FEE,
        amount_cents=attempt.fee_cents,
        posted_on=today,
        reference=attempt.number,
        memo=ONLINE_FEE,
    )


def _event(attempt: PaymentAttempt) -> AuditEvent:
    how = "by autopay" if attempt.autopay_id else "online"
    return AuditEvent(
        account_id=attempt.account_id,
        action="payment.recorded",
        description=f"Received {format_money(attempt.total_cents)} {how} ({attempt.number}).",
    )


def _facts(attempt: PaymentAttempt, day: date) -> dict[str, object]:
    return {
        "number": attempt.number,
        "total": format_money(attempt.total_cents),
        "fee": format_money(attempt.fee_cents) if attempt.fee_cents else "",
        "on": day,
        "by_autopay": bool(attempt.autopay_id),
    }
