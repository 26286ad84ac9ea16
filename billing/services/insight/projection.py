"""The period under way: its use so far, and the bills that it is heading for."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from fractions import Fraction
from typing import NamedTuple

from django.db.models import Exists, OuterRef, Q, QuerySet

from billing.metering.dates import days_between
from billing.metering.estimates import Stretch
from billing.metering.leaks import HIGH_BILL
from billing.models import Service
from billing.models.alerts import LeakAlert
from billing.services.insight.outlook import Outlook
from billing.services.meters import usage
from billing.services.pipeline.drafting import Draft, Work, cents_for, draft_bills
from tariffs.catalog import published_versions
from tariffs.prepared import prepared

FEWEST_DAYS = 3
DAY = timedelta(days=1)


class Part(NamedTuple):
    """One service's share of a statement."""

    schedule_id: int
    cents: int


class Projection(NamedTuple):
    """Quantities are in `channel`. `draft` prices the days so far, with their demand and its evidence."""

    start: date
    end: date
    channel: str
    days: Mapping[date, usage.Use | None]
    used: Fraction
    # Of this service alone.
    cents: int | None
    draft: Draft | None
    # This service's and those that are billed with it. Empty if any cannot be priced.
    parts: Sequence[Part] = ()
    expected: Fraction | None = None

    @property
    def last_day(self) -> date:
        return max(day for day, use in self.days.items() if use)

    @property
    def total_cents(self) -> int | None:
        return sum(part.cents for part in self.parts) if self.parts else None


def project(
    service: Service, today: date, *, with_draft: bool = True, outlook: Outlook | None = None
) -> Projection | None:
    """Carry the average whole day on to the next read. None without interval data in the period.

    Only a demand needs `with_draft`.
    """
    stays = usage.stays_of(service)
    if service.end or not usage.first_and_last_day(stays, today - usage.RECENT, today):
        return None
    channel = usage.channel_for(stays)
    outlook = outlook or Outlook(service, channel, today)
    data = outlook.metered
    start = data.opening_day or data.start
    end = data.next_read_after(start)
    days = usage.day_totals(stays, start, end)
    whole = {day: use.quantity for day, use in days.items() if use and use.whole}
    if not whole:
        return None
    used = sum((use.quantity for use in days.values() if use), Fraction(0))
    found = Projection(start, end, channel, days, used, None, None)
    if with_draft:
        work = Work(data, outlook.periods(data, [Stretch(start, max(whole) + DAY, used)]))
        draft_bills([work], bill_date=today)
        found = found._replace(draft=next(iter(work.drafts), None))
    if len(whole) < FEWEST_DAYS:
        return found
    expected = max(used, _at_this_pace(whole, start, end, _leaks_since(service.pk, start)))
    parts = _parts(outlook, Stretch(start, end, expected), found.draft)
    return found._replace(cents=parts[0].cents if parts else None, parts=parts, expected=expected)


def _at_this_pace(
    whole: Mapping[date, Fraction], start: date, end: date, leaks: Sequence[LeakAlert]
) -> Fraction:
    """A leak counts for its own days: all that are left if it runs, and no more if it has stopped."""

    def leaked_on(day: date) -> Fraction:
        running = (each for each in leaks if each.since <= day < each.ran_until)
        return sum((Fraction(each.flow * 24) for each in running), Fraction(0))

    others = [day for day in days_between(start, end) if day not in whole]
    pace = sum(max(use - leaked_on(day), Fraction(0)) for day, use in whole.items()) / Fraction(len(whole))
    return sum(whole.values(), Fraction(0)) + sum(pace + leaked_on(day) for day in others)


def _parts(outlook: Outlook, expected: Stretch, so_far: Draft | None) -> list[Part]:
    if priced := outlook.price([expected]):
        return [Part(draft.schedule_id, draft.quote.cents) for draft in priced[0].drafts]
    if not so_far:
        return []
    # A demand cannot be measured on days to come, so the highest so far stands for it.
    versions = published_versions()[so_far.schedule_id]
    cents = cents_for(versions, *expected[:2], so_far.snapshot["inputs"], expected.use, outlook.channel)
    others = outlook.price([expected], with_metered=False)
    if cents is None or not others:
        return []
    return [Part(so_far.schedule_id, cents), *(Part(d.schedule_id, d.quote.cents) for d in others[0].drafts)]


@prepared
def _leaks_since(service_id: int, day: date) -> QuerySet[LeakAlert]:
    alerts = LeakAlert.objects.filter(Q(ended_on=None) | Q(ended_on__gt=day), service=service_id)
    # One that was raised again counts once.
    again = LeakAlert.objects.filter(service=service_id, since=OuterRef("since"), pk__gt=OuterRef("pk"))
    return alerts.exclude(kind=HIGH_BILL).exclude(Exists(again))
