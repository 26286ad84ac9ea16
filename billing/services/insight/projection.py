"""The period under way: its use so far, and the bill that it is heading for."""

from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from billing.metering.periods import Period, Reading, Span
from billing.metering.units import convert, rounded
from billing.models import Service
from billing.services.meters import usage
from billing.services.pipeline.drafting import Draft, Work, cents_for, draft_bills
from billing.services.pipeline.loading import ServiceData, load_services
from tariffs.catalog import published_versions

FEWEST_DAYS = 3


class Projection(NamedTuple):
    """Quantities are in `channel`. `draft` prices the days so far, with their demand and its evidence."""

    start: date
    end: date
    channel: str
    days: Mapping[date, usage.Use | None]
    used: Fraction
    cents: int | None
    draft: Draft | None

    @property
    def last_day(self) -> date:
        return max(day for day, use in self.days.items() if use)


def project(service: Service, today: date) -> Projection | None:
    """Carries the average whole day on to the next read. None without interval data in the period."""
    stays = usage.stays_of(service)
    if service.end or not usage.first_and_last_day(stays, today - timedelta(days=100), today):
        return None
    [data] = load_services(Service.objects.filter(pk=service.pk))
    start = data.opening_day or data.start
    end = data.next_read_after(start)
    days = usage.day_totals(stays, start, end)
    whole = {day: use.quantity for day, use in days.items() if use and use.whole}
    if not whole:
        return None
    channel, used = usage.channel_for(stays), sum((use.quantity for use in days.values() if use), Fraction(0))
    work = Work(data, [_period_so_far(data, start, max(whole) + timedelta(days=1), used, channel)])
    draft_bills([work], bill_date=today)
    draft, cents = next(iter(work.drafts), None), None
    if draft and len(whole) >= FEWEST_DAYS:
        expected = max(used, sum(whole.values(), Fraction(0)) / len(whole) * (end - start).days)
        versions = published_versions()[draft.schedule_id]
        cents = cents_for(versions, start, end, draft.snapshot["inputs"], expected, channel)
        if cents is not None and "discounts" in draft.snapshot:
            whole_period = Work(data, [_period_so_far(data, start, end, expected, channel)])
            draft_bills([whole_period], bill_date=today)
            cents = next((each.quote.cents for each in whole_period.drafts), cents)
    return Projection(start, end, channel, days, used, cents, draft)


def _period_so_far(data: ServiceData, start: date, end: date, used: Fraction, channel: str) -> Period:
    spans: list[Span] = []
    for register in data.registers:
        first, last = max(start, register.start), min(end, register.end or end)
        if first < last:
            share = Decimal(0) if spans else rounded(convert(used, channel, register.unit), 6)
            spans.append(Span(register, Reading(first, Decimal(0)), Reading(last, Decimal(0)), share))
    return Period(start, end, tuple(spans))
