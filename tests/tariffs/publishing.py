from datetime import date

from tariffs.engine import tidy
from tariffs.models import Schedule
from tariffs.services import publish


def publish_schedule(code, definition, since="2000-01-01"):
    """Adds a version to the schedule of this code; with no definition, only the schedule."""
    schedule, _ = Schedule.objects.get_or_create(code=code, defaults={"name": code.capitalize()})
    if definition:
        publish(
            schedule.versions.create(effective_from=date.fromisoformat(since), definition=tidy(definition))
        )
    return schedule
