"""Moving out, moving in, and exchanging a meter."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import models, transaction
from django.db.models import QuerySet

from billing.errors import Refused
from billing.logins.models import User
from billing.metering.chain import steps_between
from billing.metering.units import channel_of, plain
from billing.models import (
    Account,
    Bill,
    Correction,
    Meter,
    MeterInstallation,
    Read,
    Service,
    ServiceTerms,
    Utility,
)
from billing.services.common import audit
from billing.services.common.locks import lock_billing_data
from billing.services.common.staleness import mark_stale
from billing.services.customers.terms import terms_on
from billing.services.issuing.billing import Billed, bill_accounts
from billing.services.issuing.rebilling import CHANGED_SINCE_PREVIEW, Rebill, rebill
from billing.services.meters.reads import NewRead, record_reads
from billing.services.pipeline.writing import write_final_statement


@dataclass
class MovedOut(Billed):
    # Of the bills that were issued for days after the move-out.
    rebilled: Rebill = field(default_factory=Rebill)


@transaction.atomic
def move_out(
    service: Service,
    on: date,
    readings: Mapping[int, Decimal],
    *,
    today: date,
    forwarding_address: str = "",
    actor: User | None = None,
    preview: bool = False,
    expect: str | None = None,
) -> MovedOut:
    """Ends the service with a reading for each meter id, and issues the final bill.

    Bills already issued past that day are rebilled, and no others; `expect` confirms a preview of that.
    A final bill that is held is listed as an exception. A preview keeps nothing.
    """
    lock_billing_data()
    service.refresh_from_db()
    if service.end:
        raise Refused(f"Service {service.number} already ended on {service.end}.")
    _check_date(on, service.start + timedelta(days=1), today)
    if service.installations.filter(models.Q(start__gt=on) | models.Q(end__gt=on)).exists():
        raise Refused(f"A meter of this service was installed or removed after {on}.")
    last = bills_after(service, on).order_by("end").last()
    if last and actor and not actor.has_perm("billing.rebill"):
        raise Refused(
            f"The service is billed up to {last.end}, so a move-out on {on} would reverse issued bills. "
            "Ask a billing clerk to record it."
        )
    description = f"Service {service.number} ended on {on}."
    _end(service, on, readings, description, actor)
    if forwarding_address:
        Account.objects.filter(pk=service.account_id).update(address=forwarding_address)
    rebilled = _rebill_after(service, on, description, today, actor) if last else Rebill()
    if expect is not None and rebilled.changes and rebilled.fingerprint != expect:
        raise Refused(CHANGED_SINCE_PREVIEW)
    billed = bill_accounts(
        [service.account_id], through=on, today=today, actor_id=actor.pk if actor else None
    )
    if service.bills.live().filter(end=on, final=False).exists():
        billed.statement_ids.append(write_final_statement(service, bill_date=today))
    if preview:
        transaction.set_rollback(True)
        service.end = None
    return MovedOut(**vars(billed), rebilled=rebilled)


def bills_after(service: Service, on: date) -> QuerySet[Bill]:
    """Those that a move-out on this day would reverse."""
    return Bill.objects.live().filter(service=service, end__gt=on)


def _end(
    service: Service, on: date, readings: Mapping[int, Decimal], description: str, actor: User | None
) -> None:
    installations = service.installations.filter(end=None)
    _record([_read(placed.meter, on, readings) for placed in installations], actor, description)
    installations.update(end=on)
    service.end = on
    service.save(update_fields=["end"])
    audit.record("service.moved_out", description, actor=actor, account_id=service.account_id)


def _rebill_after(service: Service, on: date, description: str, today: date, actor: User | None) -> Rebill:
    scope = {service.pk: on + timedelta(days=1)}
    mark_stale(scope, cause=Correction.Cause.MOVE, description=description, actor=actor)
    return rebill(scope, today=today, reason=f"Service ended on {on}.", actor=actor)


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
    first_reads = [_read(meter, on, readings) for meter in meters]
    for meter, read in zip(meters, first_reads, strict=True):
        _check_not_behind(meter, read, previous.end)
    _record(first_reads, actor, description)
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
    # The exchange itself ends no bill; a read that is already stored for that day stays what it was.
    closes = closes_period or (None if old_meter.reads.filter(date=on, superseded=False).exists() else False)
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


def _check_not_behind(meter: Meter, first: NewRead, moved_out: date) -> None:
    last = meter.reads.filter(date=moved_out, superseded=False).first()
    if (
        last
        and steps_between(last.reading, first.reading, meter.dials, Utility.current().rollover_percent) < 0
    ):
        raise Refused(
            f"Meter {meter.number} read {plain(last.reading)} at the move-out on {last.date}, so it cannot "
            f"read {plain(first.reading)} now: both customers would pay for the same water. "
            "Check this reading, or correct that one first."
        )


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
