"""Does again the work that failed after a payment was kept."""

from datetime import date

from django.db import transaction

from billing.models.upkeep import FailedFollowUp
from billing.services.common.follow_ups import follow_up
from billing.services.common.locks import lock_accounts
from billing.services.money.settling import settle_credits


def retry_follow_ups(today: date) -> None:
    for account_id in list(FailedFollowUp.objects.values_list("pk", flat=True)):
        _retry(account_id, today)


@transaction.atomic
def _retry(account_id: int, today: date) -> None:
    lock_accounts([account_id])
    failed = FailedFollowUp.objects.filter(pk=account_id)
    paid_on = dict(failed.values_list("pk", "paid_on"))

    def settle(_: object) -> None:
        failed.delete()
        settle_credits(paid_on, today=today, actor_id=None)

    if paid_on:
        follow_up(paid_on, settle)
