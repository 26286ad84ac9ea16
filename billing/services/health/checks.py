"""Lists all that needs a person, for Today, the `health` command, a monitor and the mail to the admins."""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta

from django.conf import settings
from django.utils import timezone

from billing.models import Account, Utility
from billing.models.collecting import ProviderFault
from billing.models.outbox import Mail
from billing.models.recovery import open_recovery
from billing.models.upkeep import FailedFollowUp, Installation, TaskRecord
from billing.services.collecting.faults import Occasion, open_faults
from billing.services.common.naming import named, spoken_moment
from billing.services.common.task_records import BACKUP, BACKUP_PROOF, MAIL_SERVER, TEXT_SENDER
from billing.services.health.background import REPORT, task_problems
from billing.services.health.keys import unsaved_key_problems, wrong_key_problems
from billing.services.health.machine import disk_problems, sqlite_problems
from billing.services.health.problem import Problem, as_sentence
from billing.words import counted

BACKUP_IS_OLD = timedelta(hours=36)
MOST_COUNTED = 1000
# The others are about one payer's page, or come from outside, and may never be tried again.
ROUTINE = (Occasion.ASKING, Occasion.AUTOPAY)
FAULT_LASTS = timedelta(days=3)


def find_problems() -> list[Problem]:
    """Return them with the urgent ones first."""
    now = timezone.now()
    utility = Utility.current()
    installation = Installation.current()
    records = list(TaskRecord.objects.all())
    by_name = {each.name: each for each in records if not each.part}
    is_in_use = Account.ever.exists()
    found = [
        *_restore_problems(),
        *disk_problems(),
        *wrong_key_problems(utility, installation),
        *task_problems(records, now, is_in_use=is_in_use),
        *_mail_problems(by_name.get(MAIL_SERVER), now),
        *_text_problems(by_name.get(TEXT_SENDER), now),
        *_provider_problems(now),
        *_follow_up_problems(),
    ]
    if not utility.is_demo:
        found += _backup_problems(by_name, now) if settings.BACKUPS and is_in_use else ()
        found += [*unsaved_key_problems(installation), *sqlite_problems()]
    # The last mail knows how long those have stood that leave no record of their own.
    mailed = {title: datetime.fromisoformat(since) for title, since in installation.warned_of.items()}
    dated = [each._replace(since=each.since or mailed.get(each.title)) for each in found]
    return sorted(dated, key=lambda each: not each.is_urgent)


def last_backup() -> str:
    """Say when the last backup was made, and when one was last proved."""
    moments = dict(
        TaskRecord.objects.filter(name__in=(BACKUP, BACKUP_PROOF)).values_list("name", "succeeded_at")
    )
    if not (made_at := moments.get(BACKUP)):
        return ""
    made = f"The last backup was made on {spoken_moment(made_at)}."
    proved_at = moments.get(BACKUP_PROOF)
    return f"{made} One was last proved on {spoken_moment(proved_at)}." if proved_at else made


def _restore_problems() -> Iterator[Problem]:
    if recovery := open_recovery.first():
        yield Problem(
            "restore",
            "Collecting is paused, because a backup was restored",
            "Go through “After a restore”, in the office, as a billing clerk.",
            recovery.restored_at,
            "Nobody is debited, charged late, sent a notice or shut off.",
            page="recovery:index",
        )


def _mail_problems(record: TaskRecord | None, now: datetime) -> Iterator[Problem]:
    if not record:
        return
    waiting = (
        Mail.objects.filter(status=Mail.Status.WAITING)[:MOST_COUNTED].count() if record.failed_at else 0
    )
    # A sign-in's mail does not wait, so nothing may try the server again for days.
    if record.failed_at and (waiting or record.failed_at > now - timedelta(days=1)):
        amount = counted(waiting, "email") + (" or more" if waiting == MOST_COUNTED else "")
        yield Problem(
            "mail",
            "Email is not going out",
            "Check the mail server and the EMAIL settings. What is waiting goes once they work.",
            record.failing_since,
            f"Waiting: {amount}. The mail server failed: {as_sentence(record.error)}",
            page="printing:mail",
        )
    elif settings.EMAIL_BACKEND.endswith("filebased.EmailBackend") and not settings.SITE_IS_LOCAL:
        cause = f"It is only written to {settings.EMAIL_FILE_PATH}."
        what_to_do = "Set EMAIL_HOST to your mail server, and restart."
        yield Problem(
            "mail", "Customers' email reaches nobody", what_to_do, record.first_at, cause, is_urgent=False
        )


def _text_problems(record: TaskRecord | None, now: datetime) -> Iterator[Problem]:
    # One refusal for sending too fast mends itself within minutes.
    if record and record.failed_at and record.failing_since and record.failed_at > now - FAULT_LASTS:
        yield Problem(
            "texts",
            "Texts are not going out",
            "Check your Twilio account and the TWILIO settings. Customers get email meanwhile.",
            record.failing_since,
            as_sentence(record.error),
            is_urgent=record.failed_at - record.failing_since > timedelta(minutes=30),
        )


def _provider_problems(now: datetime) -> Iterator[Problem]:
    faults: list[ProviderFault] = [
        each
        for each in open_faults().order_by("first_at")
        if each.occasion in ROUTINE or each.last_at > now - FAULT_LASTS
    ]
    if faults:
        occasions = ", ".join(dict.fromkeys(each.get_occasion_display().lower() for each in faults))
        yield Problem(
            "payments",
            "Online payments are failing",
            "Press “Check the connection” under Payments → Stripe, which says what to fix.",
            faults[0].first_at,
            f"{as_sentence(faults[-1].message)} It affects: {occasions}.",
            is_urgent=any(each.occasion != Occasion.WEBHOOK for each in faults),
            page="collecting:connection",
        )


def _follow_up_problems() -> Iterator[Problem]:
    if failed := list(FailedFollowUp.objects.order_by("since")[:MOST_COUNTED]):
        accounts = named([each.pk for each in failed])
        yield Problem(
            "payments",
            "A payment was recorded, but late charges and notices have not caught up with it",
            f"Do not shut them off. {REPORT}",
            failed[0].since,
            f"This concerns {accounts}. {as_sentence(failed[0].error)}",
        )


def _backup_problems(records: Mapping[str, TaskRecord], now: datetime) -> Iterator[Problem]:
    backup = records.get(BACKUP) or TaskRecord()
    proof = records.get(BACKUP_PROOF) or TaskRecord()
    run_it = (
        "“ratesite serve” makes one each night, and so does “ratesite upkeep”. See that one of them runs."
    )
    if backup.failing_since:
        what_to_do = "See that the backup folder is there, and has room. It is tried again every half hour."
        yield Problem("backup", "Backups are failing", what_to_do, backup.failing_since, backup.error)
    elif not backup.succeeded_at:
        yield Problem("backup", "No backup has been made", run_it)
    elif backup.succeeded_at < now - BACKUP_IS_OLD:
        yield Problem("backup", "No new backup has been made", run_it, backup.succeeded_at)
    if proof.failing_since:
        what_to_do = "Run “ratesite verify_ledger”. If that is clean, suspect the backups' disk."
        yield Problem(
            "backup", "A backup failed its test", what_to_do, proof.failing_since, as_sentence(proof.error)
        )
    if not settings.BACKUP_DIR_IS_CHOSEN:
        yield Problem(
            "backup",
            "Backups are kept beside the data",
            "Choose a folder on another disk with “ratesite setup --backup-dir FOLDER”, and restart.",
            cause="If this disk dies, they are lost with it.",
            is_urgent=False,
        )
