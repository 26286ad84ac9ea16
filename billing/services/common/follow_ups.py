"""Keeps a payment that was really made, even if the work that follows from it fails."""

import logging
from collections.abc import Callable, Collection, Mapping
from datetime import date

from django.db import InterfaceError, OperationalError, transaction

from billing.errors import Busy
from billing.models.upkeep import FailedFollowUp
from billing.services.common.signals import review_accounts
from billing.services.common.task_records import describe_error

logger = logging.getLogger(__name__)
# With these the payment cannot be saved either, and whoever brought it is told to try again.
OF_THE_DATABASE = (Busy, InterfaceError, OperationalError)


def follow_up(paid_on: Mapping[int, date], work: Callable[[Collection[int]], object]) -> None:
    """Do the work for the accounts that paid on those days. A task tries again for any that fails."""
    try:
        with transaction.atomic():
            work(paid_on.keys())
    except OF_THE_DATABASE:
        raise
    except Exception as error:
        if len(paid_on) == 1:
            put_off(*next(iter(paid_on.items())), error)
            return
        for account_id, day in paid_on.items():
            follow_up({account_id: day}, work)


def review_after_payment(account_id: int, today: date) -> None:
    follow_up({account_id: today}, lambda account_ids: review_accounts(account_ids, today))


def put_off(account_id: int, paid_on: date, error: Exception) -> None:
    logger.error("A payment was kept, but what follows from it failed.", exc_info=error)
    failed, _ = FailedFollowUp.objects.get_or_create(account_id=account_id, defaults={"paid_on": paid_on})
    failed.paid_on = min(failed.paid_on, paid_on)
    failed.error = describe_error(error)
    failed.save()
