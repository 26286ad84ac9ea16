"""Names accounts and moments in a sentence for staff."""

from collections.abc import Collection
from datetime import datetime

from django.utils import timezone

from billing.metering.dates import spoken
from billing.models import Account

MOST_NAMED = 10


def named(account_ids: Collection[int]) -> str:
    accounts = Account.ever.filter(pk__among=account_ids).order_by("pk")[:MOST_NAMED]
    names = ", ".join(f"account {each.number} ({each.name})" for each in accounts)
    others = len(account_ids) - MOST_NAMED
    return f"{names} and {others:,} more" if others > 0 else names


def spoken_moment(moment: datetime) -> str:
    """For a sentence that staff read: Mar 5, 2026, at 1:05 AM."""
    local = timezone.localtime(moment)
    half = "AM" if local.hour < 12 else "PM"
    return f"{spoken(local.date())}, at {local.hour % 12 or 12}:{local:%M} {half}"
