"""Which schedules are the utility's own, and which only examples."""

from django.db.models import Q, QuerySet

from tariffs.catalog import published_versions
from tariffs.models import Schedule
from tariffs.town import town


def own_schedules() -> QuerySet[Schedule]:
    """List the published schedules by name, without the examples that no service has been on."""
    published = Schedule.objects.filter(pk__in=published_versions())
    examples = list(published.filter(is_example=True).values_list("pk", flat=True))
    return published.filter(Q(is_example=False) | Q(pk__in=town().schedules_served(examples)))


def is_only_an_example(schedule: Schedule) -> bool:
    return schedule.is_example and not town().schedules_served([schedule.pk])
