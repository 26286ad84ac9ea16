"""The first page: what is due, why, and what is happening now."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone
from django.views.decorators.http import require_POST

from billing.logins.actors import actor
from billing.models import AccountAccess, Bill, Service
from billing.models.alerts import LeakAlert
from billing.models.past_due import Step
from billing.portal.accounts import fire_line_flows, list_accounts
from billing.portal.changes import Cause, causes_in
from billing.portal.extras import extras_of
from billing.portal.help_paying import budget_facts
from billing.portal.lookup import Visit, customer_page, visit_account
from billing.portal.usage import Shown, bill_columns, services_of
from billing.services.customers import alerts
from billing.services.insight.demand import Demand, demand_of, has_demand
from billing.services.insight.projection import Projection, project
from billing.services.insight.statement_change import latest_bills, since_last
from billing.services.ledger.on_the_way import scheduled_of
from billing.services.ledger.standing import standing_of
from billing.services.meters.usage import billed_use, channel_for, stays_of
from billing.services.past_due.situations import Situation, situations_today
from billing.services.programs.deposits import deposit_of, holdings
from billing.web.charts import Chart
from billing.web.statements import last_statement
from tariffs.models import Schedule
from tariffs.prepared import prepared

SERVICES_SHOWN = 3
PLACES_A_PAGE = 3
BILLS_SHOWN = 8
BILLS_CHARTED = 12


@dataclass
class Card:
    """A metered service. `parts` has each service's share of its projected bill, if there are several."""

    service: Service
    projection: Projection | None
    demand: Demand | None
    days: int = 0
    days_gone: int = 0
    parts: Sequence[tuple[Schedule, int]] = ()
    chart: Chart | None = None


class LastStatement(NamedTuple):
    bills: Sequence[Bill]
    others: int
    others_cents: int
    cents: int
    has_places: bool
    difference: int | None = None
    cause: Cause | None = None
    moved: Bill | None = None


@customer_page
def home(request: HttpRequest) -> HttpResponse:
    if len(account_ids := _first_two_accounts(actor(request).pk)) == 1:
        return _overview(visit_account(request, account_ids[0]))
    return list_accounts(request)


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
    bills = latest_bills(account.pk) if statement else []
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
        alerts=alerts.alerts_to_show(account, today) if has.alert else (),
        flows=fire_line_flows([account.pk], today) if has.fire_line else (),
        scheduled=scheduled_of(account.pk) if has.autopay else (),
        cards=[_card(service, bills, today) for service in services[:SERVICES_SHOWN]],
        last=_last_statement(bills, account.pk) if bills else None,
        more_services=len(services[SERVICES_SHOWN:]),
    )


def _is_news(situation: Situation) -> bool:
    """Someone who is protected, and was never warned of a shut-off, need not hear of one."""
    return not situation.position.shields or bool(situation.facts.last(Step.NOTICE))


@prepared
def _first_two_accounts(user_id: int) -> QuerySet[AccountAccess, int]:
    return AccountAccess.objects.filter(user=user_id).values_list("account", flat=True)[:2]


def _last_statement(bills: Sequence[Bill], account_id: int) -> LastStatement:
    found = LastStatement(
        bills[:BILLS_SHOWN],
        len(bills[BILLS_SHOWN:]),
        sum(bill.total_cents for bill in bills[BILLS_SHOWN:]),
        sum(bill.total_cents for bill in bills),
        has_places=len({bill.address for bill in bills}) > 1,
    )
    if not (change := since_last(bills, account_id)):
        return found
    # The largest cause of the service that moved most, in the way that the whole did.
    sign = -1 if change.cents < 0 else 1
    pair = max(change.pairs, key=lambda each: sign * each.cents)
    cause = max(causes_in(pair), key=lambda each: sign * each.cents) if change.cents else None
    return found._replace(difference=change.cents, cause=cause, moved=pair.bill)


def _card(service: Service, bills: Sequence[Bill], today: date) -> Card:
    is_demand = has_demand(service)
    projection = project(service, today, with_draft=is_demand)
    card = Card(service, projection, demand_of(service, projection, today) if is_demand else None)
    if projection:
        card.days = (projection.end - projection.start).days
        card.days_gone = (projection.last_day - projection.start).days + 1
    if projection and len(projection.parts) > 1:
        known = {bill.schedule_id: bill.schedule for bill in bills}
        card.parts = [
            (known.get(key) or Schedule.objects.get(pk=key), cents) for key, cents in projection.parts
        ]
    own = (bill.usage_unit for bill in bills if bill.service_id == service.pk)
    channel = next(own, "") or channel_for(stays_of(service))
    if charted := billed_use(service, channel, BILLS_CHARTED):
        shown = Shown(service, channel, channel)
        card.chart = shown.chart(bill_columns(shown, charted), height=170)
    return card
