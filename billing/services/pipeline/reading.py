"""Finds the periods that a service's reads close, and the reads that are missing."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from fractions import Fraction

from django.utils import timezone

from billing.metering import estimates
from billing.metering.dates import add_months
from billing.metering.periods import (
    MissingRead,
    Period,
    ReadFault,
    Reading,
    Register,
    period_ends,
    periods,
)
from billing.metering.units import channel_of, convert
from billing.models import Read, Utility
from billing.services.meters.reads import NewRead, said_outright, store_reads
from billing.services.pipeline.drafting import Work, draft_bills
from billing.services.pipeline.holds import Hold, Kind
from billing.services.pipeline.loading import ServiceData, load_earlier_readings, load_history

# For each of a service's registers, the estimates that change.
Settlement = list[list[Reading]]


def find_periods(service: ServiceData, through: date, utility: Utility, *, grace_days: int | None) -> Work:
    """With `grace_days`, a read that was expected that long before `through` is missing."""
    found: list[Period] = []
    start = service.opening_day
    try:
        for kept in service.kept:
            if start and start < kept.start:
                found.extend(_periods(service, start, kept.start, utility))
            start = kept.end
        if start:
            found.extend(_periods(service, start, through, utility))
        if grace_days is not None:
            _expect_read(service, found[-1].end if found else start, through - timedelta(days=grace_days))
    except ReadFault as fault:
        return Work(service, found, Hold.for_read(fault))
    return Work(service, found)


def ends_of_periods(service: ServiceData, start: date) -> list[date]:
    """Where the stored reads end the service's bills from a day on, whether or not they can be billed."""
    return period_ends(
        service.registers,
        start,
        date.max,
        final=service.end,
        cycle_months=service.half_months_to_close,
        billed_to=service.rebilled_to,
    )


def estimate_missing_reads(work: Sequence[Work], through: date, utility: Utility) -> list[Work]:
    """Stores an estimate for each missing read that history allows, and finds the periods again."""
    lacking = [item.service for item in work if item.hold and item.hold.kind == Kind.MISSING_READ]
    load_history(lacking)
    load_earlier_readings(lacking)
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
    if not register or register.shared or not earlier or day in register.readings:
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


def revise_estimates(
    services: Sequence[ServiceData], utility: Utility, *, today: date | None = None
) -> dict[int, date]:
    """Settles the estimates that an actual read follows, in hand and in store. Gives each service's earliest.

    They stay if they lie between the actual reads and cost no more than the water spread by days.
    """
    today = today or timezone.localdate()
    choices = {service.id: _settlements(service, utility, today) for service in services}
    costs: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for at in range(max(map(len, choices.values()), default=0)):
        trials = [
            find_periods(_with(service, choices[service.id][at]), date.max, utility, grace_days=None)
            for service in services
            if len(choices[service.id]) > max(at, 1)
        ]
        draft_bills(trials, bill_date=today)
        for trial in trials:
            cents = sum(draft.quote.cents for draft in trial.drafts)
            costs[trial.service.id].append((-len(trial.drafts), cents))
    since: dict[int, date] = {}
    revised = []
    for service in services:
        tried = costs[service.id]
        chosen = choices[service.id][tried.index(min(tried)) if tried else 0]
        for register, readings in zip(service.registers, chosen, strict=True):
            for reading in readings:
                register.readings[reading.date] = reading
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


def _periods(service: ServiceData, start: date, through: date, utility: Utility) -> Iterator[Period]:
    return periods(
        service.registers,
        start,
        through,
        final=service.end,
        rollover_percent=utility.rollover_percent,
        cycle_months=service.half_months_to_close,
        billed_to=service.rebilled_to,
        deducts=service.deducts,
    )


def _settlements(service: ServiceData, utility: Utility, today: date) -> list[Settlement]:
    """The different ways to settle, the one that changes least first."""
    percent = utility.rollover_percent
    # A shared meter's estimates are for its own service to settle.
    registers = [replace(each, readings={}) if each.shared else each for each in service.registers]
    least = [estimates.revised_estimates(register, percent) for register in registers]
    spread = zip(*(estimates.spread_estimates(each, percent) for each in registers), strict=True)
    ways = [least, *map(list, spread)]
    if utility.back_billing_months is not None:
        # Left as they are, such old estimates would move water from beyond the limit into a new bill.
        earliest = add_months(today, -utility.back_billing_months)
        if any(reading.date <= earliest for readings in ways[1] for reading in readings):
            del ways[0]
    return [way for at, way in enumerate(ways) if way not in ways[:at]]


def _with(service: ServiceData, settlement: Settlement) -> ServiceData:
    registers = [
        replace(register, readings=register.readings | {reading.date: reading for reading in readings})
        for register, readings in zip(service.registers, settlement, strict=True)
    ]
    return replace(service, registers=registers)


def _is_read_on(registers: Sequence[Register], day: date) -> bool:
    return any(day in register.readings for register in registers)


def _expect_read(service: ServiceData, last: date | None, by: date) -> None:
    if last is None:
        if service.start <= by:
            raise MissingRead(service.start, next(iter(service.registers), None))
        return
    expected = service.next_read_after(last)
    if expected > by or (service.end and expected >= service.end):
        return
    in_place = [register for register in service.registers if register.serves(expected)]
    # A read that came late, after the date billed through, is not missing.
    if all(day == service.end and not _is_read_on(in_place, day) for day in ends_of_periods(service, last)):
        raise MissingRead(expected, next(iter(in_place), None))


def _before_exchange(service: ServiceData, register: Register) -> list[estimates.Stretch]:
    """The service's billed use before this meter's first read, in this register's steps."""
    step = convert(register.multiplier, register.unit, channel_of(register.unit))
    return [
        estimates.Stretch(bill.start, bill.end, Fraction(bill.usage) / step)
        for bill in service.history or ()
        if bill.end <= min(register.readings) and not bill.estimated
    ]


def _as_new(register: Register, reading: Reading) -> NewRead:
    return NewRead(
        register.meter_id,
        reading.date,
        reading.value,
        reading.demand,
        reading.kind,
        said_outright(reading.closes_period, reading.ends_bill),
        reading.rolled_over,
    )
