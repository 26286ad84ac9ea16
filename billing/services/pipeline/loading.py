"""Loads what a set of services is billed from, in a fixed number of queries."""

import json
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence, Set
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from django.db import connection
from django.db.models import OuterRef, QuerySet, Subquery
from django.db.models.fields.json import KeyTransform

from billing.metering.dates import add_months, whole_years
from billing.metering.periods import (
    DEDUCT_READ_DAYS,
    Reading,
    Register,
    first_read_date,
    next_read_date,
    read_date_near,
)
from billing.models import (
    Bill,
    Contract,
    ImportedBill,
    MeterInstallation,
    Service,
)
from billing.services.common.bulk import dated_ids
from billing.services.pipeline import queries
from billing.services.pipeline.billed_readings import open_as_billed
from tariffs.catalog import published_versions
from tariffs.engine.months import USE_BY_MONTH

HISTORY_MONTHS = 25
# The earlier system's last bill and the read that it ended on may be dated this far apart.
HANDOVER_DAYS = 7
# Stands for the total of an imported bill whose file gave none.
NO_TOTAL = -(10**15)
Role = MeterInstallation.Role


class PastBill(NamedTuple):
    start: date
    end: date
    total_cents: int
    usage: Decimal
    estimated: bool
    remembered: Mapping[str, str] | None


class Leak(NamedTuple):
    start: date
    end: date
    usual_a_day: Fraction


@dataclass(slots=True)
class ServiceData:
    id: int
    account_id: int
    schedule_id: int
    address: str
    start: date
    end: date | None
    read_day: int | None
    zone: str | None
    elevation_designator: int | None
    jurisdiction_id: int | None
    # Where drafting starts; None for a service that has no bill before the ones being drafted.
    billed_through: date | None
    registers: list[Register] = field(default_factory=list)
    terms: list[tuple[date, dict[str, Any]]] = field(default_factory=list)
    contracts: Sequence[Contract] = ()
    tax_rates: Sequence[tuple[date, Decimal]] = ()
    history: list[PastBill] | None = None
    # In a rebill: the end of the last issued bill, and the bills on the way there that stay as they are.
    rebilled_to: date | None = None
    kept: Sequence[PastBill] = ()
    premises_id: int | None = None
    # Of its billing cycle.
    cycle_months: int = 1
    first_month: int | None = None
    billed_elsewhere_through: date | None = None
    # Each with the day on which it stopped applying, oldest first.
    earlier_schedules: Sequence[tuple[date, int]] = ()
    deducts: Sequence[Register] = ()
    # Read every month within a longer bill, because its tiers are monthly.
    read_monthly: bool = False
    # The metered service that it follows, and that service's bills, for an average of their use.
    leader: "ServiceData | None" = None
    followed: Sequence[PastBill] = ()
    # For such an average: the leaks to leave out, and what staff gave in its place, by its season's end.
    leaks: Sequence[Leak] = ()
    given_averages: Mapping[date, Fraction] | None = None
    # What rates know its pressure zone by.
    zone_key: str | None = None

    @property
    def opening_day(self) -> date | None:
        """Where its next bill begins; None while it has no read."""
        if self.billed_through:
            return self.billed_through
        if handed_over := self.billed_elsewhere_through:
            return read_date_near(self.registers, handed_over, HANDOVER_DAYS) or handed_over
        return first_read_date(self.registers)

    @property
    def schedule_ids(self) -> list[int]:
        return [*(schedule_id for _, schedule_id in self.earlier_schedules), self.schedule_id]

    def was_on_any(self, schedule_ids: Set[int]) -> bool:
        if self.schedule_id in schedule_ids:
            return True
        return bool(self.earlier_schedules) and not schedule_ids.isdisjoint(self.schedule_ids)

    def schedule_on(self, day: date) -> int:
        for until, schedule_id in self.earlier_schedules:
            if day < until:
                return schedule_id
        return self.schedule_id

    def cycle_months_on(self, day: date) -> int:
        if self.leader and day < (self.leader.end or date.max):
            return self.leader.cycle_months_on(max(day, self.leader.start))
        return int(self.own_terms_on(day).get("cycle_months", self.cycle_months))

    def half_months_to_close(self, day: date) -> int:
        """How long a period that begins on this day must run before a read ends it."""
        months = self.cycle_months_on(day)
        return 2 * months - 1 if self.read_monthly else months

    def next_read_after(self, last: date) -> date:
        months = self.cycle_months_on(last)
        anchored = months == self.cycle_months > 1
        return next_read_date(last, months, self.read_day, self.first_month if anchored else None)

    def own_terms_on(self, day: date) -> dict[str, Any]:
        for since, values in reversed(self.terms):
            if since <= day:
                return values
        return {}

    def contract_on(self, day: date) -> Contract | None:
        current = (c for c in reversed(self.contracts) if c.start <= day and (c.end is None or day < c.end))
        return next(current, None)

    def terms_on(self, day: date) -> dict[str, Any]:
        """The service's own terms, with those that its place and contract settle."""
        terms = {"cycle_months": self.cycle_months, **self.own_terms_on(day), "has_contract": False}
        if self.leader:
            terms["cycle_months"] = self.cycle_months_on(day)
        if self.elevation_designator is not None:
            terms["elevation_designator"] = self.elevation_designator
        for since, percent in self.tax_rates:
            if since <= day:
                terms["tax_percent"] = str(percent)
        if self.contracts and (contract := self.contract_on(day)):
            terms.update(
                has_contract=True,
                board_approved=contract.board_approved_on is not None,
                contract_years=whole_years(contract.start, contract.end) if contract.end else 0,
                single_phase_motor_hp=str(contract.single_phase_motor_hp or 0),
                motor_approved=contract.motor_approved_on is not None,
            )
        return terms


def load_services(
    services: QuerySet[Service], *, since: Mapping[int, date | None] | None = None
) -> list[ServiceData]:
    """With reads from each service's last bill on, or from the dates given (None for all).

    Where the read that closed that bill has changed since, the bill's own reading takes its place.
    """
    last_end = Bill.objects.live().filter(service=OuterRef("pk")).order_by("-end").values("end")[:1]
    rows = services.order_by("account_id", "pk").values_list(
        "pk",
        "account",
        "schedule",
        "address",
        "start",
        "end",
        "cycle__read_day",
        "pressure_zone__name",
        "pressure_zone__elevation_designator",
        "tax_jurisdiction",
        Subquery(last_end),
        "premises",
        "cycle__months",
        "cycle__first_month",
        "billed_elsewhere_through",
        "pressure_zone__first_name",
    )
    loaded = {}
    for *fields, premises_id, months, first_month, handed_over, first_zone_name in rows:
        service = loaded[fields[0]] = ServiceData(*fields)
        service.premises_id = premises_id
        service.zone_key = first_zone_name or service.zone
        service.cycle_months = months or 1
        service.first_month = first_month
        service.billed_elsewhere_through = handed_over
    if loaded:
        for service_id, day in (since or {}).items():
            loaded[service_id].billed_through = day
        _load_schedules(loaded)
        _load_terms(loaded)
        _load_registers(loaded)
    return list(loaded.values())


def load_history(services: Sequence[ServiceData]) -> None:
    """Gives each service its bills of the last two years, oldest first, an earlier system's among them."""
    wanted = {service.id: service for service in services if service.history is None}
    past = defaultdict(list)
    if ends := [service.billed_through for service in wanted.values() if service.billed_through]:
        bills = Bill.objects.live().filter(
            service__among=wanted, end__gt=add_months(min(ends), -HISTORY_MONTHS)
        )
        # For "snapshot__remembered" Django keeps an exception, and through its frames the whole chunk.
        remembered = KeyTransform("remembered", "snapshot")
        for service_id, *fields in bills.order_by("end").values_list(
            "service", "start", "end", "total_cents", "usage", "estimated", remembered
        ):
            past[service_id].append(PastBill._make(fields))
    imported = imported_bills(wanted)
    for service in wanted.values():
        through = service.opening_day or service.start
        earliest = add_months(through, -HISTORY_MONTHS)
        service.history = [bill for bill in imported[service.id] if earliest < bill.end]
        service.history += [bill for bill in past[service.id] if earliest < bill.end <= through]
        service.history += service.kept


def imported_bills(service_ids: Collection[int]) -> dict[int, list[PastBill]]:
    found = defaultdict(list)
    bills = ImportedBill.objects.filter(service__among=service_ids).order_by("end")
    for bill in bills if service_ids else ():
        cents = NO_TOTAL if bill.total_cents is None else bill.total_cents
        found[bill.service_id].append(PastBill(bill.start, bill.end, cents, bill.usage, bill.estimated, None))
    return found


def load_readings(wanted: Sequence[tuple[Register, date]]) -> set[tuple[int, date]]:
    """Fills each register with its reads from a date on. Returns the meters and days with a replaced read."""
    by_meter: dict[int, list[Register]] = defaultdict(list)
    since: dict[int, date] = {}
    for register, day in wanted:
        by_meter[register.meter_id].append(register)
        since[register.meter_id] = min(day, since.get(register.meter_id, day))
    replaced: set[tuple[int, date]] = set()
    if not since:
        return replaced
    with connection.cursor() as cursor:
        cursor.execute(
            f"{dated_ids(since)} SELECT meter_id, superseded, date, CAST(reading AS TEXT),"
            " CAST(demand AS TEXT), kind, closes_period, rolled_over, ends_bill"
            " FROM wanted JOIN billing_read ON meter_id = wanted.id AND date >= since"
        )
        rows = cursor.fetchall()
    for meter_id, superseded, day, value, demand, *flags in rows:
        if superseded:
            replaced.add((meter_id, day))
            continue
        reading = Reading(day, Decimal(value), demand and Decimal(demand), *flags)
        for register in by_meter[meter_id]:
            if register.deducted or (register.start <= day and (register.end is None or day <= register.end)):
                register.readings[day] = reading
    return replaced


def load_earlier_readings(services: Sequence[ServiceData]) -> None:
    """Adds the reads from before each service's last bill, and leaves those in hand as they are."""
    in_hand = [(register, dict(register.readings)) for service in services for register in service.registers]
    load_readings([(register, register.start) for register, _ in in_hand])
    for register, readings in in_hand:
        register.readings.update(readings)


def _load_schedules(services: dict[int, ServiceData]) -> None:
    for service_id, until, schedule_id in queries.earlier_schedules(services):
        services[service_id].earlier_schedules = [
            *services[service_id].earlier_schedules,
            (until, schedule_id),
        ]
    catalog = published_versions().items()
    if monthly := {key for key, versions in catalog if any(USE_BY_MONTH.name in v.inputs for v in versions)}:
        for service in services.values():
            service.read_monthly = service.was_on_any(monthly)


def _load_terms(services: dict[int, ServiceData]) -> None:
    parse = cache(json.loads)
    for service_id, since, text in queries.terms(services):
        services[service_id].terms.append((since, {**parse(text)}))
    for contract in queries.contracts(services):
        service = services[contract.service_id]
        service.contracts = [*service.contracts, contract]
    rates: dict[int | None, list[tuple[date, Decimal]]] = defaultdict(list)
    is_taxed = any(service.jurisdiction_id for service in services.values())
    for jurisdiction_id, since, percent in queries.tax_rates() if is_taxed else ():
        rates[jurisdiction_id].append((since, percent))
    for service in services.values():
        service.tax_rates = rates[service.jurisdiction_id]


def _load_registers(services: dict[int, ServiceData]) -> None:
    wanted = []
    for service_id, role, *fields in queries.installations(services):
        service, register = services[service_id], Register(*fields)
        register.start = max(register.start, service.start)
        if service.end:
            register.end = min(register.end or service.end, service.end)
        since = max(register.start, service.billed_through or register.start)
        if role == Role.DEDUCT:
            register.deducted = True
            service.deducts = [*service.deducts, register]
            since -= timedelta(days=DEDUCT_READ_DAYS)
        else:
            register.shared = role == Role.SHARED
            service.registers.append(register)
        wanted.append((register, since))
    replaced = load_readings(wanted)
    # Which read of a deduct meter is nearest can change, so its billed one always counts.
    open_as_billed(
        {
            (service.id, day): [*service.registers, *service.deducts]
            for service in services.values()
            if (day := service.billed_through)
            and (
                service.deducts
                or (replaced and any((r.meter_id, day) in replaced for r in service.registers))
            )
        }
    )
