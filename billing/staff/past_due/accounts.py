"""Where one account stands, what protects it, and the decisions that staff make about it."""

from datetime import timedelta
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone

from billing.logins.actors import actor
from billing.models import Account
from billing.models.orders import ServiceOrder
from billing.models.past_due import Case, CollectionPolicy, Notice, Protection
from billing.services.past_due import protections, shutting_off
from billing.services.past_due.situations import situations_today
from billing.staff.access import staff_can
from billing.staff.fields import OfficeForm, ReasonForm, date_field
from billing.staff.orders.forms import AssigneeForm
from billing.staff.pages import form_page, posted
from billing.web.paging import paginate
from billing.web.permissions import can, require

Kind = Protection.Kind
PLACES_A_PAGE = 10
SHOWN = 20


class ProtectionForm(OfficeForm):
    kind = forms.ChoiceField(label="What protects them", choices=Kind, widget=forms.RadioSelect)
    through = date_field("Through", required=False, help_text="A dispute lasts until you end it.")
    note = forms.CharField(
        max_length=2000,
        required=False,
        widget=forms.Textarea({"rows": 3}),
        help_text="Medical and income notes can be read only by roles that may see hardship.",
    )


class ApprovalForm(AssigneeForm):
    checked = forms.BooleanField(label="I have checked the address and the notices above")


class ReconnectionForm(ReasonForm):
    is_free = forms.BooleanField(label="Charge no fee", required=False)


@staff_can("billing.use_office")
def account(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(Account, pk=pk)
    today = timezone.localdate()
    recorded = found.protections.filter(ended=False).exclude(through__lt=today).order_by("pk")
    if not can(request, "billing.see_hardship"):
        recorded = recorded.exclude(kind__in=Protection.PRIVATE)
    context = {
        "title": "Past due",
        "account": found,
        "today": today,
        "situations": paginate(request, situations_today(pk, today), size=PLACES_A_PAGE),
        "protections": recorded,
        "notices": Notice.objects.filter(case__account=found).order_by("-pk")[:SHOWN],
        "orders": ServiceOrder.objects.filter(service__account=found)
        .select_related("service")
        .order_by("-pk")[:SHOWN],
    }
    return render(request, "staff/past_due/account.html", context)


@staff_can("billing.serve_customers")
def protect(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(Account, pk=pk)
    today = timezone.localdate()
    medical_days = (CollectionPolicy.objects.first() or CollectionPolicy()).medical_days
    form = ProtectionForm(**posted(request))
    form.fields[
        "through"
    ].help_text = f"Left empty, a certificate lasts {medical_days} days, and a dispute until you end it."

    def act(data: dict[str, Any]) -> str:
        usual = today + timedelta(days=medical_days) if data["kind"] == Kind.MEDICAL else None
        through = data["through"] or usual
        protections.protect(
            found, data["kind"], through=through, note=data["note"], today=today, actor=actor(request)
        )
        return "It is recorded."

    return form_page(
        request,
        form,
        act,
        title="Record a protection",
        intro="Low income limits the fees. The others stop the process at once, and any shut-off.",
        submit="Record it",
        back=reverse("past_due:account", args=[pk]),
        account=found,
    )


@staff_can("billing.serve_customers")
def end_protection(request: HttpRequest, pk: int) -> HttpResponse:
    protection = get_object_or_404(Protection, pk=pk)
    if protection.kind in Protection.PRIVATE:
        require(request, "billing.see_hardship")
    return form_page(
        request,
        OfficeForm(**posted(request)),
        lambda _: protections.end_protection(protection, today=timezone.localdate(), actor=actor(request)),
        title=f"End the protection: {protection.get_kind_display().lower()}",
        submit="End it",
        back=reverse("past_due:account", args=[protection.account_id]),
        account=protection.account,
    )


@staff_can("billing.approve_shut_offs")
def approve(request: HttpRequest, pk: int) -> HttpResponse:
    case = get_object_or_404(Case, pk=pk)
    today = timezone.localdate()

    def act(data: dict[str, Any]) -> str:
        order = shutting_off.approve_shut_off(
            case, today=today, actor=actor(request), assigned_to=data["assigned_to"]
        )
        return f"{order} is approved, for today only."

    return form_page(
        request,
        ApprovalForm(**posted(request)),
        act,
        title=f"Shut off {case.service.address}",
        intro="A payment or a protection that arrives afterwards withdraws the order by itself.",
        submit="Approve the shut-off",
        back=reverse("past_due:index", query={"show": "shut_off"}),
        template="staff/past_due/approve.html",
        account=case.account,
        today=today,
        situations=[each for each in situations_today(case.account_id, today) if each.case == case],
        notices=case.notices.all(),
        notes=case.account.notes.select_related("author").order_by("-pk")[:3],
    )


@staff_can("billing.serve_customers")
def reconnect(request: HttpRequest, pk: int) -> HttpResponse:
    case = get_object_or_404(Case, pk=pk)
    form = ReconnectionForm(**posted(request))
    if not can(request, "billing.adjust_balances"):
        del form.fields["is_free"]

    def act(data: dict[str, Any]) -> str:
        order = shutting_off.reconnect_anyway(
            case,
            is_free=data.get("is_free", False),
            reason=data["reason"],
            today=timezone.localdate(),
            actor=actor(request),
        )
        return f"{order} will turn the water back on."

    return form_page(
        request,
        form,
        act,
        title=f"Reconnect {case.service.address}",
        intro="Payment, a plan or a medical certificate orders this by itself.",
        submit="Order the reconnection",
        back=reverse("past_due:account", args=[case.account_id]),
        account=case.account,
    )
