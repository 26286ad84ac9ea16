"""Names the nightly backups, and chooses those to keep."""

from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from django.utils import timezone

NAME = "ratesite-%Y-%m-%d-%H%M%S.zip"
DAYS_KEPT = 14
WEEKS_KEPT = 8
MONTHS_KEPT = 24


def name_for(moment: datetime) -> str:
    return timezone.localtime(moment).strftime(NAME)


def backups_in(folder: Path) -> dict[datetime, Path]:
    """Return them by the time of their making. Any file with another name is none of ours."""
    found = {}
    for path in folder.iterdir():
        with suppress(ValueError):
            found[timezone.make_aware(datetime.strptime(path.name, NAME))] = path
    return found


def to_keep(moments: Collection[datetime]) -> set[datetime]:
    """Count only the days, weeks and months that have one, so that a long stop thins out nothing."""
    days = sorted({each.date() for each in moments})[-DAYS_KEPT:]
    return {
        *(each for each in moments if each.date() in days),
        *_last_of_each(moments, lambda each: each.isocalendar()[:2])[-WEEKS_KEPT:],
        *_last_of_each(moments, lambda each: (each.year, each.month))[-MONTHS_KEPT:],
    }


def _last_of_each(moments: Collection[datetime], period_of: Callable[[datetime], object]) -> list[datetime]:
    return list({period_of(each): each for each in sorted(moments)}.values())
