"""Service orders: the list, their paper, and working one on a phone."""

from datetime import date
from typing import Any

from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.translation import gettext

from billing.errors import Refused
from billing.logins.actors import actor
from billing.models import Service
from billing.models.orders import ServiceOrder
from billing.models.requests import CustomerRequest
from billing.services.common.signals import review_shut_offs
from billing.services.customers.requests import answer_request
from billing.services.field.stops import Stop, stops_at
from billing.services.orders import closing, ordering
from billing.staff.access import staff_can
from billing.staff.fields import ReasonForm
from billing.staff.keying import line_response
from billing.staff.orders.forms import AssignmentForm, ClosingForm, OrderForm
from billing.staff.pages import form_page, posted
from billing.templatetags.ratesite import day
from billing.web.paging import paginate
from billing.web.permissions import can

Kind = ServiceOrder.Kind
Status = ServiceOrder.Status
LISTS = {"": "To do", "mine": "Mine", "closed": "Closed"}
MOST_PRINTED = 100
WITHDRAWING: dict[str, str] = {
    Kind.PAUSE: "This calls off the pause. Trash is charged as usual from today, and the customer is told.",
    Kind.TURN_OFF: "This calls off the turn-off. The water stays on, and the customer is told.",
}


@staff_can("billing.use_office")
def index(request: HttpRequest) -> HttpResponse:
    today = timezone.localdate()
    review_shut_offs(today=today)
    withdrawn = _orders().filter(kind=Kind.SHUT_OFF, status=Status.WITHDRAWN, due_on=today)
    page = paginate(request, _listed(request))
    context = {
        "title": "Service orders",
        "lists": LISTS,
        "shown": request.GET.get("show", ""),
        "today": today,
        "page": page,
        "orders": page.rows,
        "withdrawn": withdrawn.exclude(
            service__in=_listed(request).filter(kind=Kind.SHUT_OFF, status=Status.OPEN).values("service")
        ),
    }
    return render(request, "staff/orders/index.html", context)


@staff_can("billing.use_office")
def sheets(request: HttpRequest) -> HttpResponse:
    today = timezone.localdate()
    review_shut_offs(today=today)
    due = _listed(request).filter(status=Status.OPEN, due_on__lte=today)[:MOST_PRINTED]
    context = {"title": "Service orders", "sheets": [(each, _stops(each, today)) for each in due]}
    return render(request, "staff/orders/sheets.html", context)


@staff_can("billing.use_office", to_post="billing.work_in_field")
def order(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(_orders(), pk=pk)
    today = timezone.localdate()
    review_shut_offs([found.service.account_id], today)
    found = _orders().get(pk=pk)
    if request.headers.get("HX-Request"):
        return line_response(request, "staff/orders/standing.html", order=found)
    form = ClosingForm(
        found, **posted(request), initial={"on": found.due_on if found.status == Status.LAPSED else today}
    )

    def act(_: dict[str, Any]) -> str:
        is_new = closing.close_order(found, form.found(), today=today, actor=actor(request))
        if (
            is_new
            and found.kind == Kind.SHUT_OFF
            and found.service.orders.filter(kind=Kind.RECONNECT, status=Status.OPEN).exists()
        ):
            return "Recorded. Do not leave: this water must go back on. Its order is in the list."
        return f"{found} {'is done' if is_new else 'was already done'}."

    return form_page(
        request,
        form,
        act,
        title=f"{found.get_kind_display()}: {found.service.address}",
        submit="It is shut off" if found.kind == Kind.SHUT_OFF else "It is done",
        back=reverse("orders:index"),
        template="staff/orders/order.html",
        order=found,
        stops=_stops(found, today),
    )


@staff_can("billing.serve_customers")
def new(request: HttpRequest, pk: int) -> HttpResponse:
    service = get_object_or_404(Service, pk=pk)
    stopping = service.requests.filter(kind=CustomerRequest.Kind.STOP, closed_at=None).first()
    initial: dict[str, Any] = {"due_on": timezone.localdate()}
    if stopping:
        initial = {"kind": Kind.MOVE_OUT, "due_on": stopping.day, "forwarding_address": stopping.message}

    def act(data: dict[str, Any]) -> str:
        made = ordering.make_order(service, **data, actor=actor(request))
        if stopping and made.kind == Kind.MOVE_OUT:
            answer_request(
                stopping, CustomerRequest.Status.DONE, answer=_stop_answer(made), actor=actor(request)
            )
        return f"{made} is made."

    return form_page(
        request,
        OrderForm(**posted(request), initial=initial),
        act,
        title=f"New order at {service.address or service.number}",
        submit="Make the order",
        back=reverse("staff:account", args=[service.account_id]),
        account=service.account,
    )


@staff_can("billing.serve_customers")
def assign(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(_orders(), pk=pk)
    form = AssignmentForm(
        **posted(request), initial={"assigned_to": found.assigned_to, "due_on": found.due_on}
    )
    form.fields["due_on"].disabled = found.kind == Kind.SHUT_OFF
    return form_page(
        request,
        form,
        lambda data: ordering.assign(found, data["assigned_to"], due_on=data["due_on"], actor=actor(request)),
        title=f"Assign {str(found).lower()}",
        submit="Save",
        back=reverse("orders:order", args=[pk]),
    )


@staff_can("billing.use_office")
def withdraw(request: HttpRequest, pk: int) -> HttpResponse:
    """Anyone can call off a shut-off. Other work is called off by those who order or do it."""
    found = get_object_or_404(_orders(), pk=pk)

    def act(data: dict[str, Any]) -> str:
        is_theirs = can(request, "billing.serve_customers") or can(request, "billing.work_in_field")
        if found.kind != Kind.SHUT_OFF and not is_theirs:
            raise Refused("Your role does not allow this.")
        ordering.withdraw_order(
            found, reason=data["reason"], today=timezone.localdate(), actor=actor(request)
        )
        return f"{found} is withdrawn."

    return form_page(
        request,
        ReasonForm(**posted(request)),
        act,
        title=f"Withdraw {str(found).lower()}",
        intro=WITHDRAWING.get(found.kind, "For work that cannot or should not be done."),
        submit="Withdraw it",
        back=reverse("orders:order", args=[pk]),
    )


def _stop_answer(made: ServiceOrder) -> str:
    with translation.override(made.service.account.language):
        return gettext("We will read the meter on %(day)s, and then send your final bill.") % {
            "day": day(made.due_on)
        }


def _orders() -> QuerySet[ServiceOrder]:
    return ServiceOrder.objects.select_related("service__account", "assigned_to", "arriving")


def _listed(request: HttpRequest) -> QuerySet[ServiceOrder]:
    shown = request.GET.get("show")
    if shown == "closed":
        return _orders().exclude(status=Status.OPEN).order_by("-pk")
    whose = Q(assigned_to=actor(request)) if shown == "mine" else Q()
    return _orders().filter(whose, status=Status.OPEN).order_by("due_on", "service__address", "pk")


def _stops(found: ServiceOrder, today: date) -> list[Stop]:
    return stops_at(closing.meters_of(found), today)
