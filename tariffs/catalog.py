"""Stored versions, compiled once for each process."""

from collections.abc import Iterable
from datetime import date, datetime

from django.db.models import QuerySet

from tariffs.engine import Version, compile_version
from tariffs.models import Schedule, TariffVersion
from tariffs.prepared import prepared

# A version's schedule, id, first day and time of publishing.
Heading = tuple[int, int, date, datetime | None]
# A published version is frozen. Its time is in the key because a rollback or a restore can reuse an id.
_compiled: dict[tuple[int, date, datetime | None], Version] = {}


def published_versions() -> dict[int, list[Version]]:
    """The versions in force at any time, oldest first, by schedule id."""
    result: dict[int, list[Version]] = {}
    for schedule_id, version in _load(_published()):
        result.setdefault(schedule_id, []).append(version)
    return result


def versions_by_key(keys: Iterable[int]) -> dict[int, Version]:
    """Versions that bills were priced under, whether or not they have been superseded since."""
    wanted = set(keys)
    return {version.key: version for _, version in _load(row for row in _not_drafts() if row[1] in wanted)}


@prepared
def _published() -> QuerySet[TariffVersion, Heading]:
    return _headings(TariffVersion.objects.filter(status=TariffVersion.Status.PUBLISHED))


@prepared
def _not_drafts() -> QuerySet[TariffVersion, Heading]:
    return _headings(TariffVersion.objects.exclude(status=TariffVersion.Status.DRAFT))


def _headings(stored: QuerySet[TariffVersion]) -> QuerySet[TariffVersion, Heading]:
    return stored.order_by("effective_from").values_list("schedule", "pk", "effective_from", "published_at")


def _load(rows: Iterable[Heading]) -> list[tuple[int, Version]]:
    loaded = []
    for schedule_id, key, effective_from, published_at in rows:
        identity = (key, effective_from, published_at)
        if identity not in _compiled:
            definition = TariffVersion.objects.values_list("definition", flat=True).get(pk=key)
            _compiled[identity] = compile_version(definition, effective_from=effective_from, key=key)
        loaded.append((schedule_id, _compiled[identity]))
    return loaded


def class_names() -> dict[tuple[str, str], str]:
    """Return what each renamed class is called now, by its schedule's name and the class as bills have it."""
    schedules = dict(Schedule.objects.values_list("pk", "name"))
    return {
        (schedules[schedule_id], choice): item.choice_labels.get(choice, choice)
        for schedule_id, versions in published_versions().items()
        if any(each.choice_labels for version in versions for each in version.inputs.values())
        for version in versions
        if (item := version.inputs.get("customer_class"))
        for choice in item.choices
    }
