"""Picks the services on which a draft is tried, and counts those who have a choice that it drops."""

from collections.abc import Collection
from datetime import date
from itertools import count
from math import isqrt

from django.db.models import Count, Exists, Min, OuterRef, Q, QuerySet, TextField
from django.db.models.fields.json import KeyTextTransform
from django.db.models.functions import Cast, Mod

from billing.models import PressureZone, Service, ServiceTerms
from billing.models.assistance import Enrollment
from tariffs.engine import Version
from tariffs.engine.measures import ZONE

# A utility with no more than this has them all tried.
SPREAD = 3000
ENROLLED = 100
KINDS = 300
# Rare kinds of customer are looked for among this many.
SEARCHED = 50_000


def services_on(schedule_id: int, since: date) -> QuerySet[Service]:
    return Service.objects.filter(Q(end=None) | Q(end__gt=since), schedule=schedule_id)


def sample_of(services: QuerySet[Service], total: int, versions: Collection[Version], day: date) -> list[int]:
    """List ids, those first that matter most: one of each kind, assisted households, then an even spread."""
    spread = list(_thinned(services, total, SPREAD).order_by("pk").values_list("pk", flat=True)[: 2 * SPREAD])
    enrollments = Enrollment.objects.filter(Q(through=None) | Q(through__gte=day)).order_by("-pk")
    accounts = list(enrollments.values_list("account", flat=True)[: 10 * ENROLLED])
    enrolled = services.filter(account__among=accounts).order_by("pk").values_list("pk", flat=True)[:ENROLLED]
    kinds = _one_of_each_kind(_thinned(services, total, SEARCHED), versions)
    return list(dict.fromkeys([*kinds, *enrolled, *spread]))


def count_holders(
    schedule_id: int, since: date, old: Version, name: str, choices: Collection[str]
) -> dict[str, int]:
    """Count the services that have each choice on that day or later. With none, they have the default."""
    services = services_on(schedule_id, since)
    item = old.inputs.get(name)
    if item and item.measure == ZONE:
        zones = {zone.pk: zone.key for zone in PressureZone.objects.all() if zone.key in choices}
        found = services.filter(pressure_zone__in=zones).values_list("pressure_zone").annotate(Count("pk"))
        return {zones[zone_id]: services for zone_id, services in found.order_by()}
    live = ServiceTerms.objects.filter(superseded=False)
    later = live.filter(
        service=OuterRef("service"), effective_from__gt=OuterRef("effective_from"), effective_from__lte=since
    )
    terms = live.filter(service__in=services).annotate(choice=_term(name))
    held = terms.filter(~Exists(later), choice__in=list(choices)).values_list("choice")
    counts: dict[str, int] = dict(held.annotate(Count("service", distinct=True)).order_by("choice"))
    if item and item.default in choices:
        given = terms.filter(~Exists(later), choice__isnull=False).values("service").distinct().count()
        if unsaid := services.count() - given:
            counts[item.default] = counts.get(item.default, 0) + unsaid
    return counts


def _thinned(services: QuerySet[Service], total: int, most: int) -> QuerySet[Service]:
    """By a prime step, since a town's services often come in sets, as water, sewer and trash."""
    if total <= most:
        return services
    steps = count(max(-(-total // most), 5))
    step = next(step for step in steps if all(step % each for each in range(2, isqrt(step) + 1)))
    return services.alias(place=Mod("pk", step)).filter(place=0)


def _one_of_each_kind(services: QuerySet[Service], versions: Collection[Version]) -> list[int]:
    names = {
        name
        for version in versions
        for name, item in version.inputs.items()
        if not item.measure and item.kind in ("choice", "boolean", "integer")
    }
    terms = ServiceTerms.objects.filter(service__in=services, superseded=False)
    columns = {f"term_{at}": _term(name) for at, name in enumerate(sorted(names))}
    kinds = terms.annotate(**columns).values("service__pressure_zone", *columns)
    rarest = kinds.annotate(first=Min("service"), alike=Count("pk")).order_by("alike", "first")
    return [kind["first"] for kind in rarest[:KINDS]]


def _term(name: str) -> Cast:
    return Cast(KeyTextTransform(name, "values"), TextField())
