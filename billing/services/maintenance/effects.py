"""For each kind of standing data: what an edit must respect, and which issued bills it may make wrong.

Each runs just after the edit is saved, in its transaction, so a refusal undoes it.
"""

from collections.abc import Callable
from datetime import date, timedelta
from typing import Any, NamedTuple

from django.db.models import Model, Q

from billing.errors import Refused
from billing.metering.units import channel_of
from billing.models import (
    Contract,
    Correction,
    DemandHistory,
    Meter,
    MeterInstallation,
    PressureZone,
    Service,
    TaxRate,
)
from billing.models.droughts import DroughtSpell
from billing.services.common.staleness import ALWAYS, mark_meters_stale, mark_services_stale, mark_stale


class Edit(NamedTuple):
    """No old record for an addition, and no new one for a deletion."""

    old: Any
    new: Any
    # What `mark_stale` takes.
    details: dict[str, Any]

    @property
    def sides(self) -> list[Any]:
        return [record for record in (self.old, self.new) if record]

    def changes(self, *names: str) -> bool:
        return len(self.sides) == 1 or any(getattr(self.old, n) != getattr(self.new, n) for n in names)

    def mark_services(self, day_of: Callable[[Any], date | None]) -> Correction | None:
        """Marks the bills that cover any day from each side's day on."""
        since: dict[int, date] = {}
        for record in self.sides:
            if day := day_of(record):
                key = record.pk if isinstance(record, Service) else record.service_id
                since[key] = min(_after(day), since.get(key, date.max))
        return mark_stale(since, **self.details)


def _meter(edit: Edit) -> Correction | None:
    meter = edit.new
    if not edit.old or not meter or not edit.changes("unit", "dials", "multiplier"):
        return None
    if channel_of(meter.unit) != channel_of(edit.old.unit) and meter.interval_days.exists():
        raise Refused(f"The meter has interval data in {edit.old.unit}, so it cannot measure {meter.unit}.")
    if read := meter.reads.filter(superseded=False, reading__gte=10**meter.dials).first():
        raise Refused(f"The read of {read.date} does not fit {meter.dials} dials. Correct it first.")
    for placed in meter.installations.all():
        _check_channel(placed)
    return mark_meters_stale({meter.pk: (ALWAYS, date.max)}, **edit.details)


def _installation(edit: Edit) -> Correction | None:
    if placed := edit.new:
        service = placed.service
        if placed.start < service.start or (service.end and (placed.end or date.max) > service.end):
            until = f" to {service.end}" if service.end else ""
            raise Refused(f"The dates must lie within the service's, from {service.start}{until}.")
        _check_alone(placed)
        _check_channel(placed)
    return edit.mark_services(
        lambda one: one.start if edit.changes("service", "meter", "start", "role") else one.end
    )


def _service(edit: Edit) -> Correction | None:
    old, service = edit.old, edit.new
    if not old or not service:
        return None
    if edit.changes("start", "end"):
        _move_dates(old, service)
    if edit.changes(
        "start", "schedule_id", "pressure_zone_id", "tax_jurisdiction_id", "billed_elsewhere_through"
    ):
        return edit.mark_services(lambda _: ALWAYS)
    return edit.mark_services(lambda one: one.end) if edit.changes("end") else None


def _move_dates(old: Service, service: Service) -> None:
    """Meters and first terms that began or ended with the service still do."""
    for placed in service.installations.select_related("meter"):
        if placed.start == old.start:
            placed.start = service.start
        if placed.end == old.end:
            placed.end = service.end
        end = placed.end or date.max
        if not service.start <= placed.start <= end <= (service.end or date.max):
            raise Refused(f"Meter {placed.meter} was installed or removed outside the new dates.")
        _check_alone(placed)
        placed.save(update_fields=["start", "end"])
    first = service.terms.filter(superseded=False).order_by("effective_from").first()
    if first and first.effective_from > service.start:
        first.effective_from = service.start
        first.save(update_fields=["effective_from"])


def _zone(edit: Edit) -> Correction | None:
    if zone := edit.new:
        if other := PressureZone.objects.exclude(pk=zone.pk).filter(first_name__iexact=zone.name).first():
            raise Refused(f"Rates still know {other} by that name. Choose another.")
        if edit.old and edit.changes("name") and not zone.first_name:
            zone.first_name = edit.old.name
            zone.save(update_fields=["first_name"])
    if not edit.old or not edit.new or not edit.changes("elevation_designator"):
        return None
    return mark_services_stale(edit.new.services.all(), ALWAYS, **edit.details)


def _tax_rate(edit: Edit) -> Correction | None:
    services = Service.objects.filter(tax_jurisdiction__in=[rate.jurisdiction_id for rate in edit.sides])
    return mark_services_stale(services, _after(min(r.effective_from for r in edit.sides)), **edit.details)


def _drought(edit: Edit) -> Correction | None:
    if spell := edit.new:
        others = DroughtSpell.objects.filter(schedule=spell.schedule_id).exclude(pk=spell.pk)
        at_once = others.filter(
            Q(through=None) | Q(through__gte=spell.start), start__lte=spell.through or date.max
        )
        if other := at_once.first():
            raise Refused(f"{other} is on for some of those days. Give it its last day first.")
    if edit.changes("schedule_id", "stage", "start"):
        since = min(each.start for each in edit.sides)
    else:
        since = min(each.spell.end for each in edit.sides)
    services = Service.objects.ever_on([each.schedule_id for each in edit.sides])
    return mark_services_stale(services, _after(since), **edit.details)


def _contract(edit: Edit) -> Correction | None:
    if (contract := edit.new) and (other := _overlapping(contract, contract.service.contracts)):
        raise Refused(f"The service has another contract in that time, from {other.start}.")
    if not edit.changes(
        "service", "start", "end", "board_approved_on", "single_phase_motor_hp", "motor_approved_on"
    ):
        return None
    return edit.mark_services(lambda one: one.start)


def _demand_history(edit: Edit) -> Correction | None:
    return edit.mark_services(lambda one: one.period_end)


def _overlapping(record: Any, others: Any) -> Any:
    later_end = Q(end=None) | Q(end__gt=record.start)
    return others.exclude(pk=record.pk).filter(later_end, start__lt=record.end or date.max).first()


def _check_alone(placed: MeterInstallation) -> None:
    """A meter is one service's own at a time, and serves any service in one way only."""
    same_service = Q(service=placed.service_id)
    rivals = placed.meter.installations.filter(
        same_service | Q(role="own") if placed.role == "own" else same_service
    )
    if other := _overlapping(placed, rivals):
        raise Refused(f"Meter {placed.meter} is on service {other.service.number} from {other.start}.")


def _check_channel(placed: MeterInstallation) -> None:
    for other in placed.service.installations.select_related("meter"):
        if channel_of(other.meter.unit) != channel_of(placed.meter.unit):
            raise Refused(f"The service's meter {other.meter} measures {other.meter.get_unit_display()}.")


def _after(day: date) -> date:
    return min(day, date.max - timedelta(days=1)) + timedelta(days=1)


EFFECTS: dict[type[Model], Callable[[Edit], Correction | None]] = {
    Contract: _contract,
    DemandHistory: _demand_history,
    DroughtSpell: _drought,
    Meter: _meter,
    MeterInstallation: _installation,
    PressureZone: _zone,
    Service: _service,
    TaxRate: _tax_rate,
}
