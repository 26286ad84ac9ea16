"""Begins and ends the pause that follows a restore."""

from datetime import date, datetime

from django.db import transaction
from django.db.models import Max, Model
from django.utils import timezone

from billing.errors import Refused
from billing.logins.models import User
from billing.models import Account, AuditEvent, Statement
from billing.models.bank_files import BankFile
from billing.models.collecting import OWN_BANK, PaymentAttempt, ProviderCursor
from billing.models.outbox import Delivery, Mail
from billing.models.past_due import Case
from billing.models.recovery import Recovery, latest_recovery, open_recovery
from billing.nacha.days import banking_days_after
from billing.services.collecting.bank_drafts import accounts_waiting
from billing.services.collecting.providers.choosing import current_provider
from billing.services.common import audit
from billing.services.common.bulk import skip_ids
from billing.services.common.naming import named, spoken_moment
from billing.services.common.queue import enqueue
from billing.services.common.signals import review_shut_offs

RESTORED = "backup.restored"
LEAST_SKIPPED = 1000
CHASING = ("past_due", "payment_reminder", "owner_reminder", "due_soon")
MAY_HAVE_PAID = "A backup was restored, and it may have been paid since."


def note_restore(events: type[Model], backup_made_at: datetime) -> None:
    """Record a restore along with its rows, in the one table that every release's backup has.

    The next `migrate` begins the pause, so that a restore that is killed before its own cannot skip it.
    """
    description = f"Restored the backup of {spoken_moment(backup_made_at)}."
    events._base_manager.create(action=RESTORED, description=description, reason=backup_made_at.isoformat())


def begin_noted_recovery() -> None:
    last = AuditEvent.objects.order_by("pk").last()
    if last and last.action == RESTORED:
        begin_recovery(datetime.fromisoformat(last.reason), today=timezone.localdate())


@transaction.atomic
def begin_recovery(backup_made_at: datetime, *, today: date) -> Recovery:
    """Pause collecting. A backup that was made during a pause goes on with that one."""
    last_account_id = Account.ever.aggregate(last=Max("pk", default=0))["last"]
    recovery = open_recovery.first() or Recovery(
        backup_made_at=backup_made_at, last_account_id=last_account_id
    )
    recovery.backup_made_at = min(recovery.backup_made_at, backup_made_at)
    recovery.restored_at = timezone.now()
    recovery.provider_asked_at = None
    recovery.save()
    # Links and papers name the ids of what was lost, and must not lead to someone else's.
    for model in (Account, Statement, PaymentAttempt):
        stored = model._base_manager.count()
        skip_ids(model, max(LEAST_SKIPPED, stored // 10))
    waiting = Mail.objects.filter(status=Mail.Status.WAITING, template__in=CHASING)
    waiting.update(status=Mail.Status.DROPPED, error=MAY_HAVE_PAID)
    unsent = Delivery.objects.filter(status=Mail.Status.WAITING, mail__template__in=CHASING)
    unsent.update(status=Mail.Status.DROPPED, error=MAY_HAVE_PAID)
    # As their next review will find, which takes too long to wait for here.
    Case.objects.filter(closed_on=None).update(is_protected=True)
    review_shut_offs(today=today)
    description = f"Paused collecting, until what happened since {spoken_moment(backup_made_at)} is entered."
    audit.record("recovery.begun", description, actor=None)
    return recovery


def warning_of_missing_file() -> str:
    """Name those whom a file that was never uploaded may have debited, until a new file has been made."""
    latest = latest_recovery()
    if not latest or BankFile.objects.filter(made_at__gt=latest.restored_at).exists():
        return ""
    if not (due := accounts_waiting(banking_days_after(timezone.localdate(latest.restored_at), 1))):
        return ""
    return (
        f"These were due for a draft before the restore, and are in no file here: {named(due)}. "
        "The next file debits them, so ask your bank whether an earlier file did."
    )


def is_provider_unasked(recovery: Recovery) -> bool:
    """Whether the utility takes payments online, or did, and the provider has not said what it took."""
    return not recovery.provider_asked_at and (current_provider() is not None or _had_provider())


@transaction.atomic
def finish_recovery(recovery: Recovery, *, without_provider: bool = False, actor: User | None) -> None:
    """Let collecting go on. `without_provider` is for staff who have entered its payments by hand."""
    recovery.refresh_from_db(from_queryset=Recovery.objects.select_for_update(no_key=True))
    if recovery.finished_at:
        return
    description = "Finished the steps after a restore, so collecting goes on."
    if is_provider_unasked(recovery):
        if not without_provider:
            raise Refused("Stripe has not yet said what it took since the backup. Ask it first.")
        description += " Stripe was not asked."
    recovery.finished_at = timezone.now()
    recovery.finished_by = actor
    recovery.save()
    audit.record("recovery.finished", description, actor=actor)
    enqueue("billing.review_past_due")


def _had_provider() -> bool:
    return ProviderCursor.objects.exists() or PaymentAttempt.objects.exclude(provider=OWN_BANK).exists()
