"""Drafts that came back by the sender's or a bank's mistake. They go to staff, and count against nobody."""

from datetime import date

from django.db import transaction
from django.db.models import QuerySet

from billing.logins.models import User
from billing.models.bank_files import BankFile, BankFileEntry
from billing.models.collecting import Autopay, PaymentAttempt
from billing.money import format_money
from billing.nacha.codes import MISTAKES, cause_of
from billing.services.collecting.debits import give_turn_back
from billing.services.collecting.enrolling import give_more_time
from billing.services.common import audit
from billing.services.common.mail import queue_mail
from billing.services.money.payments import return_payment
from billing.words import counted

# However it came back, a draft is presented three times at most.
MOST_RETRIES = 2
NOT_COLLECTED = "Not collected, by a mistake that was not the customer's"


def awaiting_staff() -> QuerySet[BankFileEntry]:
    return BankFileEntry.objects.filter(awaits_staff=True)


def accounts_awaiting_staff() -> set[int]:
    """Return those that stay out of the bank file, since the same mistake would send it back again."""
    return set(awaiting_staff().filter(return_code__in=MISTAKES).values_list("autopay__account", flat=True))


def note_duplicate(ours: BankFileEntry) -> None:
    """Record that a second copy came back. The first has paid, so the ledger stays as it is."""
    ours.was_sent_twice = True
    ours.awaits_staff = True
    ours.save(update_fields=["was_sent_twice", "awaits_staff"])


def take_off(ours: BankFileEntry, code: str, *, today: date) -> None:
    """Take off the payment, and leave autopay to take it again. The caller holds the account's lock."""
    ours.return_code = code
    ours.awaits_staff = True
    ours.save(update_fields=["return_code", "awaits_staff"])
    if not (attempt := ours.attempt):
        Autopay.objects.filter(pk=ours.autopay_id).update(usable_from=None)
        return
    assert attempt.entry
    if attempt.entry.reversals.exists():
        return  # A clerk has returned it by hand.
    attempt.state = PaymentAttempt.State.RETURNED
    attempt.failure = cause_of(code)
    # Before the posting, whose review must see that autopay is still to pay.
    excused_through = None
    if not attempt.retries:
        excused_through = give_turn_back(attempt, today)
    elif attempt.retries < MOST_RETRIES and ours.autopay.status == Autopay.Status.ACTIVE:
        attempt.retry_on = today
    attempt.save()
    if excused_through:
        give_more_time(attempt.account, excused_through, today=today)
    return_payment(attempt.entry, reason=NOT_COLLECTED, today=today, actor=None, tell=False)
    context = {
        "why": "not_taken",
        "is_scheduled": attempt.is_scheduled,
        "amount": format_money(attempt.total_cents),
        "paid_on": ours.file.settles_on,
        "excused_through": excused_through or "",
    }
    key = f"not-taken:{attempt.entry_id}"
    queue_mail(attempt.account, key=key, template="amount_changed", context=context)


@transaction.atomic
def release(file: BankFile, *, actor: User | None) -> int:
    """Record that staff have dealt with a file's mistakes, so that its drafts go into the next file."""
    count = awaiting_staff().filter(file=file).update(awaits_staff=False)
    if count:
        description = f"Dealt with the {counted(count, 'draft')} of {file} that came back by mistake."
        audit.record("bank_file.mended", description, actor=actor)
    return count
