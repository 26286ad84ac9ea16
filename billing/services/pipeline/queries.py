"""The queries that load services' records, for a run's chunk and for one customer's page alike."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet, TextField
from django.db.models.functions import Cast

from billing.models import Contract, EarlierSchedule, MeterInstallation, ServiceTerms, TaxRate
from tariffs.prepared import prepared


@prepared
def earlier_schedules(service_ids: Collection[int]) -> QuerySet[EarlierSchedule, tuple[int, date, int]]:
    earlier = EarlierSchedule.objects.filter(service__among=service_ids).order_by("until")
    return earlier.values_list("service", "until", "schedule")


@prepared
def terms(service_ids: Collection[int]) -> QuerySet[ServiceTerms, tuple[int, date, str]]:
    """The values come as text, since few of them differ and each need be parsed only once."""
    standing = ServiceTerms.objects.filter(service__among=service_ids, superseded=False)
    text = Cast("values", TextField())
    return standing.order_by("effective_from").values_list("service", "effective_from", text)


@prepared
def contracts(service_ids: Collection[int]) -> QuerySet[Contract]:
    return Contract.objects.filter(service__among=service_ids).order_by("start")


@prepared
def tax_rates() -> QuerySet[TaxRate, tuple[int, date, Decimal]]:
    return TaxRate.objects.values_list("jurisdiction", "effective_from", "percent")


@prepared
def installations(service_ids: Collection[int]) -> QuerySet[MeterInstallation, Any]:
    """The service, the meter's role, and then a `Register`'s fields."""
    placed = MeterInstallation.objects.filter(service__among=service_ids).order_by("start", "pk")
    meter = ("meter", "meter__number", "meter__unit", "meter__dials", "meter__multiplier")
    return placed.values_list("service", "role", *meter, "start", "end")
