"""Makes the night's backup if it is due, thins out the old ones, and proves one each week."""

import shutil
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

from django.conf import settings
from django.db import Error as DatabaseError
from django.utils import timezone

from billing.errors import Refused
from billing.logins.models import User
from billing.models import Account, Utility
from billing.models.recovery import Recovery
from billing.models.upkeep import TaskRecord
from billing.services.common.task_records import (
    BACKUP,
    BACKUP_PROOF,
    describe_error,
    note_failure,
    note_success,
)
from ratesite.backups.keeping import backups_in, name_for, to_keep
from ratesite.backups.proving import prove_backup
from ratesite.backups.writing import DRAFT_PREFIX, write_backup

# After the day's work, and before the night's tasks.
NIGHT_BEGINS = timedelta(hours=1)
TRIED_AGAIN = timedelta(minutes=30)
PROVED_EVERY = timedelta(days=7)


def tend_backups() -> None:
    """Safe to call at any time. A machine that was off at night makes its backup when it is next on."""
    # Backups of nothing, from a machine that awaits its restore, would stand as the newest.
    if not settings.BACKUPS or not (User.objects.exists() or Account.ever.exists()):
        return
    _try(BACKUP, _back_up)
    if not Utility.current().is_demo:
        _try(BACKUP_PROOF, _prove)


def _try(name: str, work: Callable[[TaskRecord, datetime], bool]) -> None:
    now = timezone.now()
    record = _record_of(name)
    if record.failed_at and now - TRIED_AGAIN < record.failed_at <= now:
        return
    try:
        if work(record, now):
            note_success(name)
    except (Refused, OSError, DatabaseError) as error:
        note_failure(name, describe_error(error))


def _record_of(name: str) -> TaskRecord:
    return TaskRecord.objects.filter(name=name, part="").first() or TaskRecord()


def _back_up(record: TaskRecord, now: datetime) -> bool:
    folder = settings.BACKUP_DIR
    if not settings.BACKUP_DIR_IS_CHOSEN:
        folder.mkdir(mode=0o700, exist_ok=True)
    # To make it would hide a disk that is unplugged.
    if not folder.is_dir():
        raise Refused(f"The folder {folder} is not there.")
    since = _due_since(now)
    if (
        record.succeeded_at
        and not record.failing_since
        and any(each >= since for each in _made_by(now, folder))
    ):
        return False
    for left_over in folder.glob(f"{DRAFT_PREFIX}*"):
        if left_over.stat().st_mtime < (now - timedelta(days=1)).timestamp():
            shutil.rmtree(left_over, ignore_errors=True)
    write_backup(folder / name_for(now))
    made = _made_by(now, folder)
    for moment in made.keys() - to_keep(made):
        made[moment].unlink()
    return True


def _due_since(now: datetime) -> datetime:
    """Return when the last night began, or the end of a recovery since, whose work should not be lost."""
    night = (timezone.localtime(now) - NIGHT_BEGINS).replace(
        hour=0, minute=0, second=0, microsecond=0
    ) + NIGHT_BEGINS
    recovered = Recovery.objects.filter(finished_at__gt=night).order_by("pk").last()
    return recovered.finished_at.replace(microsecond=0) if recovered and recovered.finished_at else night


def _prove(record: TaskRecord, now: datetime) -> bool:
    backup = _record_of(BACKUP)
    if backup.failing_since or not backup.succeeded_at:
        return False
    if record.failed_at:
        is_due = record.failed_at < backup.succeeded_at
    else:
        is_due = not record.succeeded_at or record.succeeded_at <= now - PROVED_EVERY
    made = _made_by(now, settings.BACKUP_DIR)
    if not is_due or not made:
        return False
    prove_backup(made[max(made)])
    return True


def _made_by(now: datetime, folder: Path) -> dict[datetime, Path]:
    """Return the folder's backups. One from a clock that was wrong does not count, and pushes out none."""
    return {moment: path for moment, path in backups_in(folder).items() if moment <= now}
