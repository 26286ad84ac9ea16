"""Drafts real customers' bills under a draft and under the rates before it, and says what differs."""

import heapq
import time
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from django.db.models import Q

from billing.metering.dates import add_months, middle_day
from billing.metering.estimates import Stretch
from billing.metering.periods import Period, ReadFault, Reading, Span, period_between
from billing.metering.units import WATER, channel_of, convert, rounded
from billing.models import Account, Service, Utility
from billing.models.assistance import Enrollment
from billing.services.common.bulk import batches
from billing.services.insight.impact.sampling import sample_of, services_on
from billing.services.pipeline import discounts
from billing.services.pipeline.averages import load_adjustments, without_leaks
from billing.services.pipeline.drafting import Work, draft_bills
from billing.services.pipeline.following import Lead, find_leaders, take_over
from billing.services.pipeline.loading import (
    Leak,
    PastBill,
    ServiceData,
    load_history,
    load_readings,
    load_services,
)
from billing.services.pipeline.measures import SHORTEST_MONTH
from tariffs.engine import Quote, Version
from tariffs.engine.months import STANDARD_MONTH
from tariffs.error_words import without_code_names
from tariffs.guide.identities import family_of
from tariffs.samples import KWH_FOR_GALLONS, USUAL
from tariffs.trials import Customer, Finding, Move, Trial

AT_ONCE = 200
# No further batch is begun after this many seconds.
PATIENCE = 2.5
LARGEST = 5
# Rates that follow the calendar are also tried in the coming seasons, at the use of so many months ago.
OTHER_SEASONS = (3, 6, 9)


class _Bill(NamedTuple):
    """A period as one version bills it: a quote, or else why it would be held."""

    quote: Quote | None
    held: str = ""


def try_on_customers(
    schedule_id: int, old: Version, new: Version, heirs: Mapping[str, str], *, since: date, today: date
) -> Trial:
    """Both versions must be in force on any date. `heirs` has the code that each new charge follows."""
    deadline = time.monotonic() + PATIENCE
    services = services_on(schedule_id, since)
    trier = _Trier(schedule_id, old, new, heirs, max(since, today))
    trier.trial.services = services.count()
    for ids in batches(sample_of(services, trier.trial.services, (old, new), trier.day), AT_ONCE):
        trier.try_services(ids)
        if time.monotonic() > deadline:
            break
    return trier.trial


def with_history(service_ids: Sequence[int]) -> list[ServiceData]:
    """Load services with their past bills, and those of the metered service that each follows."""
    wanted = Service.objects.filter(pk__among=service_ids)
    places = list(wanted.values_list("account", "premises"))
    beside = Q(
        account__among={each for each, _ in places}, premises__among={each for _, each in places if each}
    )
    loaded = load_services(Service.objects.filter(Q(pk__among=service_ids) | beside))
    leaders = find_leaders(loaded)
    ids = set(service_ids)
    services = [each for each in loaded if each.id in ids]
    load_history([*services, *(leader for each in services for leader in leaders.get(each.id, ()))])
    for service in services:
        take_over(service, [Lead(leader, leader.history or []) for leader in leaders.get(service.id, ())])
    return services


class _Trier:
    def __init__(
        self, schedule_id: int, old: Version, new: Version, heirs: Mapping[str, str], day: date
    ) -> None:
        self.schedule_id = schedule_id
        self.old = old
        self.new = new
        self.heirs = heirs
        self.day = day
        self.rollover_percent = Utility.current().rollover_percent
        self.trial = Trial()
        self.labels = {
            family_of(charge.code): charge.words["en"].labels[0]
            for version in (old, new)
            for charge in reversed(version.charges)
        }

    def try_services(self, ids: Sequence[int]) -> None:
        services = [self._as_today(each) for each in with_history(ids)]
        billed = [(each, each.history[-1].start) for each in services if each.history]
        load_readings(
            [(register, start) for each, start in billed for register in (*each.registers, *each.deducts)]
        )
        accounts = Account.objects.filter(pk__among={each.account_id for each in services})
        customers = {row[0]: Customer(*row) for row in accounts.values_list("pk", "number", "name")}
        enrollments = discounts.enrollments_by_account(customers)
        cases = [(service, period) for service in services for period in self._periods(service)]
        if self.old.averages_use or self.new.averages_use:
            _repeat_last_year(services)
        before = self._bills(cases, self.old, enrollments)
        after = self._bills(cases, self.new, enrollments)
        by_service: dict[int, list[tuple[Period, _Bill, _Bill]]] = {}
        for (service, period), was, now in zip(cases, before, after, strict=True):
            by_service.setdefault(service.id, []).append((period, was, now))
        for service in services:
            self._compare(service, customers[service.account_id], by_service[service.id])

    def _as_today(self, loaded: ServiceData) -> ServiceData:
        """Its past periods are billed on the schedule, terms and taxes that it will have."""
        service = copy(loaded)
        day = max(self.day, loaded.start)
        service.terms = [(date.min, loaded.own_terms_on(day))]
        service.earlier_schedules = ()
        service.tax_rates = [(date.min, percent) for since, percent in loaded.tax_rates if since <= day]
        return service

    def _periods(self, service: ServiceData) -> Iterator[Period]:
        months = service.cycle_months_on(self.day)
        whole = [bill for bill in service.history or () if (bill.end - bill.start).days >= SHORTEST_MONTH]
        last = whole[-1] if whole else None
        start, end = (
            (last.start, last.end) if last else (self.day, self.day + timedelta(STANDARD_MONTH * months))
        )
        try:
            yield period_between(service.registers, start, end, self.rollover_percent, service.deducts)
        except ReadFault:
            yield _imagined(service, start, end, last.usage if last else None, months)
        for back in OTHER_SEASONS if self.old.follows_calendar or self.new.follows_calendar else ():
            day = add_months(start, -back)
            then = next((bill for bill in whole if bill.start <= day < bill.end), last)
            day = add_months(day, 12)
            yield _imagined(service, day, day + (end - start), then.usage if then else None, months)

    def _bills(
        self,
        cases: list[tuple[ServiceData, Period]],
        version: Version,
        enrollments: Mapping[int, list[Enrollment]],
    ) -> list[_Bill]:
        work = [Work(service, [period]) for service, period in cases]
        draft_bills(work, bill_date=self.day, rates={self.schedule_id: [version]})
        return [
            _Bill(None, without_code_names(item.hold.message, [version]))
            if item.hold
            else _Bill(self._with_todays_discounts(item, enrollments.get(item.service.account_id, [])))
            for item in work
        ]

    def _with_todays_discounts(self, item: Work, enrollments: list[Enrollment]) -> Quote:
        quote = item.drafts[0].quote
        if not enrollments:
            return quote
        period = item.periods[0]
        lines = tuple(line for line in quote.lines if line.kind != discounts.KIND)
        plain = Quote(lines, sum(line.cents for line in lines), quote.remembered)
        gallons = period.use(WATER) if period.channel == WATER else None
        days = (period.end - period.start).days
        given = discounts.discounts_on(self.day, item.service, days, gallons, enrollments)
        for discount in given:
            discount["codes"] += [code for code, source in self.heirs.items() if source in discount["codes"]]
        return discounts.with_discounts(plain, given, period.start, period.end, "en")

    def _compare(
        self, service: ServiceData, customer: Customer, bills: list[tuple[Period, _Bill, _Bill]]
    ) -> None:
        trial = self.trial
        trial.tried += 1
        trial.held_already += not any(was.quote for _, was, _ in bills)
        if held := next((now.held for _, was, now in bills if was.quote and not now.quote), ""):
            _note(trial.unbillable, f"Could no longer be billed. {held}", customer)
            return
        priced = [(period, was.quote, now.quote) for period, was, now in bills if was.quote and now.quote]
        moves = [Move(customer, each.start, each.end, was.cents, now.cents) for each, was, now in priced]
        if moves and (largest := max(moves, key=_size)).difference:
            trial.moved += 1
            trial.largest = heapq.nlargest(LARGEST, [*trial.largest, largest], key=_size)
        paid = self._paid([was for _, was, _ in priced])
        pays = self._paid([now for _, _, now in priced])
        terms = service.own_terms_on(self.day)
        keeps_class = self.old.class_billed(terms) in ("", self.new.class_billed(terms))
        for family in sorted(paid.keys() - pays.keys()):
            code, label = paid[family]
            if code.startswith(discounts.CODE_PREFIX):
                _note(trial.lost_discounts, f"Lose the discount “{label}”", customer)
            else:
                _note(trial.changes, f"No longer pay “{label}”", customer)
                trial.payers_lost[code] += keeps_class
        for family in sorted(pays.keys() - paid.keys()):
            code, label = pays[family]
            verb = "Gain the discount" if code.startswith(discounts.CODE_PREFIX) else "Begin to pay"
            _note(trial.changes, f"{verb} “{label}”", customer)

    def _paid(self, quotes: list[Quote]) -> dict[str, tuple[str, str]]:
        """Return each charge's code and label, by what it is. A minimum comes and goes with any price."""
        found = {}
        for line in (line for quote in quotes for line in quote.lines):
            if line.cents and line.kind != "minimum":
                family = family_of(self.heirs.get(line.code, line.code))
                found[family] = line.code, self.labels.get(family_of(line.code), line.label)
        return found


def _repeat_last_year(services: Sequence[ServiceData]) -> None:
    """Give each a coming year like its last, so that a bill after next winter has an average of its own."""
    load_adjustments(services)
    for service in services:
        service.history = service.history and _with_next_year(service.history, service.leaks)
        service.followed = _with_next_year(service.followed, service.leaks)


def _with_next_year(bills: Sequence[PastBill], leaks: Sequence[Leak]) -> list[PastBill]:
    again = (
        bill._replace(
            start=add_months(bill.start, 12),
            end=add_months(bill.end, 12),
            usage=rounded(without_leaks(Stretch(bill.start, bill.end, Fraction(bill.usage)), leaks).use),
        )
        for bill in bills
    )
    return [*bills, *(bill for bill in again if middle_day(bill.start, bill.end) >= bills[-1].end)]


def _imagined(service: ServiceData, start: date, end: date, usage: Decimal | None, months: int) -> Period:
    """Make a period with so much use, or with a usual home's."""
    if not service.registers:
        return Period(start, end, ())
    register = service.registers[-1]
    channel = channel_of(register.unit)
    usual = USUAL * months * (1 if channel == WATER else KWH_FOR_GALLONS)
    use = rounded(convert(Fraction(usual if usage is None else usage), channel, register.unit), 6)
    return Period(start, end, (Span(register, Reading(start, Decimal(0)), Reading(end, use), use),))


def _size(move: Move) -> int:
    return abs(move.difference)


def _note(findings: list[Finding], words: str, customer: Customer) -> None:
    finding = next((each for each in findings if each.words == words), None)
    if not finding:
        findings.append(finding := Finding(words))
    finding.add(customer)
