"""What the coming bills would be with less water, beside what they are heading for."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from fractions import Fraction
from typing import NamedTuple

from django.db.models import QuerySet

from billing.metering.dates import add_months, middle_day
from billing.metering.estimates import Stretch, expected_use
from billing.metering.units import WATER
from billing.models import Service
from billing.models.alerts import LeakAlert
from billing.models.snapshots import Evidence
from billing.services.insight.outlook import Outlook, Priced
from billing.services.insight.projection import DAY, Projection, project
from billing.services.pipeline.averages import AVERAGE_EVIDENCE, load_adjustments, without_leaks
from billing.services.pipeline.drafting import Draft
from billing.services.pipeline.loading import load_history
from tariffs.catalog import published_versions
from tariffs.engine.measures import DROUGHT
from tariffs.models import Schedule
from tariffs.prepared import prepared

# Read dates drift, so a year's last period may end this much short of it.
DRIFT = timedelta(days=14)
# The next winter can end a year from now, and its average may not apply until a year after that.
MONTHS_TO_NEXT_AVERAGE = 25


class Both(NamedTuple):
    """Cents as things are, and with the change."""

    as_is: int
    changed: int

    @property
    def saved(self) -> int:
        return self.as_is - self.changed


class Row(NamedTuple):
    schedule_id: int
    next_bill: Both
    year: Both


class _Days(NamedTuple):
    first: date
    last: date


class Winter(NamedTuple):
    """A season whose use will set a charge, and the first bill that it sets."""

    schedule_id: int
    first_day: date
    last_day: date
    applies_from: date
    now_cents: int
    then: Both
    # What the charge is for, where its schedule bills other things too. The amounts are then of that alone.
    supply: str = ""


class WhatIf(NamedTuple):
    as_is: Sequence[Priced]
    changed: Sequence[Priced]
    rows: Sequence[Row]
    winter: Winter | None
    # Whether the next bill goes by the meter's days so far, and not by earlier bills alone.
    is_measured: bool

    @property
    def next_bill(self) -> Both:
        return Both(self.as_is[0].cents, self.changed[0].cents)

    @property
    def has_drought(self) -> bool:
        """Whether a drought stage is on for any of the coming bills."""
        catalog = published_versions()
        return any(
            Fraction(draft.snapshot["inputs"].get(name, 0))
            for each in self.as_is
            for draft in each.drafts
            for version in catalog[draft.schedule_id]
            if version.has_drought_stages
            for name, item in version.inputs.items()
            if item.measure == DROUGHT
        )

    @property
    def year(self) -> Both:
        return Both(sum(row.year.as_is for row in self.rows), sum(row.year.changed for row in self.rows))


def what_if(service: Service, *, less_a_day: Fraction, fixes_leak: bool, today: date) -> WhatIf | None:
    """Price the year ahead, with so many gallons a day less from today. None with nothing to go by."""
    outlook = Outlook(service, WATER, today)
    projection = project(service, today, with_draft=False, outlook=outlook)
    leak = running_leak.first(service.pk)
    uses = _expected(outlook, projection, leak, today)
    if leak and fixes_leak:
        less_a_day += Fraction(leak.flow * 24)
    as_is = outlook.price(uses) if uses else None
    changed = as_is
    if as_is and less_a_day:
        changed = outlook.price([_with_less(each, less_a_day, projection, today) for each in uses])
    if not as_is or not changed:
        return None
    as_is, changed = ([each for each in priced if each.end > today] for priced in (as_is, changed))
    is_measured = bool(projection and projection.expected is not None and projection.end > today)
    past = [Stretch(bill.start, bill.end, Fraction(bill.usage)) for bill in outlook.metered.history or ()]
    winter = _winter(as_is, changed, [*past, *uses], today)
    return WhatIf(as_is, changed, list(_rows(as_is, changed)), winter, is_measured)


@prepared
def running_leak(service_id: int) -> QuerySet[LeakAlert]:
    return LeakAlert.objects.filter(service=service_id, ended_on=None)


def _expected(
    outlook: Outlook, projection: Projection | None, leak: LeakAlert | None, today: date
) -> list[Stretch]:
    """Each period is like the same days a year before, with any leak running on."""
    metered = outlook.metered
    usual = _usual_use(outlook, leak)
    leaked = Fraction(leak.flow * 24) if leak else Fraction(0)
    last_day = add_months(today, MONTHS_TO_NEXT_AVERAGE if _has_average(outlook) else 13)
    start = metered.opening_day or metered.start
    uses = []
    while start < last_day:
        end = metered.next_read_after(start)
        leaking_days = max((end - max(start, leak.since)).days, 0) if leak else 0
        use = expected_use(usual, start, end)
        if projection and projection.start == start and projection.expected is not None:
            uses.append(Stretch(start, end, projection.expected))
            use = max(projection.expected - leaked * leaking_days, Fraction(0)) if use is None else use
        elif use is None:
            return []
        else:
            uses.append(Stretch(start, end, use + leaked * leaking_days))
        usual.append(Stretch(start, end, use))
        start = end
    return uses


def _usual_use(outlook: Outlook, leak: LeakAlert | None) -> list[Stretch]:
    """Return the past bills, without forgiven leaks or the one that is running."""
    metered = outlook.metered
    load_history([metered])
    load_adjustments([metered])
    usual = []
    for bill in metered.history or ():
        days = max((bill.end - max(bill.start, leak.since)).days, 0) if leak else 0
        use = Fraction(max(bill.usage - leak.flow * 24 * days, 0) if leak else bill.usage)
        usual.append(without_leaks(Stretch(bill.start, bill.end, use), metered.leaks))
    return usual


def _has_average(outlook: Outlook) -> bool:
    catalog = published_versions()
    services = [outlook.metered, *outlook.followers]
    return any(version.averages_use for each in services for version in catalog.get(each.schedule_id, ()))


def _with_less(stretch: Stretch, a_day: Fraction, projection: Projection | None, today: date) -> Stretch:
    """Water that has already run cannot be saved."""
    start, end, use = stretch
    days_left = max((end - max(start, today)).days, 0)
    gone = use * (1 - Fraction(days_left, (end - start).days))
    if projection and projection.start == start and projection.expected is not None:
        gone = projection.used
    return Stretch(start, end, max(use - a_day * days_left, gone))


def _rows(as_is: Sequence[Priced], changed: Sequence[Priced]) -> Iterator[Row]:
    last_start = add_months(as_is[0].start, 12) - DRIFT
    count = sum(each.start < last_start for each in as_is)
    services = {draft.service.id: draft.schedule_id for each in as_is[:count] for draft in each.drafts}
    for service_id, schedule_id in services.items():
        before, after = (
            [sum(draft.quote.cents for draft in _of(service_id, [each])) for each in priced[:count]]
            for priced in (as_is, changed)
        )
        yield Row(schedule_id, Both(before[0], after[0]), Both(sum(before), sum(after)))


def _winter(
    as_is: Sequence[Priced], changed: Sequence[Priced], periods: Sequence[Stretch], today: date
) -> Winter | None:
    for now in as_is[0].drafts:
        for draft, other in zip(_of(now.service.id, as_is), _of(now.service.id, changed), strict=True):
            name, days = _season_of(draft, periods)
            if days and days.last >= today:
                schedule = Schedule.objects.get(pk=draft.schedule_id)
                codes = (line.code for line in draft.quote.lines if name in line.evidence)
                supply = schedule.supply_of(next(codes, "")) if schedule.charge_supplies else ""
                now_cents, *then = (_cents_for(supply, schedule, each) for each in (now, draft, other))
                return Winter(schedule.pk, *days, draft.period.start, now_cents, Both(*then), supply)
    return None


def _season_of(draft: Draft, periods: Sequence[Stretch]) -> tuple[str, _Days | None]:
    """Return the name of the average that a bill rests on, and the days of use that went into it."""
    for name, evidence in draft.snapshot.get("evidence", {}).items():
        if evidence["kind"] in AVERAGE_EVIDENCE:
            return name, _days_counted(evidence, periods)
    return "", None


def _days_counted(season: Evidence, periods: Sequence[Stretch]) -> _Days:
    """An average is of the season's own days, and a mean of the bills whose middle day is among them."""
    first = date.fromisoformat(season["start"])
    last = date.fromisoformat(season["end"])
    if season["kind"] == "average":
        return _Days(first, last - DAY)
    counted = [each for each in periods if first <= middle_day(each.start, each.end) <= last]
    return _Days(counted[0].start, counted[-1].end - DAY) if counted else _Days(first, last)


def _cents_for(supply: str, schedule: Schedule, draft: Draft) -> int:
    return sum(line.cents for line in draft.quote.lines if supply in ("", schedule.supply_of(line.code)))


def _of(service_id: int, priced: Sequence[Priced]) -> list[Draft]:
    return [draft for each in priced for draft in each.drafts if draft.service.id == service_id]
