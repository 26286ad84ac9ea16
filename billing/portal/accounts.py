"""All of a login's accounts on one page, with what is due and what is running."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from django.core.paginator import Paginator
from django.db.models import F, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from billing.logins.actors import actor
from billing.models import AccountAccess, FireAssessment, Service
from billing.models.alerts import LeakAlert
from billing.portal.lookup import accesses
from billing.services.ledger.dues import Standing
from billing.services.ledger.on_the_way import scheduled_payments
from billing.services.ledger.standing import standings_of

ACCOUNTS_A_PAGE = 30
# Flow through a fire line is shown for this long after its period.
FLOW_SHOWN = timedelta(days=62)


class Row(NamedTuple):
    access: AccountAccess
    standing: Standing
    scheduled_cents: int
    places: Sequence[str]


def list_accounts(request: HttpRequest) -> HttpResponse:
    own = accesses(request).order_by("account__number")
    page = Paginator(own, ACCOUNTS_A_PAGE).get_page(request.GET.get("page"))
    if not page and actor(request).is_staff:
        return redirect("staff:home" if request.user.has_perm("billing.use_office") else "admin:index")
    today = timezone.localdate()
    roles = dict(own.values_list("account", "role"))
    owned = [key for key, role in roles.items() if role == AccountAccess.Role.OWNER]
    standings = standings_of(roles.keys(), today)
    shown = [access.account_id for access in page]
    scheduled: Counter[int] = Counter()
    for payment in scheduled_payments().filter(account__among=shown):
        scheduled[payment.account_id] += payment.once_total_cents
    places = places_of(shown)
    context = {
        "page": page,
        "rows": [
            Row(each, standings[key], scheduled[key], places[key])
            for key, each in zip(shown, page, strict=True)
        ],
        "due_cents": sum(each.due_cents for each in standings.values()),
        "past_due_cents": sum(each.past_due_cents for each in standings.values()),
        "can_pay": any(standings[key].payable_cents for key in owned),
        "leaks": _leaks(roles.keys(), owned),
        "flows": fire_line_flows(roles.keys(), today),
        "account_ids": roles.keys(),
    }
    return render(request, "portal/accounts.html", context)


def places_of(account_ids: Collection[int]) -> dict[int, list[str]]:
    places: dict[int, list[str]] = defaultdict(list)
    services = Service.objects.filter(account__among=account_ids, end=None).exclude(address="")
    for account_id, address in services.order_by("address").values_list("account", "address").distinct():
        places[account_id].append(address)
    return places


def _leaks(account_ids: Collection[int], owned: Collection[int]) -> list[LeakAlert]:
    """Those at their own services, and at a tenant's where they get the owner's copies."""
    running = LeakAlert.objects.filter(ended_on=None, service__end=None).select_related("service")
    is_let = Q(service__premises__owner__among=owned, service__premises__owner_gets_copies=True)
    found = {*running.filter(service__account__among=account_ids), *running.filter(is_let)}
    return sorted(found, key=lambda alert: -alert.flow)


def fire_line_flows(account_ids: Collection[int], today: date) -> list[FireAssessment]:
    """Return the latest of each fire line."""
    recent = FireAssessment.objects.filter(service__account__among=account_ids, end__gt=today - FLOW_SHOWN)
    flowed = recent.filter(metered_ccf__gt=F("fire_ccf")).select_related("service").order_by("end", "pk")
    return list({each.service_id: each for each in flowed}.values())
