"""What the payments that are found after a restore share, whoever took them."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import transaction
from django.db.models import Max, QuerySet

from billing.logins.models import User
from billing.models import Account, LedgerEntry
from billing.models.collecting import PaymentAttempt
from billing.models.outbox import Mail
from billing.models.recovery import FoundPayment
from billing.money import format_money
from billing.services.common import audit

NO_ACCOUNT = "It matches no account in the backup. The account may have been opened since."
KEYED = "A payment of this amount and day has been entered by hand. Is it this one, or another?"
TOLD_BEFORE = "The customer was told before the backup was restored."


def still_to_do() -> QuerySet[FoundPayment]:
    return FoundPayment.objects.exclude(to_do="")


def keyed_by_hand(found: FoundPayment, account: Account) -> LedgerEntry | None:
    """Return a payment of the same amount and day that staff have entered since the restore."""
    return LedgerEntry.objects.filter(
        account=account,
        kind=LedgerEntry.Kind.PAYMENT,
        amount_cents=-found.cents,
        posted_on=found.made_on,
        recorded_at__gte=found.recovery.restored_at,
        attempt=None,
        reversals=None,
    ).first()


def adopt(attempt: PaymentAttempt, keyed: LedgerEntry) -> None:
    """Save an attempt as the payment that staff entered, so that its return or refund finds that."""
    attempt.amount_cents = attempt.total_cents
    attempt.fee_cents = 0
    attempt.entry = keyed
    attempt.state = PaymentAttempt.State.PAID
    attempt.save()


@contextmanager
def without_mail(account_id: int) -> Iterator[None]:
    """Drop what the block mails, since a second receipt reads as a second charge. Hold the account's lock."""
    own = Mail.objects.filter(account=account_id)
    last = own.aggregate(last=Max("pk", default=0))["last"]
    yield
    own.filter(pk__gt=last, status=Mail.Status.WAITING).update(status=Mail.Status.DROPPED, error=TOLD_BEFORE)


@transaction.atomic
def dismiss(found: FoundPayment, *, reason: str, actor: User | None) -> None:
    """Take it off the list of things to do. Nothing is credited."""
    reason = audit.require_reason(reason)
    if still_to_do().filter(pk=found.pk).update(to_do=""):
        description = f"Dealt with {format_money(found.cents)} that was found after a restore ({found})."
        audit.record(
            "recovery.dismissed", description, actor=actor, account_id=found.account_id, reason=reason
        )
