"""Sends the alerts that customers set: a high day, a bill on its way up, and flow while they are away."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta
from fractions import Fraction

from django.db.models import Q

from billing.metering.leaks import BURST_FLOW
from billing.metering.units import WATER
from billing.models import Service
from billing.models.absences import Absence
from billing.models.alerts import AlertLimits
from billing.models.outbox import Mail
from billing.services.common.mail import new_mail, queue_mails
from billing.services.insight.demand import has_demand
from billing.services.insight.projection import project
from billing.services.ledger.overdue import block_from
from billing.services.meters import usage

DAY = timedelta(days=1)
# A meter's data can come this late, and still raise an alert.
LATE_DAYS = 5
# Less than this in a day is a register's rounding.
LEAST_GALLONS = 1


def watch_own_alerts(first_account_id: int, today: date) -> None:
    """Safe to repeat. Days in a row get one alert, and so does each period's bill."""
    running = Q(service__account__among=block_from(first_account_id), service__end=None)
    limits = {each.service_id: each for each in AlertLimits.objects.filter(running).select_related("service")}
    absences = Absence.objects.filter(running, tells_of_flow=True).select_related("service")
    mails: list[Mail] = []
    for own in limits.values():
        mails += [*_high_days(own, today), *_high_bill(own, today)]
    for absence in absences.filter(Q(every_year=True) | Q(end__gte=today - DAY * LATE_DAYS)):
        mails += _flow_while_away(absence, limits.get(absence.service_id), today)
    queue_mails(mails)


def _high_days(limits: AlertLimits, today: date) -> Iterator[Mail]:
    if not (most := limits.day_gallons):
        return
    days = _first_of_each_run(limits.service, today, lambda day, used: day >= limits.set_on and used > most)
    for day, used in days.items():
        yield _alert(limits.service, f"high-day:{day}", "high_day", day=day, gallons=round(used), limit=most)


def _high_bill(limits: AlertLimits, today: date) -> Iterator[Mail]:
    service = limits.service
    projection = project(service, today, with_draft=has_demand(service)) if limits.bill_cents else None
    if projection and (cents := projection.total_cents or 0) > (limits.bill_cents or 0):
        key = f"high-bill:{projection.start}:{limits.bill_cents}"
        yield _alert(service, key, "high_bill", cents=cents, limit=limits.bill_cents, read_on=projection.end)


def _flow_while_away(absence: Absence, limits: AlertLimits | None, today: date) -> Iterator[Mail]:
    """The days of leaving and of coming back do not count."""
    least = LEAST_GALLONS + (Fraction(limits.steady_flow * 24) if limits else 0)

    def is_flowing(day: date, used: Fraction) -> bool:
        return absence.covers(day) and absence.covers(day - DAY) and used >= least

    def is_burst(day: date, used: Fraction) -> bool:
        return is_flowing(day, used) and used >= BURST_FLOW * 24

    bursts = _first_of_each_run(absence.service, today, is_burst)
    for day, used in (_first_of_each_run(absence.service, today, is_flowing) | bursts).items():
        mail = _alert(absence.service, f"away:{day}", "flow_while_away", day=day, gallons=round(used))
        mail.is_urgent = day in bursts
        yield mail


def _first_of_each_run(
    service: Service, today: date, is_high: Callable[[date, Fraction], bool]
) -> dict[date, Fraction]:
    """Return the recent high days, with their gallons, that did not follow another."""
    stays = usage.stays_of(service)
    if usage.channel_for(stays) != WATER:
        return {}
    first = today - DAY * LATE_DAYS
    days = usage.day_totals(stays, first - DAY, today + DAY)
    high = {day: use.quantity for day, use in days.items() if use and is_high(day, use.quantity)}
    return {day: used for day, used in high.items() if day >= first and day - DAY not in high}


def _alert(service: Service, key: str, template: str, **facts: object) -> Mail:
    context = {"address": service.address or service.number, "service_id": service.pk, **facts}
    return new_mail(service.account_id, key=f"{key}:{service.pk}", template=template, context=context)
