"""Prices use that has not happened yet, for a metered service and the services that are billed with it.

The periods go through the pipeline as real ones do, so terms, discounts, averages and pauses all count.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from django.db.models import Q

from billing.metering.estimates import Stretch, expected_use
from billing.metering.periods import Period, Reading, Span
from billing.metering.units import convert, rounded
from billing.models import MeterInstallation, Service
from billing.services.pipeline.drafting import Draft, Work, draft_bills
from billing.services.pipeline.following import find_leaders, load_leads, take_over
from billing.services.pipeline.loading import PastBill, ServiceData, load_history, load_services


class Priced(NamedTuple):
    """One period's bills, the metered service's first."""

    start: date
    end: date
    drafts: Sequence[Draft]

    @property
    def cents(self) -> int:
        return sum(draft.quote.cents for draft in self.drafts)


class Outlook:
    def __init__(self, service: Service, channel: str, today: date) -> None:
        self.channel = channel
        self._today = today
        sharing = MeterInstallation.objects.filter(meter__installations__service=service.pk, role="shared")
        is_near = Q(premises=service.premises_id) | Q(premises=None) | Q(pk__in=sharing.values("service"))
        near = Q(is_near, account=service.account_id, end=None)
        loaded = load_services(Service.objects.filter(Q(pk=service.pk) | near))
        self.metered = next(each for each in loaded if each.id == service.pk)
        self._leaders = find_leaders(loaded)
        self.followers = [
            each
            for each in loaded
            if [lead.id for lead in self._leaders.get(each.id, ())[:1]] == [service.pk]
        ]
        self._leads = load_leads(self.followers, self._leaders, [])
        if deducting := [each for each in self.followers if each.deducts]:
            load_history([self.metered, *deducting])

    def price(self, uses: Sequence[Stretch], *, with_metered: bool = True) -> list[Priced] | None:
        """Price consecutive periods with so much use. None if any service's bill would be held."""
        work = [Work(self.metered, self.periods(self.metered, uses))] * with_metered
        planned = [PastBill(*each[:2], 0, rounded(each.use), False, None) for each in uses]
        for follower in self.followers:
            lead = self._leads[follower.id][0]
            take_over(follower, [replace(lead, bills=[*lead.bills, *planned])])
            work.append(Work(follower, self.periods(follower, uses)))
        if work:
            draft_bills(work, bill_date=self._today)
        if any(item.hold for item in work):
            return None
        drafts = [draft for item in work for draft in item.drafts]
        return [Priced(start, end, [d for d in drafts if d.period.end == end]) for start, end, _ in uses]

    def periods(self, service: ServiceData, uses: Sequence[Stretch]) -> list[Period]:
        """Make the periods that reads would give, from the register as it last stood."""
        periods = []
        so_far = Fraction(0)
        for whole_start, end, whole_use in uses:
            start = max(whole_start, service.start)
            if start >= end:
                continue
            use = max(whole_use - self._deducted(service, whole_start, end), Fraction(0))
            use *= Fraction((end - start).days, (end - whole_start).days)
            periods.append(Period(start, end, self._spans(service, Stretch(start, end, use), so_far)))
            so_far += use
        return periods

    def _spans(self, service: ServiceData, stretch: Stretch, used_before: Fraction) -> tuple[Span, ...]:
        spans: list[Span] = []
        for register in service.registers:
            first = max(stretch.start, register.start)
            last = min(stretch.end, register.end or stretch.end)
            if first < last:
                # A tariff that bills whole steps goes by where the register stands.
                billed = register.readings.get(service.opening_day or first)
                steps = convert(used_before, self.channel, register.unit) / Fraction(register.multiplier)
                opening = Reading(first, (billed.value if billed else 0) + rounded(steps, 6))
                use = Decimal(0) if spans else rounded(convert(stretch.use, self.channel, register.unit), 6)
                spans.append(Span(register, opening, opening._replace(date=last), use))
        return tuple(spans)

    def _deducted(self, service: ServiceData, start: date, end: date) -> Fraction:
        """What a garden meter is likely to take off, going by what it took before."""
        if not service.deducts or service is self.metered:
            return Fraction(0)
        whole = {bill.end: bill.usage for bill in self.metered.history or ()}
        taken = [
            Stretch(bill.start, bill.end, max(Fraction(whole[bill.end] - bill.usage), Fraction(0)))
            for bill in service.history or ()
            if bill.end in whole
        ]
        return expected_use(taken, start, end) or Fraction(0)
