"""Services with no meter of their own follow the bills of the metered service at their place."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from operator import attrgetter

from billing.metering.dates import add_months, on_day
from billing.metering.periods import Period, ReadFault, first_read_date, period_between
from billing.metering.units import WATER, channel_of
from billing.models import Bill, Utility
from billing.services.pipeline.drafting import Work
from billing.services.pipeline.holds import Hold, Kind
from billing.services.pipeline.loading import (
    HANDOVER_DAYS,
    HISTORY_MONTHS,
    PastBill,
    ServiceData,
    imported_bills,
)
from tariffs.catalog import published_versions

# More than this, never billed, is far likelier to be a start date from the earlier system than a debt.
MOST_UNBILLED_MONTHS = 24
_end = attrgetter("end")


@dataclass
class Lead:
    """A metered service, with its bills as they will stand once its drafts are issued."""

    service: ServiceData
    bills: list[PastBill]
    held_on: date | None = None
    imported: Sequence[PastBill] = ()

    @property
    def first_day(self) -> date | None:
        return self.bills[0].start if self.bills else self.service.opening_day


def find_leaders(services: Sequence[ServiceData]) -> dict[int, list[ServiceData]]:
    """By the id of each service that follows: those it may follow, best first. Takes whole accounts."""
    dependent = [service for service in services if all(register.shared for register in service.registers)]
    if not dependent:
        return {}
    by_account = defaultdict(list)
    for service in services:
        by_account[service.account_id].append(service)
    leaders = {}
    for service in dependent:
        meter_ids = {register.meter_id for register in service.registers}
        owners = [
            other
            for other in by_account[service.account_id]
            if any(not each.shared and each.meter_id in meter_ids for each in other.registers)
            and other.start < (service.end or date.max)
            and service.start < (other.end or date.max)
        ]
        if owners:
            leaders[service.id] = owners
    catalog = published_versions()
    for service in dependent:
        versions = catalog.get(service.schedule_id)
        if not service.registers and not (versions and versions[-1].needs_meter(service.terms_on(date.max))):
            here = [
                other
                for other in by_account[service.account_id]
                if other.registers
                and other.id not in leaders
                and service.premises_id in (None, other.premises_id)
            ]
            leaders[service.id] = sorted(here, key=_rank) if len(here) > 1 else here
    return leaders


def load_leads(
    followers: Sequence[ServiceData],
    leaders: dict[int, list[ServiceData]],
    work: Sequence[Work],
    *,
    replaced: Collection[int] = (),
) -> dict[int, list[Lead]]:
    """By follower id. `work` has the leaders' drafts; `replaced`, the ids of the bills they replace."""
    averaging = {
        key
        for key, versions in published_versions().items()
        if any(version.averages_use for version in versions)
    }
    since: dict[int, date] = {}
    for service in followers:
        looks_back = service.was_on_any(averaging)
        day = service.billed_through
        for leader in leaders[service.id]:
            if looks_back or replaced or not day or day != leader.billed_through:
                first = add_months(day, -HISTORY_MONTHS * looks_back) if day else date.min
                since[leader.id] = min(first, since.get(leader.id, first))
    issued = _issued_bills(since, replaced)
    imported = imported_bills(since)
    by_service = {item.service.id: item for item in work}
    leads = {}
    for leader in {leader.id: leader for service in followers for leader in leaders[service.id]}.values():
        item = by_service.get(leader.id) or Work(leader, [])
        bills = sorted([*issued[leader.id], *(draft.as_past() for draft in item.drafts)], key=_end)
        leads[leader.id] = Lead(
            item.service, bills, item.hold.day if item.hold else None, imported[leader.id]
        )
    return {service.id: [leads[leader.id] for leader in leaders[service.id]] for service in followers}


def follow(service: ServiceData, leads: Sequence[Lead], through: date, today: date, utility: Utility) -> Work:
    """The periods that end by `through`. While its leader's bill waits, so does this one."""
    take_over(service, leads)
    found: list[Period] = []
    try:
        for start, end in _periods(service, leads, through, today):
            if service.registers:
                found.append(
                    period_between(service.registers, start, end, utility.rollover_percent, service.deducts)
                )
            else:
                found.append(Period(start, end, ()))
    except ReadFault as fault:
        return Work(service, found, Hold.for_read(fault))
    if found and _is_backlog(service, leads, found):
        message = (
            f"This service has no meter, and would be billed for every period since {found[0].start}. "
            "Give the day through which the earlier system billed it, or its start date if none did."
        )
        return Work(service, [], Hold(Kind.PRICING, found[0].end, message))
    return Work(service, found)


def _rank(service: ServiceData) -> tuple[bool, bool, int]:
    """Water before power, and a home's meter before its fire line."""
    is_fire = service.own_terms_on(date.max).get("service_type") == "fire"
    return channel_of(service.registers[0].unit) != WATER, is_fire, service.id


def _issued_bills(since: dict[int, date], replaced: Collection[int]) -> dict[int, list[PastBill]]:
    found = defaultdict(list)
    if since:
        bills = Bill.objects.live().filter(service__among=since, end__gt=min(since.values()))
        rows = bills.values_list("pk", "service", "start", "end", "total_cents", "usage", "estimated")
        for pk, service_id, start, end, cents, usage, estimated in rows:
            if pk not in replaced:
                found[service_id].append(PastBill(start, end, cents, usage, estimated, None))
    return found


def take_over(service: ServiceData, leads: Sequence[Lead]) -> None:
    """Gives the service its leader's cycle, past use, and the newest estimates of shared meters."""
    if not leads:
        return
    service.leader = leads[0].service
    for lead in reversed(leads):
        if service.registers or channel_of(lead.service.registers[0].unit) == WATER:
            service.followed = _with_bills(service.followed, [*lead.imported, *lead.bills])
    if service.registers:
        _take_estimates(service, leads)


def _with_bills(earlier: Sequence[PastBill], bills: list[PastBill]) -> list[PastBill]:
    """The new ones take the place of any from the same days."""
    if earlier:
        apart = (b for b in earlier if not bills or b.end <= bills[0].start or b.start >= bills[-1].end)
        bills = [*apart, *bills]
    return sorted(bills, key=_end)


def _take_estimates(service: ServiceData, leads: Sequence[Lead]) -> None:
    owned = {register.meter_id: register for lead in leads for register in lead.service.registers}
    for register in service.registers:
        for day, reading in owned[register.meter_id].readings.items() if register.meter_id in owned else ():
            stored = register.readings.get(day, reading)
            if reading.estimated and stored.estimated and not (reading.as_billed or stored.as_billed):
                register.readings[day] = reading


def _periods(
    service: ServiceData, leads: Sequence[Lead], through: date, today: date
) -> Iterator[tuple[date, date]]:
    start = service.billed_through or _first_day(service, leads)
    while start and start < (service.end or date.max):
        coming = [bill for bill in service.kept if bill.end > start] if service.kept else ()
        if coming and (kept := next((bill for bill in coming if bill.start <= start), None)):
            start = kept.end
            continue
        end = _end_after(start, service, leads, today)
        if coming:
            end = min(end or date.max, *(bill.start for bill in coming))
        if end is None or end > through:
            return
        yield start, end
        start = end


def _first_day(service: ServiceData, leads: Sequence[Lead]) -> date | None:
    """What came before its leader's first read was billed by the earlier system, for this service too."""
    start = service.billed_elsewhere_through or service.start
    if lead := _lead_from(start, service, leads):
        if not (first := lead.first_day):
            return None
        if service.billed_elsewhere_through:
            days = (first, *(bill.end for bill in lead.bills))
            return next((day for day in days if abs((day - start).days) <= HANDOVER_DAYS), start)
        if first > lead.service.start:
            start = max(start, first)
    if service.registers and not service.billed_elsewhere_through:
        first_read = first_read_date(service.registers)
        return first_read and max(start, first_read)
    return start


def _end_after(start: date, service: ServiceData, leads: Sequence[Lead], today: date) -> date | None:
    final = service.end or date.max
    if not (lead := _lead_from(start, service, leads)):
        end = min(_own_end_after(start, service), final)
        return end if end <= today else None
    for bill in lead.bills:
        if bill.end > start:
            return min(bill.end, final)
    # It ended by itself, in the middle of its leader's period.
    if final <= today and final < min(lead.held_on or date.max, lead.service.end or date.max):
        return final
    return None


def _lead_from(start: date, service: ServiceData, leads: Sequence[Lead]) -> Lead | None:
    for lead in leads:
        leader = lead.service
        has_begun = leader.start <= start or leader.start < _own_end_after(start, service)
        if has_begun and start < (leader.end or date.max):
            return lead
    return None


def _own_end_after(start: date, service: ServiceData) -> date:
    """Its cycle's next read day, or else the next anniversary of its start."""
    months = service.cycle_months_on(start)
    anchor = service.billed_elsewhere_through or service.start
    first_month = anchor.month
    if service.read_day and months == service.cycle_months:
        first_month = service.first_month or 1
    return _next_in_step(start, months, service.read_day or anchor.day, first_month)


@lru_cache(maxsize=4096)
def _next_in_step(start: date, months: int, read_day: int, first_month: int) -> date:
    days = (on_day(add_months(start, offset), read_day) for offset in range(13 + months))
    in_step = months > 1 and 12 % months == 0
    return next(
        day
        for day in days
        if day > start
        and ((day.month - first_month) % months == 0 if in_step else day > add_months(start, months - 1))
    )


def _is_backlog(service: ServiceData, leads: Sequence[Lead], found: Sequence[Period]) -> bool:
    if service.billed_through or service.billed_elsewhere_through or service.rebilled_to:
        return False
    alone_until = min([found[-1].end, *(lead.service.start for lead in leads)])
    return add_months(found[0].start, MOST_UNBILLED_MONTHS) < alone_until
