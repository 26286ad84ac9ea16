"""Finds the tasks that have stopped running, or that fail."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from celery.schedules import crontab
from django.conf import settings

from billing.models.upkeep import TaskRecord
from billing.services.common.task_records import START
from billing.services.health.problem import Problem, as_sentence

# A task may wait its turn behind a run or an import.
PATIENCE = timedelta(hours=1)
# A task that is not on the timetable may never come again.
FAILURE_LASTS = timedelta(days=2)
MOST_LISTED = 6
RESTART = (
    "Restart Ratesite. If you start its processes one by one, see that the workers, the timetable "
    "(celery beat) and Redis are running."
)
REPORT = "It is tried again by itself. If this goes on, send the log to whoever supports your Ratesite."


def task_problems(records: Sequence[TaskRecord], now: datetime, *, is_in_use: bool) -> Iterator[Problem]:
    labels = {each["task"]: label for label, each in settings.CELERY_BEAT_SCHEDULE.items()}
    tasks = [each for each in records if "." in each.name]
    last_ran = {
        each.name: max(filter(None, [each.succeeded_at, each.failed_at])) for each in tasks if not each.part
    }
    timetabled = [moment for name, moment in last_ran.items() if name in labels]
    started = [each.first_at for each in records if each.name in labels or each.name == START]
    heard_at = max(timetabled or started, default=None)
    is_silent = heard_at < now - PATIENCE if heard_at else is_in_use
    if is_silent:
        cause = "No bills, mail, autopay, late charges or notices go out by themselves."
        title = "Background work has stopped" if heard_at else "Background work has never run"
        yield Problem("tasks", title, RESTART, heard_at, cause)
    elif late := _late(last_ran, min(started, default=now), now):
        cause = f"Not run: {_listed(list(late))}."
        yield Problem("tasks", "Some background work has stopped", RESTART, min(late.values()), cause)
    failing: dict[str, TaskRecord] = {}
    for each in sorted(tasks, key=lambda record: record.failing_since or now):
        if each.failed_at and (each.name in labels or each.failed_at > now - FAILURE_LASTS):
            failing.setdefault(labels.get(each.name) or _words_of(each.name), each)
    for label, each in failing.items():
        yield Problem(
            "tasks", f"The task “{label}” is failing", REPORT, each.failing_since, as_sentence(each.error)
        )


def _late(last_ran: dict[str, datetime], started_at: datetime, now: datetime) -> dict[str, datetime]:
    """Return when each task that is overdue last ran, by its label."""
    late = {}
    for label, entry in settings.CELERY_BEAT_SCHEDULE.items():
        last = last_ran.get(entry["task"], started_at)
        if last + _period(entry["schedule"]) + PATIENCE < now:
            late[label] = last
    return late


def _period(schedule: object) -> timedelta:
    """Return the longest wait between two turns. A day has an hour more when the clocks go back."""
    if isinstance(schedule, crontab):
        weekdays = len(schedule.day_of_week)  # type: ignore[attr-defined]
        return timedelta(days=1 if weekdays == 7 else 7, hours=1)
    assert isinstance(schedule, int | float)
    return timedelta(seconds=schedule)


def _words_of(task_name: str) -> str:
    return task_name.partition(".")[2].removesuffix("_in_block").replace("_", " ")


def _listed(labels: Sequence[str]) -> str:
    others = len(labels) - MOST_LISTED
    return ", ".join(labels[:MOST_LISTED]) + (f", and {others} more" if others > 0 else "")
