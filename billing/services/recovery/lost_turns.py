"""Gives a debit that was made since the backup its statement or installment, which has no second turn."""

from collections.abc import Sequence
from datetime import date

from billing.models import Statement
from billing.models.collecting import AutopayTurn, PaymentAttempt
from billing.services.collecting.debits import counts_from, pass_installment, plans_due
from billing.services.ledger.standing import standing_of
from billing.services.ledger.turns import NOTICE, Debit


def take_turn(attempt: PaymentAttempt, day: date, today: date) -> None:
    """Fill in an unsaved attempt that autopay made on that day. The caller holds the account's lock.

    If its statement was issued since the backup there is no turn to take, and it stays a credit until then.
    """
    debits = standing_of(attempt.account_id, day).debits
    due = [each for each in debits if each.day <= day and not each.retry_of]
    if not (taken := _taken_by(attempt.amount_cents, due)):
        return
    expected = sum(map(_cents, taken))
    if expected == attempt.amount_cents:
        attempt.debts = [name for each in taken for name in each.debts if name not in each.return_fees]
    if installment_on := taken[0].installment_on:
        attempt.installment_on = attempt.counts_from = installment_on
        for plan in plans_due(attempt.provider, day).filter(account=attempt.account_id):
            pass_installment(plan, installment_on)
        return
    statements = list(Statement.objects.filter(pk__in=[each.statement_id for each in taken]).order_by("pk"))
    attempt.statement = statements[-1]
    attempt.counts_from = min(day, *map(counts_from, statements))
    # Whatever made it take less may not have been entered again yet.
    excused_through = today + NOTICE if attempt.amount_cents < expected else None
    AutopayTurn.objects.bulk_create(
        AutopayTurn(statement=each, excused_through=excused_through) for each in statements
    )


def take_retry(attempt: PaymentAttempt) -> None:
    """Fill in an unsaved attempt that presented a returned draft again."""
    attempt.retries = 1
    awaiting = PaymentAttempt.objects.filter(account=attempt.account_id, retry_on__isnull=False)
    if first := awaiting.filter(amount_cents=attempt.amount_cents).order_by("pk").first():
        awaiting.filter(pk=first.pk).update(retry_on=None)
        attempt.retries = first.retries + 1
        attempt.statement_id = first.statement_id
        attempt.installment_on = first.installment_on
        attempt.debts = first.debts


def _taken_by(cents: int, due: Sequence[Debit]) -> Sequence[Debit]:
    """Return the debits that make up that amount, or else those that most likely went into it."""
    statements = [each for each in due if each.statement_id]
    ready = [each for each in statements if not each.is_waiting]
    installment = [each for each in due if each.installment_on][:1]
    likely = [ready, statements, installment, *([each] for each in statements)]
    exact = (some for some in likely if sum(map(_cents, some)) == cents)
    return next(exact, ready or installment)


def _cents(debit: Debit) -> int:
    """A return fee is an entry of its own in the file."""
    return debit.cents - sum(fee["cents"] for fee in debit.return_fees)
