"""Closing a service order with what was found at the meter, which goes on to billing."""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.db import transaction

from billing.errors import Refused
from billing.logins.models import User
from billing.metering.dates import spoken
from billing.metering.units import plain
from billing.models import Action, Meter, MeterInstallation, Service
from billing.models.orders import ServiceOrder
from billing.services.common import audit
from billing.services.common.actions import recording
from billing.services.common.locks import lock_accounts, lock_billing_data, of_services
from billing.services.common.signals import review_shut_offs
from billing.services.meters.reads import enter_read
from billing.services.money.fees import charge_fee
from billing.services.orders.absences import turn_off_fee
from billing.services.orders.ordering import ENDED_BY
from billing.services.past_due.shutting_off import note_reconnection, note_shut_off
from billing.services.records import moves
from billing.services.records.accounts import next_service_number
from billing.services.records.places import services_with

Kind = ServiceOrder.Kind
Status = ServiceOrder.Status

ACTIONS: dict[str, Action.Kind] = {
    Kind.MOVE_OUT: Action.Kind.MOVE_OUT,
    Kind.MOVE_IN: Action.Kind.MOVE_IN,
    Kind.EXCHANGE: Action.Kind.EXCHANGE,
}


@dataclass
class Found:
    on: date
    # By meter id.
    readings: Mapping[int, Decimal] = field(default_factory=dict)
    note: str = ""
    after_hours: bool = False
    new_meter: Meter | None = None
    first_reading: Decimal = Decimal(0)


def meters_of(order: ServiceOrder) -> list[Meter]:
    if order.kind in (Kind.MOVE_OUT, Kind.MOVE_IN):
        services = services_with(_last_service_there(order))
        return list(dict.fromkeys(meter for service in services for meter in moves.meters_left_by(service)))
    return moves.meters_left_by(order.service)


@transaction.atomic
def close_order(order: ServiceOrder, found: Found, *, today: date, actor: User | None) -> bool:
    """False if it was closed before. A withdrawn shut-off that was carried out all the same is recorded."""
    lock_billing_data(of_services([order.service_id]))
    lock_accounts([order.service.account_id])
    review_shut_offs([order.service.account_id], today)
    # Undoing a move or an exchange opens its order again.
    with recording(ACTIONS[order.kind], actor=actor) if order.kind in ACTIONS else nullcontext():
        return _close(order, found, today, actor)


def _close(order: ServiceOrder, found: Found, today: date, actor: User | None) -> bool:
    order.refresh_from_db()
    if order.status == Status.DONE:
        return False
    if not order.is_open and order.kind != Kind.SHUT_OFF:
        raise Refused(f"{order} was withdrawn.")
    if found.on > today:
        raise Refused(f"{spoken(found.on)} is in the future.")
    if order.kind in (Kind.SHUT_OFF, Kind.RECONNECT) and found.on < _earliest_day(order):
        raise Refused(f"It cannot have been done before {spoken(_earliest_day(order))}.")
    _check_season(order)
    was_allowed = order.status != Status.WITHDRAWN and found.on == order.due_on
    order.status = Status.DONE
    order.closed_on = found.on
    order.closed_by = actor
    read = [
        f"Meter {meter} read {plain(found.readings[meter.pk])}."
        for meter in meters_of(order)
        if meter.pk in found.readings
    ]
    order.outcome = " ".join([*read, found.note]).strip()
    order.save()
    description = f"{order} was done on {found.on}: {order.get_kind_display().lower()}."
    audit.record(
        "order.done", description, actor=actor, account_id=order.service.account_id, reason=found.note
    )
    if order.kind == Kind.MOVE_OUT:
        _move_out(order.service, found, today, actor, order.forwarding_address)
    elif order.kind == Kind.MOVE_IN:
        _move_in(order, found, today, actor)
    elif order.kind == Kind.EXCHANGE:
        _exchange(order, found, today, actor)
    else:
        _record_reads(order, found, today, actor)
    if order.kind == Kind.SHUT_OFF:
        note_shut_off(order, found.on, was_allowed=was_allowed, today=today, actor=actor)
    elif order.kind == Kind.RECONNECT:
        note_reconnection(order, after_hours=found.after_hours, today=today, actor=actor)
    elif order.kind == Kind.TURN_OFF:
        _charge_turn_off(order, today, actor)
    return True


def _check_season(order: ServiceOrder) -> None:
    if order.kind == Kind.TURN_ON and order.caution:
        raise Refused(order.caution)
    for first, second in ENDED_BY.items():
        if order.kind == second and (
            begun := order.service.orders.filter(kind=first, status=Status.OPEN).first()
        ):
            raise Refused(f"{begun} comes first. Close or withdraw that.")


def _charge_turn_off(order: ServiceOrder, today: date, actor: User | None) -> None:
    """One visit has one fee, however many meters it closes."""
    service = order.service
    if fee := turn_off_fee():
        reference = f"turn-off-{service.premises_id or service.number}-{order.due_on}"
        charge_fee(service.account, fee, today=today, actor=actor, reference=reference, service=service)


def _earliest_day(order: ServiceOrder) -> date:
    if order.kind == Kind.SHUT_OFF:
        return order.due_on
    return (order.case and order.case.shut_off_on) or order.service.start


def _record_reads(order: ServiceOrder, found: Found, today: date, actor: User | None) -> None:
    """Turning water off or on ends no bill. A re-read replaces that day's read, or is judged by its date."""
    is_reread = order.kind == Kind.REREAD
    if is_reread and not found.readings:
        raise Refused("Give the reading.")
    for meter in meters_of(order):
        has_read = meter.reads.filter(date=found.on, superseded=False).exists()
        if meter.pk in found.readings and (is_reread or not has_read):
            closes_period = None if is_reread else False
            reading = found.readings[meter.pk]
            enter_read(
                meter,
                found.on,
                reading,
                closes_period=closes_period,
                correct=is_reread,
                reason=str(order),
                today=today,
                actor=actor,
            )


def _move_out(
    service: Service,
    found: Found,
    today: date,
    actor: User | None,
    address: str = "",
    to_owner: bool | None = None,
) -> None:
    moves.move_out(
        service,
        found.on,
        found.readings,
        services=services_with(service),
        forwarding_address=address,
        to_owner=to_owner,
        today=today,
        actor=actor,
    )


def _move_in(order: ServiceOrder, found: Found, today: date, actor: User | None) -> None:
    """One visit serves both: whoever is still on record there moves out on the same readings."""
    assert order.arriving
    previous = _last_service_there(order)
    if previous.account_id == order.arriving.pk and not previous.end:
        raise Refused(f"{order.arriving.name} already has the service here. Withdraw this order.")
    if not previous.end and not previous.between_tenants:
        leaving = previous.orders.filter(kind=Kind.MOVE_OUT, status=Status.OPEN)
        address = "".join(leaving.values_list("forwarding_address", flat=True))
        leaving.update(
            status=Status.DONE,
            closed_on=found.on,
            closed_by=actor,
            outcome=f"Done with {str(order).lower()}.",
        )
        _move_out(previous, found, today, actor, address, to_owner=False)
    number = next_service_number(order.arriving.number)
    together = services_with(Service.objects.get(pk=previous.pk))
    moves.move_in(
        previous,
        order.arriving,
        found.on,
        found.readings,
        number=number,
        services=together,
        today=today,
        actor=actor,
    )


def _last_service_there(order: ServiceOrder) -> Service:
    """For a move-in, the owner may have taken over since it was ordered."""
    if order.kind != Kind.MOVE_IN or not order.service.premises_id:
        return order.service
    there = Service.objects.filter(premises=order.service.premises_id, between_tenants=True, end=None)
    return there.order_by("pk").first() or order.service


def _exchange(order: ServiceOrder, found: Found, today: date, actor: User | None) -> None:
    if len(found.readings) != 1 or not found.new_meter:
        raise Refused("Give the last reading of the one meter that came out, and the new meter's number.")
    [(meter_id, last_reading)] = found.readings.items()
    placed = MeterInstallation.objects.filter(service=order.service, meter=meter_id, end=None).first()
    if not placed:
        raise Refused("That meter is no longer on this service.")
    moves.exchange_meter(
        placed,
        found.new_meter,
        found.on,
        last_reading=last_reading,
        first_reading=found.first_reading,
        today=today,
        actor=actor,
    )
