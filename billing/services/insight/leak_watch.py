"""Raises, follows and ends leak alerts for a block of accounts. Each episode gets one mail."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from django.db import transaction
from django.db.models import F, Q

from billing.metering import leaks
from billing.metering.dates import add_months
from billing.metering.estimates import Stretch
from billing.metering.leaks import BilledUse, Day, Leak
from billing.metering.units import WATER, convert, rounded
from billing.models import Bill, ImportedBill, IntervalDay, Service
from billing.models.alerts import AlertLimits, LeakAlert
from billing.models.outbox import Mail
from billing.services.common.locks import lock_accounts
from billing.services.common.mail import new_mail, queue_mails
from billing.services.common.owner_copies import copied_places, copy_for
from billing.services.insight.demand import demand_input
from billing.services.insight.outlook import Outlook
from billing.services.ledger.overdue import block_from
from billing.services.pipeline.periods import versions_on

# A bill is looked at for this long after its last day.
FRESH_BILL_DAYS = 20


def watch_block(first_account_id: int, today: date) -> None:
    """Safe to repeat. Demand customers, whose water runs at all hours, are left out."""
    schedules = [key for key, version in versions_on(today).items() if not demand_input(version)]
    block = block_from(first_account_id)
    ids = set(
        Service.objects.filter(account__among=block, end=None, schedule__in=schedules).values_list(
            "pk", flat=True
        )
    )
    running = {
        alert.service_id: alert
        for alert in LeakAlert.objects.filter(service__account__among=block, ended_on=None)
    }
    steady = dict(
        AlertLimits.objects.filter(service__among=ids, steady_flow__gt=0).values_list(
            "service", "steady_flow"
        )
    )
    recent = hourly_days(ids, today - timedelta(days=leaks.RECENT_DAYS), today, steady)
    suspects = [key for key, days in recent.items() if key not in running and leaks.could_be_leaking(days)]
    history = hourly_days(suspects, today - timedelta(days=leaks.HISTORY_DAYS), today, steady)
    found = {key: leaks.find_leak(days) for key, days in history.items()}
    without_hours = ids - recent.keys()
    bills = _billed_use(without_hours, today)
    found |= {key: leaks.unusual_bill(use) for key, use in bills.items() if key not in running}
    for key, alert in running.items():
        leak = Leak(alert.kind, alert.since, alert.first_flow, alert.usual)
        if key in recent and alert.kind != leaks.HIGH_BILL:
            now = leaks.follow_leak(leak, recent[key])
            if now == leak:
                _update_flow(alert, leaks.latest_flow(leak, recent[key]), today)
                continue
            found[key] = now
            _end(alert, None if now else leaks.stopped_on(leak, recent[key]), today)
        elif key not in without_hours:
            _end(alert, None, today)
        elif key in bills and not _is_still_high(leak, bills[key]):
            _end(alert, bills[key][-1].start, today)
    for key, new in found.items():
        if new:
            _raise(key, new, today)


def monthly_cents(service_id: int, leak: Leak, today: date) -> int | None:
    """What 30 days of the leak add to the customer's ordinary statement, at today's rates and discounts."""
    outlook = Outlook(Service.objects.get(pk=service_id), WATER, today)
    bills = Bill.objects.live().filter(service=service_id, usage_unit=WATER).order_by("end")
    ordinary = bills.filter(end__lte=leak.since).last() or bills.first()
    months = outlook.metered.cycle_months_on(today)
    usual = Fraction(ordinary.usage) / ordinary.days if ordinary else Fraction(leak.usual * 24)
    without, with_leak = (
        outlook.price([Stretch(today, today + timedelta(30 * months), daily * 30 * months)])
        for daily in (usual, usual + Fraction(leak.flow * 24))
    )
    if not without or not with_leak or not without[0].drafts:
        return None
    return round(Fraction(with_leak[0].cents - without[0].cents, months))


@transaction.atomic
def _end(alert: LeakAlert, stopped_on: date | None, today: date) -> None:
    """End an episode. If the flow has stopped, that is news, even to someone who put the alert aside."""
    running = LeakAlert.objects.filter(pk=alert.pk, ended_on=None)
    if not stopped_on:
        running.update(ended_on=today)
    elif running.update(ended_on=today, stopped_on=stopped_on, dismissed_at=None):
        queue_mails([_mail_about(alert, f"leak-stopped:{alert.pk}", "leak_stopped")])


def _mail_about(alert: LeakAlert, key: str, template: str) -> Mail:
    service = alert.service
    context = {"address": service.address or service.number, "service_id": service.pk}
    mail = new_mail(service.account_id, key=key, template=template, context=context)
    mail.alert = alert
    return mail


def _is_still_high(leak: Leak, bills: list[BilledUse]) -> bool:
    """A lower bill that would raise an alert of its own is the same leak."""
    return leaks.still_high(leak, bills[-1]) or bool(leaks.unusual_bill(bills))


@transaction.atomic
def _raise(service_id: int, leak: Leak, today: date) -> None:
    service = Service.objects.get(pk=service_id)
    lock_accounts([service.account_id])
    if service.leak_alerts.filter(Q(ended_on=None) | Q(since=leak.since, steady_before=None)).exists():
        return
    flow = rounded(Fraction(leak.flow), 4)
    alert = service.leak_alerts.create(
        kind=leak.kind,
        since=leak.since,
        first_flow=flow,
        flow=flow,
        usual=rounded(Fraction(leak.usual), 4),
        monthly_cents=monthly_cents(service_id, leak, today),
        raised_on=today,
    )
    mail = _mail_about(alert, f"leak:{alert.pk}", "leak")
    mail.is_urgent = leak.kind != leaks.HIGH_BILL and flow >= leaks.BURST_FLOW
    copies = [copy_for(place, mail.key, "owner_leak") for place in copied_places([service_id]).values()]
    for copy in copies:
        copy.alert = alert
    queue_mails([mail, *copies])


def _update_flow(alert: LeakAlert, flow: Decimal, today: date) -> None:
    if (flow := rounded(Fraction(flow), 4)) != alert.flow:
        cents = monthly_cents(alert.service_id, Leak(alert.kind, alert.since, flow, alert.usual), today)
        LeakAlert.objects.filter(pk=alert.pk).update(flow=flow, monthly_cents=cents)


def hourly_days(
    service_ids: Collection[int], start: date, end: date, steady: Mapping[int, Decimal]
) -> dict[int, list[Day]]:
    """Load the hours of the services that have them, from the meters now in place, less any steady flow."""
    rows = IntervalDay.objects.filter(
        meter__installations__service__among=service_ids,
        meter__installations__end=None,
        meter__installations__role="own",
        meter__installations__start__lte=F("day"),
        channel=WATER,
        day__gte=start,
        day__lt=end,
    ).annotate(service_id=F("meter__installations__service"))
    grouped: dict[tuple[int, date], list[IntervalDay]] = defaultdict(list)
    for row in rows.order_by("day"):
        grouped[row.service_id, row.day].append(row)
    days = defaultdict(list)
    for (service_id, day), meters in grouped.items():
        days[service_id].append(leaks.summarise(day, meters[0].origin, map(_in_gallons, meters)))
    hourly = {key: found for key, found in days.items() if any(day.night is not None for day in found)}
    return {key: leaks.above(found, steady[key]) if key in steady else found for key, found in hourly.items()}


def _in_gallons(row: IntervalDay) -> list[tuple[int, int, Decimal]]:
    gallons = rounded(convert(1, row.unit, WATER), 9)
    return [(start, end, quantity * gallons) for start, end, quantity in row.measured_intervals()]


def _billed_use(service_ids: Collection[int], today: date) -> dict[int, list[BilledUse]]:
    """For the services with a fresh bill on an actual read."""
    actual = Bill.objects.live().on_own_meter().filter(usage_unit=WATER, estimated=False)
    fresh = actual.filter(service__among=service_ids, end__gte=today - timedelta(days=FRESH_BILL_DAYS))
    fresh_ids = set(fresh.values_list("service", flat=True))
    since = add_months(today, -16)
    history = actual.filter(service__among=fresh_ids, end__gt=since)
    found = defaultdict(list)
    imported = ImportedBill.objects.filter(service__among=fresh_ids, end__gt=since, estimated=False)
    for bills in (imported, history):
        for service_id, *fields in bills.order_by("end").values_list("service", "start", "end", "usage"):
            found[service_id].append(BilledUse._make(fields))
    return dict(found)
