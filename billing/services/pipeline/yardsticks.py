"""What a service's first bill should come to: by earlier use at its place, or else by services like it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from statistics import median_high
from typing import Any, NamedTuple

from django.db.models import Max

from billing.metering.dates import add_months
from billing.metering.estimates import measured_stretches
from billing.metering.periods import Register
from billing.metering.units import channel_of, convert
from billing.models import Bill, MeterInstallation, Utility
from billing.services.pipeline.drafting import Draft, Work, cents_for
from billing.services.pipeline.loading import HISTORY_MONTHS, load_readings
from tariffs.catalog import published_versions
from tariffs.engine.choices import smaller_inches

EARLIER_PERIODS = 6
FEWEST_ALIKE = 3
# Services like it are sought among the newest bills, so that the search stays quick in a city.
NEWEST_BILLS = 5000


class Yardstick(NamedTuple):
    cents: int
    # Leads up to the amount in a sentence.
    source: str


class _Likeness(NamedTuple):
    schedule_id: int
    customer_class: str
    meter_size: str
    channel: str


def meter_inches(terms: Mapping[str, Any]) -> Fraction | None:
    """Of a size such as 5/8 x 3/4, the first counts."""
    size = smaller_inches(str(terms.get("meter_size", "")))
    return Fraction(size.numerator, size.denominator) if size else None


def first_bill_yardsticks(
    firsts: Sequence[Draft], work: Sequence[Work], utility: Utility
) -> dict[int, Yardstick]:
    """By service id. `work` holds the bills being drafted alongside, which count as services like it."""
    if not firsts:
        return {}
    earlier = _earlier_daily_use(firsts, utility)
    alike = _daily_use_by_likeness([draft for draft in firsts if draft.service.id not in earlier], work)
    ranked = {likeness: sorted(uses.values()) for likeness, uses in alike.items()}
    catalog = published_versions()
    yardsticks = {}
    for draft in firsts:
        service = draft.service
        period = draft.period
        likeness = _likeness(draft)
        if service.id in earlier:
            daily, source = earlier[service.id], "at this place's earlier use it would be"
        elif middle := _middle_of_others(ranked[likeness], alike[likeness].get(service.id)):
            daily, source = middle, "at the use of services like it, it would be"
        else:
            continue
        use = daily * (period.end - period.start).days
        versions = catalog[draft.schedule_id]
        cents = cents_for(versions, period.start, period.end, draft.snapshot["inputs"], use, period.channel)
        if cents is not None:
            yardsticks[service.id] = Yardstick(cents, source)
    return yardsticks


def _middle_of_others(ranked: Sequence[Fraction], own: Fraction | None) -> Fraction | None:
    """Their high median. `ranked` is sorted once for all, and holds the service's `own` use if it has one."""
    count = len(ranked) - (own is not None)
    if count < FEWEST_ALIKE:
        return None
    middle = count // 2
    return ranked[middle + (own is not None and own <= ranked[middle])]


def _earlier_daily_use(firsts: Sequence[Draft], utility: Utility) -> dict[int, Fraction]:
    """From imported bills, the reads of each service's own meters, or those that served its place before."""
    places = {draft.service.premises_id for draft in firsts if draft.service.premises_id}
    ended = MeterInstallation.objects.filter(
        service__premises__among=places, service__end__isnull=False, role=MeterInstallation.Role.OWN
    )
    at_place = defaultdict(list)
    for placed in ended.select_related("meter", "service"):
        at_place[placed.service.premises_id].append(placed)
    own: dict[int, list[Register]] = {}
    former: dict[int, list[Register]] = {}
    for draft in firsts:
        service = draft.service
        until = draft.period.start
        since = add_months(until, -HISTORY_MONTHS)
        own[service.id] = [
            Register(each.meter_id, each.number, each.unit, each.dials, each.multiplier, since, until)
            for each in service.registers
        ]
        former[service.id] = [
            Register(
                placed.meter_id,
                placed.meter.number,
                placed.meter.unit,
                placed.meter.dials,
                placed.meter.multiplier,
                max(placed.start, since),
                min(placed.end or until, until),
            )
            for placed in at_place[service.premises_id]
        ]
    load_readings([(each, each.start) for group in (*own.values(), *former.values()) for each in group])
    found = {}
    for draft in firsts:
        key = draft.service.id
        channel = draft.period.channel
        imported = [
            Fraction(b.usage) / (b.end - b.start).days for b in draft.service.history or () if b.usage
        ]
        rates = (
            imported
            or _daily_rates(own[key], channel, utility)
            or _daily_rates(former[key], channel, utility)
        )
        if rates:
            found[key] = median_high(rates[-EARLIER_PERIODS:])
    return found


def _daily_rates(registers: Sequence[Register], channel: str, utility: Utility) -> list[Fraction]:
    """Oldest first. Time without any use, as when the place stood empty, says nothing."""
    rates = []
    for register in registers:
        if channel_of(register.unit) == channel:
            step = convert(register.multiplier, register.unit, channel)
            for start, end, steps in measured_stretches(register, utility.rollover_percent):
                if steps:
                    rates.append((end, steps * step / (end - start).days))
    return [rate for _, rate in sorted(rates)]


def _likeness(draft: Draft) -> _Likeness:
    size = str(draft.snapshot["inputs"].get("meter_size", ""))
    return _Likeness(draft.schedule_id, draft.customer_class, size, draft.period.channel)


def _daily_use_by_likeness(
    firsts: Sequence[Draft], work: Sequence[Work]
) -> dict[_Likeness, dict[int, Fraction]]:
    """For each kind of service among `firsts`, the latest daily use of each service of that kind."""
    found: dict[_Likeness, dict[int, Fraction]] = {_likeness(draft): {} for draft in firsts}
    if not found:
        return found
    for item in work:
        for draft in item.drafts[:1]:
            if draft.usage and (uses := found.get(_likeness(draft))) is not None:
                uses[item.service.id] = Fraction(draft.usage) / (draft.period.end - draft.period.start).days
    newest = Bill.objects.aggregate(last=Max("pk", default=0))["last"]
    bills = Bill.objects.live().filter(
        pk__gt=newest - NEWEST_BILLS,
        schedule__in={kind.schedule_id for kind in found},
        customer_class__in={kind.customer_class for kind in found},
        usage__gt=0,
    )
    rows = bills.order_by("end").values_list(
        "service",
        "schedule",
        "customer_class",
        "snapshot__inputs__meter_size",
        "usage_unit",
        "usage",
        "start",
        "end",
    )
    for service_id, schedule_id, customer_class, size, channel, usage, start, end in rows:
        kind = _Likeness(schedule_id, customer_class, str(size or ""), channel)
        if kind in found:
            found[kind][service_id] = Fraction(usage) / (end - start).days
    return found
