"""What a confirmed, failed or undone attempt does to the ledger. The caller holds the accounts' locks."""

from collections.abc import Sequence
from datetime import date

from billing.models import LedgerEntry
from billing.models.collecting import OWN_BANK, PaymentAttempt
from billing.models.ledger import ONLINE_FEE, NamedDebt
from billing.models.outbox import Mail
from billing.money import dollars, format_money, to_cents
from billing.services.common import audit
from billing.services.common.mail import addresses_of, new_mail, queue_mails
from billing.services.common.records import update_records
from billing.services.common.signals import review_accounts
from billing.services.ledger.door import Why, post, posting
from billing.services.ledger.intent import Paying, debts_meant
from billing.services.ledger.posting import with_reference
from billing.services.ledger.standing import standing_of
from billing.services.money.adjustments import adjust
from billing.services.money.fees import new_return_fee, usual_return_fee
from billing.services.money.payments import return_payment

Kind = LedgerEntry.Kind
State = PaymentAttempt.State
BY_AUTOPAY = "Autopay"


def credit(attempts: Sequence[PaymentAttempt], *, today: date, settles_on: date | None = None) -> None:
    """Post each as cash of the day it settles. It counts from when the customer paid or autopay was due."""
    day = settles_on or today
    with posting(today=today, actor_id=None):
        paying = {each.pk: Paying(each.account_id, each.amount_cents, each.debts, day) for each in attempts}
        meant = debts_meant(paying, today)
        fees = {attempt.pk: _fee(attempt, day) for attempt in attempts if attempt.fee_cents}
        post(list(fees.values()), today=today, actor_id=None, why=None)
        payments = [_payment(each, fees.get(each.pk), meant.get(each.pk), day) for each in attempts]
        post(payments, today=today, actor_id=None, why=_why)
        for attempt, payment in zip(attempts, payments, strict=True):
            attempt.entry = payment
            attempt.state = State.PAID
        if attempts:
            update_records(PaymentAttempt, attempts, "entry", "state")
    mails = []
    for attempt in attempts:
        key = f"paid:{attempt.key}"
        facts = _facts(attempt, day)
        mails.append(new_mail(attempt.account_id, key=key, template="receipt", context=facts))
        mails += _to_another_payer(attempt, key, facts)
    queue_mails(mails)


def await_verification(attempt: PaymentAttempt, url: str, *, today: date) -> None:
    """Tell the payer that nothing is paid until they verify their bank account."""
    attempt.state = State.VERIFYING
    attempt.verify_url = url if url.startswith(("https://", "http://")) else ""
    if attempt.payer_email:
        queue_mails([_to_payer(attempt, f"verify:{attempt.key}", _facts(attempt, today))])


def fail(attempt: PaymentAttempt, cause: str, *, today: date, with_fee: bool = False) -> None:
    """Record a payment that never arrived. `with_fee` is for one that the payer's bank sent back."""
    description = f"The payment {attempt.number} of {format_money(attempt.total_cents)} failed."
    audit.record("payment.failed", description, actor=None, account_id=attempt.account_id, reason=cause)
    fee_cents = to_cents(usual_return_fee()) if with_fee else 0
    if fee_cents:
        fee = new_return_fee(attempt.account_id, fee_cents, today, payment=attempt.number)
        why = Why("fee.charged", f"Charged {format_money(fee_cents)}: {fee.memo}.", cause)
        post([fee], today=today, actor_id=None, why=why)
    _note_failure(attempt, State.FAILED, cause, today, fee_cents)


def take_back(attempt: PaymentAttempt, cause: str, *, today: date, with_fee: bool) -> None:
    """The whole payment was returned, and the fee for making it is not owed either."""
    assert attempt.entry
    fee = usual_return_fee() if with_fee else None
    was_standing = return_payment(attempt.entry, reason=cause, today=today, actor=None, fee=fee, tell=False)
    if attempt.fee_cents:
        reason = f"The fee for {attempt.number}, which was returned"
        fees = with_reference(Kind.FEE).filter(reference=attempt.entry.reference)
        adjust(
            attempt.account,
            -dollars(attempt.fee_cents),
            reason=reason,
            today=today,
            actor=None,
            reference=attempt.entry.reference,
            entry_ids=list(fees.values_list("pk", flat=True)),
        )
    _note_failure(attempt, State.RETURNED, cause, today, to_cents(fee) if fee and was_standing else 0)


def _note_failure(attempt: PaymentAttempt, state: str, cause: str, today: date, fee_cents: int) -> None:
    was_never_made = attempt.state == State.VERIFYING and bool(attempt.payer_email)
    attempt.state = state
    attempt.failure = cause[:300]
    attempt.failed_on = today
    attempt.save()
    review_accounts([attempt.account_id], today)
    facts = _facts(attempt, today)
    warnings = standing_of(attempt.account_id, today).warnings
    context = facts | {
        "return_fee": format_money(fee_cents) if fee_cents else "",
        "retry_on": attempt.retry_on or "",
        "was_disputed": state == State.RETURNED and attempt.provider != OWN_BANK,
        "warnings": [[format_money(each.cents), each.address] for each in warnings if not each.is_off],
    }
    key = f"{state}:{attempt.key}:{attempt.entry_id or 0}"
    mail = new_mail(attempt.account_id, key=key, template="payment_failed", context=context)
    if was_never_made:  # Only its payer ever heard of it.
        queue_mails([_to_payer(attempt, key, facts | {"was_never_made": True})])
    else:
        queue_mails([mail, *_to_another_payer(attempt, key, facts)])


def _to_another_payer(attempt: PaymentAttempt, key: str, facts: dict[str, object]) -> list[Mail]:
    """Write to a payer whom the account's own mail does not reach."""
    if not attempt.payer_email or attempt.payer_email.lower() in map(
        str.lower, addresses_of(attempt.account)
    ):
        return []
    return [_to_payer(attempt, key, facts)]


def _to_payer(attempt: PaymentAttempt, key: str, facts: dict[str, object]) -> Mail:
    """It gives no name, address or balance, since anyone can pay as a guest."""
    context = facts | {"state": attempt.state, "language": attempt.language, "key": attempt.key}
    mail = new_mail(attempt.account_id, key=f"payer-{key}", template="guest_payment", context=context)
    mail.address = attempt.payer_email
    return mail


def _payment(
    attempt: PaymentAttempt, fee: LedgerEntry | None, meant: Sequence[NamedDebt] | None, day: date
) -> LedgerEntry:
    names = [NamedDebt(entry=fee.pk, cents=fee.amount_cents)] if fee else []
    return LedgerEntry(
        account_id=attempt.account_id,
        kind=Kind.PAYMENT,
        amount_cents=-attempt.total_cents,
        posted_on=day,
        due_on=attempt.counts_from if attempt.counts_from < day else None,
        debts=[*names, *(meant or attempt.debts or ())] or None,
        reference=attempt.number,
        method=attempt.method,
        memo=BY_AUTOPAY if attempt.is_by_autopay else "Paid online",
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


def _why(payment: LedgerEntry) -> Why:
    how = "by autopay" if payment.memo == BY_AUTOPAY else "online"
    return Why(
        "payment.recorded", f"Received {format_money(-payment.amount_cents)} {how} ({payment.reference})."
    )


def _facts(attempt: PaymentAttempt, day: date) -> dict[str, object]:
    return {
        "number": attempt.number,
        "total": format_money(attempt.total_cents),
        "fee": format_money(attempt.fee_cents) if attempt.fee_cents else "",
        "on": day,
        "by_autopay": attempt.is_by_autopay,
        "is_scheduled": attempt.is_scheduled and attempt.provider == OWN_BANK,
        "made_on": attempt.counts_from if attempt.counts_from < day and not attempt.is_by_autopay else "",
        "is_return_fee": attempt.is_return_fee,
    }
