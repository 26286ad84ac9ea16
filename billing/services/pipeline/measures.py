"""The measures that a tariff can take an input from. Each gives an exact value and its evidence."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from django.utils import timezone

from billing.metering.dates import Season, add_months, days_between, middle_day
from billing.metering.demand import DataGap, daily_use, highest_interval
from billing.metering.estimates import Stretch, use_within
from billing.metering.months import monthly_use
from billing.metering.periods import Period
from billing.metering.units import RATE_UNITS, WATER, channel_of, convert, plain, rounded
from billing.models import LedgerEntry
from billing.models.snapshots import Evidence
from billing.money import dollars
from billing.services.ledger.balances import debts, past_due_cents
from billing.services.pipeline.averages import given_average, without_leaks
from billing.services.pipeline.loading import PastBill, ServiceData
from billing.services.pipeline.records import Records

SHORTEST_MONTH = 25


class Measured(NamedTuple):
    """No value leaves the input to its default."""

    value: Fraction | Decimal | int | str | None
    evidence: Evidence | None = None


Params = Mapping[str, str]


def season_of(params: Params) -> Season:
    return Season(params.get("season_start") or "01-01", params.get("season_end") or "12-31")


def use(params: Params, service: ServiceData, period: Period, records: Records) -> Measured:
    unit = params["unit"]
    if "read_step" not in params:
        return Measured(period.use(unit))
    step = Fraction(params["read_step"])
    value = max(period.net_use(unit, step), Fraction(0))
    return Measured(value, {"kind": "stepped", "value": params["read_step"], "unit": unit})


def use_by_month(params: Params, service: ServiceData, period: Period, records: Records) -> Measured:
    return Measured(" ".join(plain(rounded(each, 6)) for each in monthly_use(period)) or None)


def meter_count(params: Params, service: ServiceData, period: Period, records: Records) -> Measured:
    """Meters in place at the period's end, so that an exchange is not charged as two."""
    return Measured(
        max(1, sum(span.closing.date == period.end for span in period.spans if not span.register.deducted))
    )


def zone(params: Params, service: ServiceData, period: Period, records: Records) -> Measured:
    return Measured(service.zone_key, {"kind": "zone", "name": service.zone} if service.zone else None)


def peak_day(params: Params, service: ServiceData, period: Period, records: Records) -> Measured:
    days, unit = _days_in_season(params, period), params["unit"]
    if not days:
        return Measured(0, {"kind": "out_of_season"})
    traces, stored_unit = records.intervals.traces(period, channel_of(unit))
    incomplete = (service.id, period.end) in records.accepted_gaps
    totals = daily_use(traces, days, timezone.get_default_timezone(), allow_gaps=incomplete)
    day = max(totals, key=totals.__getitem__)
    value = convert(totals[day], stored_unit, unit)
    return Measured(
        value, _evidence(value, unit, Evidence(kind="day", day=day.isoformat(), incomplete=incomplete))
    )


def peak_rate(params: Params, service: ServiceData, period: Period, records: Records) -> Measured:
    days, unit, seconds = _days_in_season(params, period), params["unit"], int(params["minutes"]) * 60
    if not days:
        return Measured(0, {"kind": "out_of_season"})
    channel, unit_seconds = RATE_UNITS[unit]
    traces, stored_unit = records.intervals.traces(period, channel)
    if params.get("optional") == "true":
        lengths = [interval.end - interval.start for trace in traces for interval in trace.intervals]
        if not records.intervals.records(period, channel) or min(lengths, default=0) > seconds:
            return Measured(None)
    register = _demand_register(period, unit) if params.get("register") == "true" else None
    incomplete = not register and (service.id, period.end) in records.accepted_gaps
    hours = int(params.get("from_hour") or 0), int(params.get("to_hour") or 24)
    local = timezone.get_default_timezone()
    try:
        peak = highest_interval(traces, days, local, seconds=seconds, hours=hours, allow_gaps=incomplete)
    except DataGap:
        if register:
            return register
        raise
    if peak is None:
        return Measured(None if params.get("optional") == "true" else 0, {"kind": "no_data"})
    value = convert(peak.quantity, stored_unit, channel) * unit_seconds / seconds
    start, end = (datetime.fromtimestamp(at, local).isoformat() for at in peak[:2])
    return Measured(
        value, _evidence(value, unit, Evidence(kind="interval", start=start, end=end, incomplete=incomplete))
    )


def highest_earlier(params: Params, service: ServiceData, period: Period, records: Records) -> Measured:
    months = int(params["months"])
    earlier = {row.period_end: (Fraction(row.demand), True) for row in records.demand_history[service.id]}
    for bill in service.history or ():
        if bill.remembered and params["of"] in bill.remembered:
            month_long = (bill.end - bill.start).days >= SHORTEST_MONTH
            earlier[bill.end] = Fraction(bill.remembered[params["of"]]), month_long
    ends = sorted(end for end in earlier if add_months(period.start, -months) < end <= period.start)
    # Read dates that drift by a day or two must not bring one monthly bill too many into reach.
    if sum(earlier[end][1] for end in ends) > months:
        del ends[0]
    if not ends:
        return Measured(0)
    # Of equal demands the latest holds longest.
    end = max(reversed(ends), key=lambda end: earlier[end][0])
    value, until = earlier[end][0], add_months(end, months)
    return Measured(
        value,
        _evidence(
            value,
            params.get("unit", ""),
            Evidence(kind="earlier", end=end.isoformat(), until=until.isoformat()),
        ),
    )


def average_use(params: Params, service: ServiceData, period: Period, records: Records) -> Measured:
    start, end = _latest_season(season_of(params), period.start)
    if (gallons := given_average(service, end)) is not None:
        return _given_average(gallons, params["unit"])
    total, days = use_within(normal_use(service), start, end)
    if not days:
        return Measured(None)
    value = convert(total * 30 / days, period.channel or channel_of(params["unit"]), params["unit"])
    facts = Evidence(kind="average", start=start.isoformat(), end=end.isoformat())
    if any(leak.start < end and start < leak.end for leak in service.leaks):
        facts["without_leak"] = True
    return Measured(value, _evidence(value, params["unit"], facts))


def mean_use(params: Params, service: ServiceData, period: Period, records: Records) -> Measured:
    first, after = _season_of_mean(params, period.start, period.end)
    if (gallons := given_average(service, after)) is not None:
        return _given_average(gallons * service.cycle_months_on(period.start), params["unit"])
    whole = [bill for bill in normal_use(service) if is_whole(bill, service)]
    mean = mean_of_bills(params, whole, period.start, period.end, period.channel)
    counted = (bill for bill in whole if first <= middle_day(bill.start, bill.end) < after)
    if mean.evidence and any(
        leak.start < bill.end and bill.start < leak.end for bill in counted for leak in service.leaks
    ):
        mean.evidence["without_leak"] = True
    return mean


def is_whole(bill: Stretch, service: ServiceData) -> bool:
    """Whether a bill is long enough to count in a mean."""
    months = service.cycle_months_on(max(bill.start, service.start))
    return (bill.end - bill.start).days >= SHORTEST_MONTH * months


def mean_of_bills(params: Params, bills: Sequence[Stretch], start: date, end: date, channel: str) -> Measured:
    """For the period from `start` to `end`. A bill belongs to the month and season of its middle day."""
    first, after = _season_of_mean(params, start, end)
    unit = params["unit"]
    uses = [
        convert(used, channel or channel_of(unit), unit)
        for opened, closed, used in bills
        if first <= middle_day(opened, closed) < after
    ]
    if not uses:
        return Measured(None)
    if params.get("drop_extremes") == "true" and len(uses) > 2:
        uses.remove(max(uses))
        uses.remove(min(uses))
    value = sum(uses, Fraction(0)) / len(uses)
    facts = Evidence(
        kind="mean",
        start=first.isoformat(),
        end=(after - timedelta(days=1)).isoformat(),
        values=[plain(rounded(each, 2)) for each in uses],
    )
    return Measured(value, _evidence(value, unit, facts))


def fire_use(params: Params, service: ServiceData, period: Period, records: Records) -> Measured:
    fires = [f for f in records.fires[service.id] if period.start <= f.date < period.end and not f.withdrawn]
    value = sum(convert(fire.quantity, fire.unit, params["unit"]) for fire in fires)
    days = sorted(fire.date.isoformat() for fire in fires)
    return Measured(value, {"kind": "fires", "days": days} if fires else None)


def penalty(params: Params, service: ServiceData, period: Period, records: Records) -> Measured:
    assessments = (a for a in records.assessments[service.id] if period.start < a.end <= period.end)
    return Measured(dollars(sum(assessment.penalty_cents for assessment in assessments)))


def arrears(params: Params, service: ServiceData, period: Period, records: Records) -> Measured:
    """What is past due on this service's bills; of several bills on one day, only the first counts it.

    A rebill looks at the first bill's date again, and can only lower the amount.
    """
    entries = records.ledgers.get(service.account_id, [])
    day, limit = records.bill_date, None
    if records.replacing is not None:
        replaced = records.replacing.get((service.id, period.start))
        evidence = replaced.snapshot.get("evidence", {}).values() if replaced else ()
        first = next((item for item in evidence if item["kind"] == "arrears"), None)
        if first is None:
            return Measured(0)
        day, limit = date.fromisoformat(first["day"]), first["first_cents"]
    elif period.start != service.billed_through or any(
        (entry.kind, entry.service_id, entry.posted_on, entry.replaces_bill_id)
        == (LedgerEntry.Kind.BILL, service.id, day, None)
        for entry in entries
    ):
        return Measured(0)
    owed = debts(entries, as_of=day, rebilled=records.rebilled)
    undisputed = (
        debt
        for debt in owed
        if debt.entry.bill_id
        and debt.entry.service_id == service.id
        and not any(asked.holds_off(day) for asked in records.questions.get(debt.entry.bill_id or 0, ()))
    )
    cents = past_due_cents(undisputed, day)
    limit = cents if limit is None else limit
    evidence_now: Evidence | None = (
        {"kind": "arrears", "day": day.isoformat(), "first_cents": limit} if limit else None
    )
    return Measured(dollars(min(cents, limit)), evidence_now)


MEASURES: dict[str, Callable[[Params, ServiceData, Period, Records], Measured]] = {
    measure.__name__: measure
    for measure in (
        use,
        meter_count,
        zone,
        peak_day,
        peak_rate,
        highest_earlier,
        average_use,
        mean_use,
        use_by_month,
        fire_use,
        penalty,
        arrears,
    )
}


@lru_cache(maxsize=1024)
def _latest_season(season: Season, day: date) -> tuple[date, date]:
    return season.latest_before(day)


def _season_of_mean(params: Params, start: date, end: date) -> tuple[date, date]:
    by = start
    if "renewed_month" in params:
        middle = middle_day(start, end)
        month = int(params["renewed_month"])
        by = date(middle.year - (middle.month < month), month, 1)
    return _latest_season(season_of(params), by)


def _given_average(gallons: Fraction, unit: str) -> Measured:
    value = convert(gallons, WATER, unit)
    return Measured(value, _evidence(value, unit, Evidence(kind="average_entered")))


def normal_use(service: ServiceData) -> list[Stretch]:
    stretches = [Stretch(bill.start, bill.end, Fraction(bill.usage)) for bill in metered_bills(service)]
    return [without_leaks(each, service.leaks) for each in stretches] if service.leaks else stretches


def metered_bills(service: ServiceData) -> list[PastBill]:
    """Its own bills, and before those, or without a meter, the bills of the service that it follows."""
    own = (service.history or []) if service.registers else []
    return [*(bill for bill in service.followed if not own or bill.end <= own[0].start), *own]


def _days_in_season(params: Params, period: Period) -> list[date]:
    return list(filter(season_of(params).includes, days_between(period.start, period.end)))


def _demand_register(period: Period, unit: str) -> Measured | None:
    """Meters in place together add up; a meter and the one that replaced it do not."""
    if any(span.closing.demand is None for span in period.spans):
        return None
    peaks = []
    for span in period.spans:
        readings = span.register.readings.values()
        demands = (r.demand or 0 for r in readings if span.opening.date < r.date <= span.closing.date)
        peaks.append((span, Fraction(max(demands) * span.register.multiplier)))
    value = max(
        sum((peak for span, peak in peaks if span.opening.date <= day < span.closing.date), Fraction(0))
        for day in {span.opening.date for span in period.spans}
    )
    return Measured(value, _evidence(value, unit, Evidence(kind="register", day=period.end.isoformat())))


def _evidence(value: Fraction, unit: str, facts: Evidence) -> Evidence:
    if not facts.get("incomplete"):
        facts.pop("incomplete", None)
    return {"value": plain(rounded(value, 2)), "unit": unit, **facts}
