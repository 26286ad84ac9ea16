"""Finds the periods that a service's reads close, and the reads that are missing."""

from collections.abc import Sequence
from datetime import date, timedelta
from fractions import Fraction

from billing.metering import estimates
from billing.metering.periods import (
    MissingRead,
    Period,
    ReadFault,
    Reading,
    Register,
    first_read_date,
    next_read_date,
    periods,
)
from billing.metering.units import channel_of, convert
from billing.models import Read, Utility
from billing.services.pipeline.drafting import Work
from billing.services.pipeline.holds import Hold, Kind
from billing.services.pipeline.loading import ServiceData, load_history, load_readings
from billing.services.reads import NewRead, store_reads


def find_periods(service: ServiceData, through: date, utility: Utility, *, grace_days: int | None) -> Work:
    """With `grace_days`, a read that was expected that long before `through` is missing."""
    found: list[Period] = []
    start = service.billed_through or first_read_date(service.registers)
    try:
        if start:
            found.extend(
                periods(
                    service.registers,
                    start,
                    through,
                    final=service.end,
                    rollover_percent=utility.rollover_percent,
                )
            )
        if grace_days is not None:
            _expect_read(service, found[-1].end if found else start, through - timedelta(days=grace_days))
    except ReadFault as fault:
        return Work(service, found, Hold.for_read(fault))
    return Work(service, found)


def estimate_missing_reads(work: Sequence[Work], through: date, utility: Utility) -> list[Work]:
    """Stores an estimate for each missing read that history allows, and finds the periods again."""
    lacking = [item.service for item in work if item.hold and item.hold.kind == Kind.MISSING_READ]
    load_history(lacking)
    load_readings([(register, register.start) for service in lacking for register in service.registers])
    made, updated = [], []
    for item in work:
        while item.hold and item.hold.kind == Kind.MISSING_READ:
            if not (read := estimate(item.service, item.hold.meter_id, item.hold.day, utility)):
                break
            made.append(read)
            item = find_periods(item.service, through, utility, grace_days=0)
        updated.append(item)
    store_reads(made, superseding=(), actor=None)
    return updated


def estimate(service: ServiceData, meter_id: int | None, day: date, utility: Utility) -> NewRead | None:
    """Needs the service's history and all of its reads. A first or last read is never estimated."""
    in_place = [register for register in service.registers if register.serves(day)]
    register = next((r for r in in_place if r.meter_id == meter_id and r.end != day), None)
    earlier = [known for known in register.readings if known < day] if register else []
    if not register or not earlier or day in register.readings:
        return None
    last = register.readings[max(earlier)]
    stretches = estimates.measured_stretches(register, utility.rollover_percent)
    if len(in_place) == 1:
        stretches = _before_exchange(service, register) + stretches
    steps = estimates.expected_use(stretches, last.date, day)
    if steps is None:
        return None
    register.readings[day] = estimates.estimated_reading(register, last, day, steps)
    return _as_new(register, register.readings[day])


def revise_estimates(services: Sequence[ServiceData], utility: Utility) -> dict[int, date]:
    """Supersedes estimates that an actual read has proved wrong. Gives each service's earliest."""
    load_readings([(register, register.start) for service in services for register in service.registers])
    since: dict[int, date] = {}
    revised = []
    for service in services:
        for register in service.registers:
            for reading in estimates.revised_estimates(register, utility.rollover_percent):
                revised.append(_as_new(register, reading))
                since[service.id] = min(reading.date, since.get(service.id, reading.date))
    if revised:
        keys = {(read.meter_id, read.date) for read in revised}
        stored = Read.objects.filter(meter__among={key[0] for key in keys}, superseded=False)
        old = [pk for pk, *key in stored.values_list("pk", "meter", "date") if tuple(key) in keys]
        store_reads(revised, superseding=old, actor=None)
    return since


def has_estimate(service: ServiceData) -> bool:
    return any(r.estimated for register in service.registers for r in register.readings.values())


def _expect_read(service: ServiceData, last: date | None, by: date) -> None:
    if last is None:
        if service.start <= by:
            raise MissingRead(service.start, next(iter(service.registers), None))
        return
    expected = next_read_date(last, int(service.own_terms_on(last).get("cycle_months", 1)), service.read_day)
    if expected > by or (service.end and expected >= service.end):
        return
    in_place = [register for register in service.registers if register.serves(expected)]
    # A read that came late, after the date billed through, is not missing.
    if not any(day > last and r.closes_period for m in in_place for day, r in m.readings.items()):
        raise MissingRead(expected, next(iter(in_place), None))


def _before_exchange(service: ServiceData, register: Register) -> list[estimates.Stretch]:
    """The service's billed use before this meter came, in this register's steps."""
    step = convert(register.multiplier, register.unit, channel_of(register.unit))
    return [
        estimates.Stretch(bill.start, bill.end, Fraction(bill.usage) / step)
        for bill in service.history or ()
        if bill.end <= register.start and not bill.estimated
    ]


def _as_new(register: Register, reading: Reading) -> NewRead:
    return NewRead(register.meter_id, *reading)
