"""Services with their terms, meters and latest reads, in a fixed number of queries."""

from collections.abc import Collection, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import F, Q, QuerySet, Window, prefetch_related_objects
from django.db.models.functions import RowNumber

from billing.models import EarlierSchedule, MeterInstallation, Read, Service
from billing.services.pipeline.forecasting import AVERAGES
from billing.services.pipeline.periods import check_reads
from billing.staff.terms import describe_terms
from tariffs.catalog import published_versions
from tariffs.engine import Input
from tariffs.prepared import prepared

LATEST_READS = 4
RECORDED = ("fire_use", "peak_rate", "peak_day")


class ReadRow(NamedTuple):
    read: Read
    # Since the read before, in the meter's unit. None if there is none, or the register went back.
    use: Decimal | None
    lower: bool
    is_check: bool = False


class ServiceSummary(NamedTuple):
    service: Service
    terms: list[tuple[str, str]]
    meters: list[tuple[MeterInstallation, list[ReadRow]]]
    # Whether it may have contracts, emergencies or fires.
    has_records: bool
    has_average: bool = False

    @property
    def earlier_schedules(self) -> list[EarlierSchedule]:
        return sorted(self.service.earlier_schedules.all(), key=lambda each: each.until, reverse=True)


def summarise_services(services: Sequence[Service], today: date) -> list[ServiceSummary]:
    prefetch_related_objects(list(services), "terms", "installations__meter", "earlier_schedules__schedule")
    reads = latest_reads([one.pk for service in services for one in service.installations.all()])
    catalog, summaries = published_versions(), []
    for service in services:
        inputs: dict[str, Input] = {}
        day = max(today, service.start)
        # The rates in force have the last word on what a term is called.
        for version in sorted(
            catalog.get(service.schedule_id, ()), key=lambda each: each.effective_from <= day
        ):
            inputs.update(version.inputs)
        begun = [
            terms for terms in service.terms.all() if not terms.superseded and terms.effective_from <= day
        ]
        values = max(begun, key=lambda terms: terms.effective_from).values if begun else {}
        placed = sorted(service.installations.all(), key=lambda one: one.pk)
        meters = [(one, reads.get(one.pk, [])) for one in placed if one.end == service.end]
        has_records = any(item.measure in RECORDED and item.applies(values) for item in inputs.values())
        has_average = any(item.measure in AVERAGES for item in inputs.values())
        terms = describe_terms(values, inputs)
        summaries.append(ServiceSummary(service, terms, meters, has_records, has_average))
    return summaries


def latest_reads(installation_ids: Sequence[int]) -> dict[int, list[ReadRow]]:
    """Each installation's last few reads, newest first."""
    grouped: dict[int, list[Read]] = {}
    service_ids = set()
    for read in _latest_reads(installation_ids):
        grouped.setdefault(read.installation, []).append(read)
        service_ids.add(read.service_id)
    checks = check_reads(service_ids)
    return {key: with_use(group, checks)[:LATEST_READS] for key, group in grouped.items()}


@prepared
def _latest_reads(installation_ids: Sequence[int]) -> QuerySet[Any]:
    reads = (
        Read.objects.filter(meter__installations__id__among=installation_ids, superseded=False)
        .annotate(
            installation=F("meter__installations"),
            service_id=F("meter__installations__service"),
            since=F("meter__installations__start"),
            until=F("meter__installations__end"),
        )
        .filter(Q(until=None) | Q(date__lte=F("until")), date__gte=F("since"))
        .annotate(age=Window(RowNumber(), partition_by="installation", order_by="-date"))
        .filter(age__lte=LATEST_READS + 1)
    )
    return reads.select_related("meter").order_by("-date")


def with_use(reads: Sequence[Read], checks: Collection[tuple[int, date]] = ()) -> list[ReadRow]:
    """Takes one meter's reads, newest first, and the meter id and day of each check read."""
    rows, before = [], None
    for read in reversed(reads):
        if read.superseded or before is None:
            rows.append(ReadRow(read, None, False))
        else:
            steps = read.reading - before.reading
            if steps < 0 and read.rolled_over:
                steps += 10**read.meter.dials
            use = steps * read.meter.multiplier if steps >= 0 else None
            rows.append(ReadRow(read, use, steps < 0, (read.meter_id, read.date) in checks))
        before = before if read.superseded else read
    return rows[::-1]
