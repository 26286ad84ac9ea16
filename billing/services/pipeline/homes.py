"""Which one of an account's places an enrollment is for, if it names none."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from copy import copy
from datetime import date, timedelta
from typing import NamedTuple

from billing.models import Service
from billing.models.assistance import Enrollment

DAY = timedelta(days=1)
# A place taken this shortly before the home is left is the next home. One held longer is a second place.
MOVING_TIME = timedelta(days=45)


class Stay(NamedTuple):
    premises_id: int
    start: date
    end: date


def stays_by_account(account_ids: Collection[int]) -> dict[int, list[Stay]]:
    """Load each account's services that have a place, earliest first."""
    stays = defaultdict(list)
    services = (
        Service.objects.filter(account__among=account_ids).exclude(premises=None).order_by("start", "pk")
    )
    for account_id, premises_id, start, end in services.values_list("account", "premises", "start", "end"):
        stays[account_id].append(Stay(premises_id, start, end or date.max))
    return stays


def at_each_home(enrollment: Enrollment, stays: Sequence[Stay]) -> list[Enrollment]:
    """Divide an enrollment among the household's homes: the place held longest, and each that it moves to."""
    parts = []
    since = enrollment.start
    taken_from = date.min
    while home := next((each for each in stays if each.end > since and each.start >= taken_from), None):
        left_on = max(each.end for each in stays if each.premises_id == home.premises_id)
        part = copy(enrollment)
        part.premises_id = home.premises_id
        part.start = since
        part.through = min(left_on - DAY, enrollment.through or date.max)
        parts.append(part)
        since = left_on
        taken_from = left_on - MOVING_TIME
    return parts if stays else [enrollment]
