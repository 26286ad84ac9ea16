"""Keys an autopay charge by what it pays, so that a database that has lost the charge makes the same key."""

import hashlib
from collections.abc import Sequence
from itertools import count

from billing.models.collecting import CHARGE_KEY_STEM, PaymentAttempt


def give_keys(attempts: Sequence[PaymentAttempt]) -> None:
    """Key these unsaved attempts. One that follows a refusal or a rebill differs in its last digits only."""
    earlier = PaymentAttempt.objects.filter(account__among={each.account_id for each in attempts})
    taken = set(earlier.exclude(autopay=None).values_list("key", flat=True)) if attempts else set()
    for attempt in attempts:
        stem = _stem(attempt)
        attempt.key = next(key for time in count() if (key := f"{stem}{time:04x}") not in taken)
        taken.add(attempt.key)


def _stem(attempt: PaymentAttempt) -> str:
    assert attempt.autopay
    # By its period, since a statement that is issued again after a restore has another number.
    pays = f"statement {attempt.statement.period_end}" if attempt.statement else attempt.installment_on
    # A key opens its receipt, and the authorization's own key keeps it from being guessed.
    return hashlib.sha256(f"{attempt.autopay.key} {pays}".encode()).hexdigest()[:CHARGE_KEY_STEM]
