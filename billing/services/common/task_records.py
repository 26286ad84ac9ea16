"""Records when unattended work succeeds and fails, so that a silence can be noticed."""

from contextlib import suppress
from datetime import timedelta

from django.db import Error as DatabaseError
from django.db import OperationalError, transaction
from django.utils import timezone

from billing.errors import Refused
from billing.models.upkeep import TaskRecord

# The work that is no Celery task.
MAIL_SERVER = "mail server"
TEXT_SENDER = "text sender"
BACKUP = "backup"
BACKUP_PROOF = "backup proof"
START = "start"
# Its error lists the ids of some accounts whose bank numbers a file of drafts could not read.
UNREAD_BANKS = "unread bank numbers"
# A task that runs by the thousand is not written down each time.
NOTED_EVERY = timedelta(minutes=1)
LONGEST_PART = 200
LONGEST_ERROR = 500


def note_success(name: str, part: str = "") -> None:
    """Record a success, which ends any failure of the same part. The work stands if this cannot be saved."""
    now = timezone.now()
    with suppress(DatabaseError, Refused):
        records = TaskRecord.objects.filter(name=name, part__in=("", _cut(part)))
        by_part = {each.part: each for each in records}
        if part and (mended := by_part.get(_cut(part))):
            mended.delete()
        last = by_part.get("")
        if not last or last.failing_since or not last.succeeded_at or now - last.succeeded_at > NOTED_EVERY:
            done = {"succeeded_at": now, "failing_since": None, "failed_at": None, "error": ""}
            TaskRecord.objects.update_or_create(name=name, part="", defaults=done)


def note_failure(name: str, error: str, part: str = "") -> None:
    now = timezone.now()
    with suppress(DatabaseError, Refused), transaction.atomic():
        record, _ = TaskRecord.objects.get_or_create(name=name, part=_cut(part))
        record.failing_since = record.failing_since or now
        record.failed_at = now
        record.error = error[:LONGEST_ERROR]
        record.save()


def describe_error(error: BaseException) -> str:
    """Say what went wrong, as far as that can quote no customer's record."""
    if isinstance(error, Refused | OperationalError | OSError):
        return " ".join(str(error).split())
    return f"A fault in Ratesite itself ({type(error).__name__})."


def _cut(part: str) -> str:
    return part[:LONGEST_PART]
