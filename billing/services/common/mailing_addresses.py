"""Where paper goes while a customer is away."""

from collections.abc import Collection
from datetime import date

from django.db.models import QuerySet

from billing.models.absences import Absence
from tariffs.prepared import prepared


def seasonal_addresses(account_ids: Collection[int], day: date) -> dict[int, str]:
    """Return it for the accounts that are away on a day, and have given one."""
    return {each.service.account_id: each.address for each in _with_address(account_ids) if each.covers(day)}


@prepared
def _with_address(account_ids: Collection[int]) -> QuerySet[Absence]:
    running = Absence.objects.filter(service__account__among=account_ids, service__end=None)
    return running.exclude(address="").select_related("service").order_by("pk")
