"""Moving out, moving in, and exchanging a meter."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models, transaction
from django.db.models import QuerySet

from billing.errors import Refused
from billing.logins.models import User
from billing.metering.chain import steps_between
from billing.metering.dates import spoken
from billing.metering.units import channel_of, plain
from billing.models import (
    Account,
    Action,
    Bill,
    Correction,
    Meter,
    MeterInstallation,
    Read,
    Service,
    ServiceTerms,
    Utility,
)
from billing.models.orders import ServiceOrder
from billing.services.common import audit
from billing.services.common.actions import describe, recorded
from billing.services.common.locks import lock_billing_data, of_services
from billing.services.common.signals import review_accounts
from billing.services.common.staleness import mark_stale
from billing.services.customers.terms import term_inputs, terms_on
from billing.services.issuing.billing import Billed, bill_accounts
from billing.services.issuing.rebilling import CHANGED_SINCE_PREVIEW, Rebill, rebill
from billing.services.meters.reads import NewRead, record_reads
from billing.services.pipeline.writing import write_final_statement
from billing.services.programs.budgets import settle_ended_budgets
from billing.services.programs.deposits import require_by_rule, return_to_final_bills
from billing.services.records.accounts import next_service_number
from billing.services.records.places import moving_together, services_with
from tariffs.catalog import published_versions
from tariffs.engine.measures import AVERAGES
from tariffs.guide.budgets import OWN_BUDGET, PEOPLE

Role = MeterInstallation.Role
PLACE_FIELDS = ("address", "premises_id", "cycle_id", "pressure_zone_id", "tax_jurisdiction_id")


@dataclass
class MovedOut(Billed):
    # Of the bills that were issued for days after the move-out.
    rebilled: Rebill = field(default_factory=Rebill)
    ended: Sequence[Service] = ()
    # The owner's, until the next tenant.
    handed_over: Sequence[Service] = ()


@recorded(Action.Kind.MOVE_OUT)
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
    services: Sequence[Service] | None = None,
    to_owner: bool | None = None,
) -> MovedOut:
    """Ends the place's `services`, or those `moving_together`, with a reading by meter id, and bills them.

    Bills already issued past that day are rebilled, and no others; `expect` confirms a preview of that.
    A final bill that is held is listed as an exception. A preview keeps nothing.
    """
    lock_billing_data(of_services([service.pk]))
    service.refresh_from_db()
    if service.end:
        raise Refused(f"Service {service.number} already ended on {service.end}.")
    ending = _chosen(service, services, readings)
    for each in ending:
        _check_date(on, each.start + timedelta(days=1), today)
        if each.installations.filter(models.Q(start__gt=on) | models.Q(end__gt=on)).exists():
            raise Refused(f"A meter of this service was installed or removed after {on}.")
    last = bills_after(service, on, ending).order_by("end").last()
    if last and actor and not actor.has_perm("billing.rebill"):
        raise Refused(
            f"The service is billed up to {last.end}, so a move-out on {on} would reverse issued bills. "
            "Ask a billing clerk to record it."
        )
    owner = _owner_to_take_over(service, ending, to_owner)
    _end(ending, on, readings, actor)
    if forwarding_address:
        Account.objects.filter(pk=service.account_id).update(address=forwarding_address)
    settle_ended_budgets([service.account_id], today=today, actor=actor)
    return_to_final_bills([service.account_id], today=today, actor=actor)
    review_accounts([service.account_id], today)
    rebilled = _rebill_after(ending, on, today, actor) if last else Rebill()
    if expect is not None and rebilled.changes and rebilled.fingerprint != expect:
        raise Refused(CHANGED_SINCE_PREVIEW)
    billed = bill_accounts(
        [service.account_id], through=on, today=today, actor_id=actor.pk if actor else None
    )
    if ending[0].bills.live().filter(end=on, final=False).exists():
        billed.statement_ids.append(write_final_statement(ending[0], bill_date=today))
    handed_over = _begin(ending, owner, on, {}, "", actor, between_tenants=True) if owner else []
    words = f"{service.account.name} moved out of {service.address or service.number} on {spoken(on)}."
    describe(words, service.account_id, rights=["rebill"] if last else [])
    if preview:
        transaction.set_rollback(True)
        for each in ending:
            each.end = None
    return MovedOut(**vars(billed), rebilled=rebilled, ended=ending, handed_over=handed_over)


def bills_after(service: Service, on: date, services: Sequence[Service] | None = None) -> QuerySet[Bill]:
    """Those that a move-out on this day would reverse."""
    return Bill.objects.live().filter(service__in=services or moving_together(service, ()), end__gt=on)


def _chosen(
    service: Service, services: Sequence[Service] | None, meter_ids: Collection[int]
) -> list[Service]:
    if services is None:
        return moving_together(service, meter_ids)
    ids = {each.pk for each in services}
    chosen = [service if each == service else each for each in services_with(service) if each.pk in ids]
    if not chosen or len(chosen) < len(ids):
        raise Refused("Choose from the services that this customer has at the place.")
    shared = MeterInstallation.objects.filter(service__in=services_with(service), role=Role.SHARED, end=None)
    owned = MeterInstallation.objects.filter(service__among=ids, role=Role.OWN).values("meter")
    if left := shared.filter(meter__in=owned).exclude(service__among=ids).first():
        raise Refused(f"Service {left.service.number} is billed on meter {left.meter}, so it must end too.")
    return chosen


def _owner_to_take_over(service: Service, ending: Sequence[Service], asked: bool | None) -> Account | None:
    """Unasked, only when the tenant leaves altogether, and not when one service is canceled."""
    premises = service.premises
    owner = premises.owner if premises and premises.owner_id != service.account_id else None
    if asked and not owner:
        raise Refused("The place has no other owner on record to take over its services.")
    if asked is None:
        asked = bool(premises and premises.reverts_to_owner) and len(ending) == len(services_with(service))
    return owner if asked else None


def _end(services: Sequence[Service], on: date, readings: Mapping[int, Decimal], actor: User | None) -> None:
    installations = MeterInstallation.objects.filter(service__in=services, end=None)
    meters = dict.fromkeys(placed.meter for placed in installations.order_by("pk"))
    _record([_read(meter, on, readings) for meter in meters], actor, _ended(services[0], on))
    installations.update(end=on)
    for service in services:
        service.end = on
        service.save(update_fields=["end"])
        audit.record("service.moved_out", _ended(service, on), actor=actor, account_id=service.account_id)
    seasonal = ServiceOrder.objects.filter(
        service__in=services, kind__in=ServiceOrder.SEASONAL, status="open"
    )
    seasonal.update(status=ServiceOrder.Status.WITHDRAWN, closed_on=on, outcome="The customer moved out.")


def _ended(service: Service, on: date) -> str:
    return f"Service {service.number} ended on {on}."


def _rebill_after(services: Sequence[Service], on: date, today: date, actor: User | None) -> Rebill:
    scope = {service.pk: on + timedelta(days=1) for service in services}
    mark_stale(scope, cause=Correction.Cause.MOVE, description=_ended(services[0], on), actor=actor)
    return rebill(scope, today=today, reason=f"Service ended on {on}.", actor=actor)


@recorded(Action.Kind.MOVE_IN)
def move_in(
    previous: Service,
    account: Account,
    on: date,
    readings: Mapping[int, Decimal],
    *,
    number: str,
    today: date,
    actor: User | None = None,
    services: Sequence[Service] | None = None,
) -> Service:
    """Starts services where `previous` and those with it ended, with their place, meters and terms.

    The account may be new. The owner's time between tenants ends, with its final bill.
    """
    lock_billing_data()
    previous.refresh_from_db()
    if previous.end is None and not previous.between_tenants:
        raise Refused(f"Record the move-out from service {previous.number} first.")
    _check_date(on, previous.end or previous.start, today)
    before = _chosen(previous, services, readings)
    if account.pk is None:
        _save(account)
    owners = Service.objects.filter(premises=previous.premises_id or 0, between_tenants=True, end=None)
    if interim := list(owners.order_by("pk")):
        _check_date(on, interim[0].start, today)
        if on > interim[0].start:
            move_out(interim[0], on, readings, today=today, actor=actor, services=interim, to_owner=False)
            before = list(Service.objects.filter(pk__in=[each.pk for each in interim]).order_by("pk"))
        else:
            before = _withdraw(interim, actor)
    begun = _begin(before, account, on, readings, number, actor)
    require_by_rule(begun, today=today, actor=actor)
    describe(f"{account.name} moved in at {previous.address or previous.number} on {spoken(on)}.", account.pk)
    return begun[0]


def _withdraw(interim: Sequence[Service], actor: User | None) -> list[Service]:
    """The next tenant came on the day that the last left, so the owner never had them. Gives the last's."""
    first = interim[0]
    if Bill.objects.filter(service__in=interim).exists():
        raise Refused(f"The owner was billed from {first.start}, so the move-in must be on a later day.")
    schedule_ids = [each.schedule_id for each in interim]
    ended = Service.objects.filter(premises=first.premises_id, end=first.start).order_by("pk")
    try:
        for service in interim:
            service.exceptions.all().delete()
            service.orders.update(service=ended.first())
            service.installations.all().delete()
            service.terms.all().delete()
            service.delete()
    except models.ProtectedError as error:
        raise Refused(
            f"The owner's service has records, so the move-in must be after {first.start}."
        ) from error
    description = f"The services at {first.address} went straight to the next tenant on {first.start}."
    audit.record("service.withdrawn", description, actor=actor, account_id=first.account_id)
    return [each for each in ended if each.schedule_id_on(first.start) in schedule_ids]


def _begin(
    before: Sequence[Service],
    account: Account,
    on: date,
    readings: Mapping[int, Decimal],
    number: str,
    actor: User | None,
    *,
    between_tenants: bool = False,
) -> list[Service]:
    begun: list[Service] = []
    first_reads: dict[int, NewRead] = {}
    for previous in before:
        service = Service(
            number=number if number and not begun else next_service_number(account.number),
            account=account,
            start=on,
            schedule_id=previous.schedule_id_on(on),
            between_tenants=between_tenants,
            **{name: getattr(previous, name) for name in PLACE_FIELDS},
        )
        _save(service)
        begun.append(service)
        terms = _terms_of_place(previous, service.schedule_id, on)
        ServiceTerms.objects.create(service=service, effective_from=on, values=terms, recorded_by=actor)
        for placed in _installations_left_by(previous):
            _install(service, placed.meter, on, placed.role)
            first_reads[placed.meter_id] = _read(placed.meter, on, readings)
            _check_not_behind(placed.meter, first_reads[placed.meter_id], previous.end or on)
        audit.record("service.moved_in", _began(service), actor=actor, account_id=account.pk)
    _record(list(first_reads.values()), actor, _began(begun[0]))
    _turn_back_on(begun[0], actor)
    return begun


def _turn_back_on(service: Service, actor: User | None) -> None:
    """The last customer's shut-off or turn-off is not the next one's to live with."""
    Kind = ServiceOrder.Kind
    kinds = (Kind.SHUT_OFF, Kind.RECONNECT, Kind.TURN_OFF, Kind.TURN_ON)
    there = ServiceOrder.objects.filter(service__premises=service.premises_id or 0, kind__in=kinds)
    last = there.filter(status=ServiceOrder.Status.DONE).order_by("closed_on", "pk").last()
    is_off = last and last.kind in (Kind.SHUT_OFF, Kind.TURN_OFF)
    if is_off and not service.between_tenants and not there.filter(status=ServiceOrder.Status.OPEN).exists():
        service.orders.create(
            kind=ServiceOrder.Kind.RECONNECT, due_on=service.start, is_free=True, created_by=actor
        )


def _began(service: Service) -> str:
    return f"Service {service.number} began on {service.start} at {service.address}."


def _terms_of_place(previous: Service, schedule_id: int, on: date) -> dict[str, Any]:
    """The last household's size, water budget and winter average are not the next one's."""
    inputs = (
        item for version in published_versions().get(schedule_id, ()) for item in version.inputs.values()
    )
    personal = {item.fallback for item in inputs if item.measure in AVERAGES}
    personal |= {PEOPLE, OWN_BUDGET}
    personal &= {name for name, item in term_inputs(schedule_id).items() if not item.required}
    return {name: value for name, value in terms_on(previous, on).items() if name not in personal}


def meters_left_by(service: Service) -> list[Meter]:
    return [placed.meter for placed in _installations_left_by(service)]


def _installations_left_by(service: Service) -> list[MeterInstallation]:
    """Those in place when the service ended; a meter exchanged that very day is gone."""
    left: list[MeterInstallation] = []
    for role in Role:
        last = list(service.installations.filter(end=service.end, role=role).select_related("meter"))
        arrived = [placed for placed in last if placed.start == service.end]
        left += arrived if 2 * len(arrived) == len(last) else last
    return left


def meter_as_given(details: Mapping[str, Any]) -> Meter:
    """The stored meter of that number, which must agree with the rest; or else an unsaved one."""
    known = Meter.objects.filter(number=details["number"]).first()
    if known and any(getattr(known, name) != value for name, value in details.items()):
        raise Refused(
            f"Meter {known.number} is on record in {known.get_unit_display()}, with {known.dials} dials "
            f"and a multiplier of {plain(known.multiplier)}."
        )
    return known or Meter(**details)


@recorded(Action.Kind.EXCHANGE)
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
    lock_billing_data(of_services([installation.service_id]))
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
    new_meter.route = old_meter.route
    new_meter.route_order = old_meter.route_order
    new_meter.save(update_fields=["route", "route_order"])
    Meter.objects.filter(pk=old_meter.pk).update(route="", route_order=None)
    # Every service that is billed on the meter goes over to the new one.
    serving = list(old_meter.installations.filter(end=None))
    replacements = {}
    for placed in serving:
        placed.end = max(on, placed.start)
        placed.save(update_fields=["end"])
        replacements[placed.pk] = _install(placed.service, new_meter, placed.end, placed.role)
    installation.refresh_from_db()
    # The exchange itself ends no bill; a read that is already stored for that day stays what it was.
    closes = closes_period or (None if old_meter.reads.filter(date=on, superseded=False).exists() else False)
    description = f"Meter {old_meter.number} was exchanged for {new_meter.number} on {on}."
    reads = [
        NewRead(old_meter.pk, on, last_reading, closes_period=closes),
        NewRead(new_meter.pk, on, first_reading),
    ]
    correction = _record(reads, actor, description)
    describe(f"Meter {old_meter} was exchanged for {new_meter} on {spoken(on)}.", service.account_id)
    audit.record("meter.exchanged", description, actor=actor, account_id=service.account_id)
    mark_stale(
        {placed.service_id: on for placed in serving},
        cause=Correction.Cause.MOVE,
        description=description,
        actor=actor,
        correction=correction,
    )
    return replacements[installation.pk]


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


def _install(service: Service, meter: Meter, on: date, role: str) -> MeterInstallation:
    elsewhere = meter.installations.filter(role=Role.OWN).exclude(end__lte=on).first()
    if elsewhere and role == Role.OWN:
        raise Refused(f"Meter {meter.number} serves {elsewhere.service.number} after {on}.")
    return MeterInstallation.objects.create(service=service, meter=meter, start=on, role=role)


def _save(row: models.Model) -> None:
    try:
        row.full_clean()
    except ValidationError as error:
        raise Refused(" ".join(error.messages)) from error
    row.save()
