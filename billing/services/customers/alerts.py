"""The leak alerts that `leak_watch` raises, as customers see them, and customers' own limits."""

from datetime import date, timedelta
from decimal import ROUND_UP, Decimal

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.errors import Refused
from billing.logins.models import User
from billing.metering.leaks import RECENT_DAYS
from billing.metering.units import plain
from billing.models import Account, Service
from billing.models.alerts import AlertLimits, LeakAlert
from billing.models.requests import CustomerRequest
from billing.money import format_money
from billing.services.common import audit
from billing.services.common.locks import lock_accounts
from tariffs.prepared import prepared

# For this long, Home says that a leak has stopped and offers the adjustment.
OFFERED_FOR = timedelta(days=90)


def open_alerts(account: Account) -> QuerySet[LeakAlert]:
    """Leaks that are still running and that the customer has not put aside, newest first."""
    running = LeakAlert.objects.filter(service__account=account, ended_on=None, dismissed_at=None)
    return running.select_related("service").order_by("-pk")


def alerts_to_show(account: Account, today: date) -> list[LeakAlert]:
    """Return the open alerts, and those that have lately stopped and can still be asked about."""
    return _alerts_to_show(account.pk, today - OFFERED_FOR)


@prepared
def _alerts_to_show(account_id: int, stopped_after: date) -> QuerySet[LeakAlert]:
    again = LeakAlert.objects.filter(service=OuterRef("service"), pk__gt=OuterRef("pk"))
    asked = CustomerRequest.objects.filter(
        service=OuterRef("service"), kind="leak", day__gte=OuterRef("since")
    )
    has_stopped = Q(~Exists(again), ~Exists(asked.exclude(status="withdrawn")), stopped_on__gt=stopped_after)
    shown = LeakAlert.objects.filter(Q(ended_on=None) | has_stopped, service__account=account_id)
    return shown.filter(dismissed_at=None).select_related("service").order_by("-pk")


@transaction.atomic
def set_limits(
    service: Service,
    *,
    bill_cents: int | None,
    day_gallons: int | None,
    steady_flow: Decimal,
    today: date,
    actor: User,
) -> None:
    """Save what to be told about. A running alert that the steady flow accounts for ends with no message."""
    lock_accounts([service.account_id])
    before = limits_of(service)
    wanted = {"bill_cents": bill_cents, "day_gallons": day_gallons, "steady_flow": steady_flow}
    if all(getattr(before, name) == value for name, value in wanted.items()):
        return
    AlertLimits.objects.update_or_create(service=service, defaults={**wanted, "set_on": today})
    if steady_flow != before.steady_flow:
        _measure_from(service, before.steady_flow, steady_flow, today)
    bill = format_money(bill_cents) if bill_cents else "none"
    description = (
        f"Alerts for service {service.number}: a bill over {bill}; "
        f"gallons a day over {day_gallons or 'none'}; a steady flow of {plain(steady_flow)} gallons an hour."
    )
    audit.record("alerts.set", description, actor=actor, account_id=service.account_id)


def limits_of(service: Service) -> AlertLimits:
    return AlertLimits.objects.filter(service=service).first() or AlertLimits(service=service)


@transaction.atomic
def call_normal(alert: LeakAlert, *, today: date, actor: User) -> None:
    """Take an alert's flow as normal here, so that only more than that raises another."""
    lock_accounts([alert.service.account_id])
    alert.refresh_from_db()
    if alert.ended_on or alert.kind == LeakAlert.Kind.HIGH_BILL:
        raise Refused(_("This alert is not about a flow that is still running."))
    limits = limits_of(alert.service)
    steady = (limits.steady_flow + alert.usual + alert.flow).quantize(Decimal("0.1"), ROUND_UP)
    others = {"bill_cents": limits.bill_cents, "day_gallons": limits.day_gallons}
    set_limits(alert.service, steady_flow=steady, **others, today=today, actor=actor)


def _measure_from(service: Service, before: Decimal, steady: Decimal, today: date) -> None:
    """Move an alert's flows, which are above the steady one. One lately called normal can come back."""
    lately = Q(steady_before__isnull=False, ended_on__gte=today - timedelta(days=RECENT_DAYS))
    of_flow = service.leak_alerts.exclude(kind=LeakAlert.Kind.HIGH_BILL)
    last = service.leak_alerts.order_by("-pk").values("pk")[:1]
    if not (alert := of_flow.filter(Q(ended_on=None) | lately, pk=Subquery(last)).first()):
        return
    stored = LeakAlert.objects.filter(pk=alert.pk)
    before = before if alert.steady_before is None else alert.steady_before
    left = alert.usual + alert.flow - (steady - before)
    if left <= 0:
        stored.filter(ended_on=None).update(ended_on=today, dismissed_at=timezone.now(), steady_before=before)
        return
    if alert.ended_on:
        stored.update(ended_on=None, dismissed_at=None, steady_before=None)
    usual = max(alert.usual - (steady - before), Decimal(0))
    stored.update(usual=usual, first_flow=min(alert.first_flow, left - usual))


def dismiss_alert(alert: LeakAlert) -> None:
    """The episode stays open, so that the same leak is not announced again."""
    LeakAlert.objects.filter(pk=alert.pk, dismissed_at=None).update(dismissed_at=timezone.now())
