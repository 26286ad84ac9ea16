"""Moving out, moving in, and exchanging a meter."""

from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import models, transaction

from billing.errors import Refused
from billing.logins.models import User
from billing.metering.units import channel_of
from billing.models import Account, Correction, Meter, MeterInstallation, Read, Service, ServiceTerms
from billing.services import audit
from billing.services.billing import Billed, bill_accounts
from billing.services.locks import lock_billing_data
from billing.services.reads import NewRead, record_reads
from billing.services.rebilling import rebill, stale_scope
from billing.services.staleness import mark_stale
from billing.services.terms import terms_on


@transaction.atomic
def move_out(
    service: Service,
    on: date,
    readings: Mapping[int, Decimal],
    *,
    today: date,
    forwarding_address: str = "",
    actor: User | None = None,
) -> Billed:
    """Ends the service with a reading for each meter id, and issues the final bill.

    Bills already issued past that day are rebilled. A final bill that is held is listed as an exception.
    """
    lock_billing_data()
    service.refresh_from_db()
    if service.end:
        raise Refused(f"Service {service.number} already ended on {service.end}.")
    _check_date(on, service.start + timedelta(days=1), today)
    if service.installations.filter(models.Q(start__gt=on) | models.Q(end__gt=on)).exists():
        raise Refused(f"A meter of this service was installed or removed after {on}.")
    installations = service.installations.filter(end=None)
    description = f"Service {service.number} ended on {on}."
    _record([_read(i.meter, on, readings) for i in installations], actor, description)
    installations.update(end=on)
    service.end = on
    service.save(update_fields=["end"])
    if forwarding_address:
        Account.objects.filter(pk=service.account_id).update(address=forwarding_address)
    audit.record("service.moved_out", description, actor=actor, account_id=service.account_id)
    if mark_stale({service.pk: on}, cause=Correction.Cause.MOVE, description=description, actor=actor):
        scope = {service.pk: stale_scope([service.account_id])[service.pk]}
        rebill(scope, today=today, reason=f"Service ended on {on}.", actor=actor)
    return bill_accounts([service.account_id], through=on, today=today, actor_id=actor.pk if actor else None)


@transaction.atomic
def move_in(
    previous: Service,
    account: Account,
    on: date,
    readings: Mapping[int, Decimal],
    *,
    number: str,
    today: date,
    actor: User | None = None,
) -> Service:
    """Starts a service where `previous` ended, with its place, meters and terms. The account may be new."""
    lock_billing_data()
    previous.refresh_from_db()
    if previous.end is None:
        raise Refused(f"Record the move-out from service {previous.number} first.")
    _check_date(on, previous.end, today)
    if account.pk is None:
        _save(account)
    place = ("address", "schedule_id", "cycle_id", "pressure_zone_id", "tax_jurisdiction_id")
    service = Service(number=number, account=account, start=on, **{n: getattr(previous, n) for n in place})
    _save(service)
    ServiceTerms.objects.create(
        service=service, effective_from=on, values=terms_on(previous, on), recorded_by=actor
    )
    meters = meters_left_by(previous)
    for meter in meters:
        _install(service, meter, on)
    description = f"Service {service.number} began on {on} at {service.address}."
    _record([_read(meter, on, readings) for meter in meters], actor, description)
    audit.record("service.moved_in", description, actor=actor, account_id=account.pk)
    return service


def meters_left_by(service: Service) -> list[Meter]:
    """The meters in place when the service ended; one exchanged that very day is gone."""
    last = list(service.installations.filter(end=service.end).select_related("meter"))
    arrived = [i for i in last if i.start == service.end]
    return [i.meter for i in (arrived if 2 * len(arrived) == len(last) else last)]


@transaction.atomic
def exchange_meter(
    installation: MeterInstallation,
    new_meter: Meter,
    on: date,
    *,
    last_reading: Decimal,
    first_reading: Decimal,
    today: date,
    closes_period: bool = False,
    actor: User | None = None,
) -> MeterInstallation:
    """The period's use is the sum of both meters' parts. The new meter may be unsaved."""
    lock_billing_data()
    installation.refresh_from_db()
    service, old_meter = installation.service, installation.meter
    if installation.end:
        raise Refused(f"Meter {old_meter.number} left this service on {installation.end}.")
    if new_meter.pk == old_meter.pk:
        raise Refused("The new meter must be another meter.")
    if channel_of(new_meter.unit) != channel_of(old_meter.unit):
        raise Refused(f"A meter in {new_meter.unit} cannot replace one in {old_meter.unit}.")
    _check_date(on, installation.start, today)
    if new_meter.pk is None:
        _save(new_meter)
    installation.end = on
    installation.save(update_fields=["end"])
    installed = _install(service, new_meter, on)
    closes = closes_period or old_meter.reads.filter(date=on, superseded=False, closes_period=True).exists()
    description = f"Meter {old_meter.number} was exchanged for {new_meter.number} on {on}."
    reads = [
        NewRead(old_meter.pk, on, last_reading, closes_period=closes),
        NewRead(new_meter.pk, on, first_reading),
    ]
    correction = _record(reads, actor, description)
    audit.record("meter.exchanged", description, actor=actor, account_id=service.account_id)
    mark_stale(
        {service.pk: on},
        cause=Correction.Cause.MOVE,
        description=description,
        actor=actor,
        correction=correction,
    )
    return installed


def _check_date(on: date, earliest: date, today: date) -> None:
    if on > today:
        raise Refused(f"{on} is in the future; record it once the meter has been read.")
    if on < earliest:
        raise Refused(f"The date must be {earliest} or later.")


def _read(meter: Meter, on: date, readings: Mapping[int, Decimal]) -> NewRead:
    if meter.pk in readings:
        return NewRead(meter.pk, on, readings[meter.pk])
    stored = meter.reads.filter(date=on, superseded=False).exclude(kind=Read.Kind.ESTIMATED).first()
    if stored is None:
        raise Refused(f"Give the reading of meter {meter.number} on {on}.")
    return NewRead(meter.pk, on, stored.reading)


def _record(reads: list[NewRead], actor: User | None, description: str) -> Correction | None:
    outcome = record_reads(reads, actor=actor, description=description)
    outcome.raise_if_refused()
    return outcome.correction


def _install(service: Service, meter: Meter, on: date) -> MeterInstallation:
    if elsewhere := meter.installations.exclude(end__lte=on).first():
        raise Refused(f"Meter {meter.number} serves {elsewhere.service.number} after {on}.")
    return MeterInstallation.objects.create(service=service, meter=meter, start=on)


def _save(row: models.Model) -> None:
    try:
        row.full_clean()
    except ValidationError as error:
        raise Refused(" ".join(error.messages)) from error
    row.save()
