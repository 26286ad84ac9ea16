"""The daily work on unpaid bills: a task for each block of accounts, so that workers can share it."""

from typing import Any

from celery import shared_task
from django.utils import timezone

from billing.services.common import signals
from billing.services.common.queue import enqueue
from billing.services.issuing.chunks import PASSING_FAULTS
from billing.services.ledger import arrears, late_charges
from billing.services.ledger.overdue import account_blocks
from billing.services.money import due_soon, failed_follow_ups, reminders
from billing.services.past_due import sweeping

RETRYING: dict[str, Any] = {"autoretry_for": PASSING_FAULTS, "retry_backoff": True, "max_retries": 5}


@shared_task(name="billing.post_late_charges")
def post_late_charges() -> None:
    for first in account_blocks():
        enqueue("billing.post_late_charges_in_block", first_account_id=first)


@shared_task(name="billing.post_late_charges_in_block", **RETRYING)
def post_late_charges_in_block(*, first_account_id: int) -> None:
    today = timezone.localdate()
    late_charges.post_late_charges_in_block(first_account_id, today)
    arrears.tally_arrears(first_account_id, today)


@shared_task(name="billing.send_reminders")
def send_reminders() -> None:
    for first in account_blocks():
        enqueue("billing.send_reminders_in_block", first_account_id=first)


@shared_task(name="billing.send_reminders_in_block", **RETRYING)
def send_reminders_in_block(*, first_account_id: int) -> None:
    today = timezone.localdate()
    reminders.send_reminders_in_block(first_account_id, today)
    due_soon.remind_before_due(first_account_id, today)


@shared_task(name="billing.review_past_due")
def review_past_due() -> None:
    for first in account_blocks():
        enqueue("billing.review_past_due_in_block", first_account_id=first)


@shared_task(name="billing.review_past_due_in_block", **RETRYING)
def review_past_due_in_block(*, first_account_id: int) -> None:
    sweeping.sweep_block(first_account_id, timezone.localdate())


@shared_task(name="billing.review_shut_offs", **RETRYING)
def review_shut_offs() -> None:
    signals.review_shut_offs()


@shared_task(name="billing.retry_follow_ups")
def retry_follow_ups() -> None:
    failed_follow_ups.retry_follow_ups(timezone.localdate())
