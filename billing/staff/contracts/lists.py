"""What the reviews found, and one service's contract and fire records."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone

from billing.logins.actors import actor
from billing.models import Account, Contract, Service
from billing.models.reviews import CurtailmentFlag, DemandProposal, FrequencyCandidate
from billing.services.contracts.contract_reviews import demand_rules
from billing.services.contracts.fire import fire_service_ids, unclassified
from billing.services.contracts.frequency import bill_monthly
from billing.staff.access import staff_can
from billing.staff.fields import ReasonForm
from billing.staff.pages import form_page, posted
from billing.web.paging import paginate

LISTED = 50


@staff_can("billing.use_office")
def index(request: HttpRequest) -> HttpResponse:
    queues = {
        "proposals": DemandProposal.objects.filter(status="open"),
        "flags": CurtailmentFlag.objects.filter(status="open"),
        "assessments": unclassified(),
    }
    context = {
        name: rows.select_related("service__account").order_by("pk")[:LISTED] for name, rows in queues.items()
    }
    contracts = Contract.objects.select_related("service__account", "service__schedule").order_by("-pk")
    page = {"title": "Contracts and fire services", "page": paginate(request, contracts, size=20)}
    return render(request, "staff/contracts/index.html", {**context, **page})


@staff_can("billing.use_office")
def service(request: HttpRequest, pk: int) -> HttpResponse:
    service, today = get_object_or_404(Service.objects.select_related("account"), pk=pk), timezone.localdate()
    context = {
        "title": service.address or service.number,
        "intro": f"Service {service.number}, {service.schedule.name}",
        "account": service.account,
        "service": service,
        "is_fire_service": bool(fire_service_ids(today, [pk])),
        "has_contract_demand": service.schedule_id in demand_rules(today),
        "contracts": service.contracts.order_by("-start"),
        "fires": service.fires.order_by("-date")[:LISTED],
        "assessments": service.fire_assessments.filter(metered_ccf__gt=0).order_by("-end")[:LISTED],
        "emergencies": service.emergencies.order_by("-began_at")[:LISTED],
        "proposals": service.demand_proposals.order_by("-pk")[:LISTED],
        "flags": service.curtailment_flags.order_by("-day")[:LISTED],
    }
    return render(request, "staff/contracts/service.html", context)


@staff_can("billing.use_office")
def frequency(request: HttpRequest) -> HttpResponse:
    rows = FrequencyCandidate.objects.select_related("account").order_by("-required", "-average_cents", "pk")
    context = {
        "title": "Billing frequency",
        "intro": "Accounts whose average bill for 30 days means that they must, or may, be billed monthly.",
        "page": paginate(request, rows),
    }
    return render(request, "staff/contracts/frequency.html", context)


@staff_can("billing.correct_data")
def monthly(request: HttpRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(Account, pk=pk)

    def act(data: dict[str, Any]) -> str:
        bill_monthly(account, reason=data["reason"], today=timezone.localdate(), actor=actor(request))
        return f"{account.name} is billed monthly from the next period."

    return form_page(
        request,
        ReasonForm(**posted(request)),
        act,
        title="Bill monthly",
        intro="The period under way keeps its length. Monthly periods follow it, and the customer is told.",
        submit="Bill monthly",
        back=reverse("contracts:frequency"),
        account=account,
    )
