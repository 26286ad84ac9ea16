"""The first page: what is due, why, and what is happening now."""

from datetime import date
from typing import Any

from django.core.paginator import Paginator
from django.db.models import Q, QuerySet, Sum
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from billing.logins.actors import actor
from billing.models import AccountAccess, Bill, LedgerEntry, Service
from billing.models.alerts import LeakAlert
from billing.models.past_due import Step
from billing.portal.changes import causes_of
from billing.portal.extras import extras_of
from billing.portal.help_paying import budget_facts
from billing.portal.lookup import Visit, accesses, customer_page, visit_account
from billing.portal.usage import Shown, bill_columns, services_of
from billing.services.customers import alerts
from billing.services.insight.demand import demand_of
from billing.services.insight.projection import project
from billing.services.ledger.standing import standing_of
from billing.services.meters.usage import billed_use, channel_for, stays_of
from billing.services.past_due.situations import Situation, situations_today
from billing.services.programs.deposits import deposit_of, holdings
from billing.web.statements import last_statement
from tariffs.prepared import prepared

SERVICES_SHOWN = 3
PLACES_A_PAGE = 3
OTHERS_SHOWN = 8
BILLS_CHARTED = 12


@customer_page
def home(request: HttpRequest) -> HttpResponse:
    if len(account_ids := _first_two_accounts(actor(request).pk)) == 1:
        return _overview(visit_account(request, account_ids[0]))
    page = Paginator(accesses(request).order_by("account__number"), 30).get_page(request.GET.get("page"))
    if not page and actor(request).is_staff:
        return redirect("staff:home" if request.user.has_perm("billing.use_office") else "admin:index")
    entries = LedgerEntry.objects.filter(account__in=[access.account_id for access in page])
    balances = dict(entries.values_list("account").annotate(Sum("amount_cents")))
    rows = [(access, int(balances.get(access.account_id, 0))) for access in page]
    return render(request, "portal/accounts.html", {"page": page, "rows": rows})


@customer_page
def overview(request: HttpRequest, account: int) -> HttpResponse:
    return _overview(visit_account(request, account))


@customer_page
@require_POST
def dismiss(request: HttpRequest, account: int, alert: int) -> HttpResponse:
    visit_account(request, account).require_owner()
    alerts.dismiss_alert(get_object_or_404(LeakAlert, pk=alert, service__account=account))
    return redirect("portal:account", account)


def _overview(visit: Visit) -> HttpResponse:
    account = visit.account
    today = timezone.localdate()
    has = extras_of(account.pk)
    standing = standing_of(account.pk, today, has.for_standing)
    services = services_of(visit)
    statement = last_statement.first(account.pk)
    deposit = deposit_of(account.pk) if has.deposit else None
    is_behind = standing.past_due_cents or has.open_case
    situations = list(filter(_is_news, situations_today(account.pk, today))) if is_behind else []
    return visit.render(
        "home",
        "home",
        standing=standing,
        situations=Paginator(situations, PLACES_A_PAGE).get_page(visit.request.GET.get("page")),
        held=holdings([deposit], today)[0] if deposit else None,
        **(budget_facts(account) if has.budget else {}),
        statement=statement,
        alerts=alerts.open_alerts(account) if has.alert else (),
        cards=[_card(service, today) for service in services[:SERVICES_SHOWN]],
        other_bills=_other_bills(statement.pk) if statement else [],
        more_services=len(services[SERVICES_SHOWN:]),
    )


def _is_news(situation: Situation) -> bool:
    """Someone who is protected, and was never warned of a shut-off, need not hear of one."""
    return not situation.position.shields or bool(situation.facts.last(Step.NOTICE))


@prepared
def _first_two_accounts(user_id: int) -> QuerySet[AccountAccess, int]:
    return AccountAccess.objects.filter(user=user_id).values_list("account", flat=True)[:2]


@prepared
def _other_bills(statement_id: int) -> QuerySet[Bill]:
    """The last statement's bills for services such as sewer and trash, which have no chart."""
    others = (
        Bill.objects.live().filter(statement=statement_id).filter(Q(shares_meter=True) | Q(usage_unit=""))
    )
    return others.select_related("schedule").defer("snapshot").order_by("pk")[:OTHERS_SHOWN]


@prepared
def _latest_two_bills(service_id: int) -> QuerySet[Bill]:
    return Bill.objects.live().filter(service=service_id).order_by("-end")[:2]


def _card(service: Service, today: date) -> dict[str, Any]:
    bills = _latest_two_bills(service.pk)[::-1]
    projection = project(service, today)
    card: dict[str, Any] = {"service": service, "projection": projection}
    card["demand"] = demand_of(service, projection, today)
    if projection:
        card["days"] = (projection.end - projection.start).days
        card["days_gone"] = (projection.last_day - projection.start).days + 1
    channel = bills[-1].usage_unit if bills else channel_for(stays_of(service))
    if charted := billed_use(service, channel, BILLS_CHARTED):
        shown = Shown(service, channel, channel)
        card["chart"] = shown.chart(bill_columns(shown, charted), height=170)
    if len(bills) > 1:
        card["bill"] = bills[-1]
        card["difference"] = bills[-1].total_cents - bills[-2].total_cents
        card["cause"] = max(causes_of(bills[-2], bills[-1]), key=lambda cause: abs(cause.cents))
    return card
