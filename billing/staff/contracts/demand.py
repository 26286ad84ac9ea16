"""Deciding on proposals and curtailment, and recording emergencies."""

from datetime import date
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils import timezone

from billing.logins.actors import actor
from billing.metering.units import convert, plain, rounded
from billing.models import Correction, Emergency, Service
from billing.models.reviews import CurtailmentFlag, DemandProposal
from billing.services.contracts import contract_reviews as reviews
from billing.staff.access import staff_can
from billing.staff.contracts.pages import request_behind, service_form_page
from billing.staff.fields import OfficeForm, date_field, reason_field
from billing.staff.pages import posted
from tariffs.date_limits import MomentField

TIMES = ("began_at", "ended_at", "notified_at")


class ProposalForm(OfficeForm):
    decision = forms.ChoiceField(
        choices=[("accept", "Raise it"), ("decline", "Leave it as it is")], widget=forms.RadioSelect
    )
    effective_from = date_field("With effect from", help_text="For periods that start on or after this date.")
    reason = reason_field()


class FlagForm(OfficeForm):
    decision = forms.ChoiceField(
        choices=[("curtail", "Curtail the supply"), ("allow", "Allow it")], widget=forms.RadioSelect
    )
    reason = reason_field()


class EmergencyForm(forms.ModelForm):
    class Meta:
        model = Emergency
        fields = ["nature", "estimated_kgal", *TIMES]
        field_classes = dict.fromkeys(TIMES, MomentField)
        widgets = {
            "nature": forms.Textarea({"rows": 3}),
            **dict.fromkeys(TIMES, forms.DateTimeInput({"type": "datetime-local"}, "%Y-%m-%dT%H:%M")),
        }


@staff_can("billing.use_office", to_post="billing.correct_data")
def proposal(request: HttpRequest, pk: int) -> HttpResponse:
    proposed, today = get_object_or_404(DemandProposal, pk=pk), timezone.localdate()

    def act(data: dict[str, Any]) -> Correction | None:
        if data.pop("decision") == "accept":
            return reviews.accept_proposal(proposed, **data, today=today, actor=actor(request))
        reviews.decline_proposal(proposed, reason=data["reason"], actor=actor(request))
        return None

    return service_form_page(
        request,
        proposed.service,
        ProposalForm(**posted(request), initial={"effective_from": today}),
        act,
        done="The decision was saved.",
        title=f"Raise contract demand from {plain(proposed.current)} "
        f"to {plain(proposed.proposed)} {proposed.unit} a day",
        intro=proposed.grounds,
        submit="Save the decision",
        template="staff/contracts/proposal.html",
        proposal=proposed,
        peaks=[{**peak, "day": date.fromisoformat(peak["day"])} for peak in proposed.peaks],
    )


@staff_can("billing.correct_data")
def flag(request: HttpRequest, pk: int) -> HttpResponse:
    raised = get_object_or_404(CurtailmentFlag, pk=pk)

    def act(data: dict[str, Any]) -> None:
        curtail = data["decision"] == "curtail"
        reviews.settle_flag(raised, curtail=curtail, note=data["reason"], actor=actor(request))

    return service_form_page(
        request,
        raised.service,
        FlagForm(**posted(request)),
        act,
        done="The decision was saved.",
        title=str(raised),
        intro=f"{plain(raised.used)} {raised.unit} was used, and the contract allows {plain(raised.limit)}.",
        submit="Save the decision",
    )


@staff_can("billing.correct_data")
def new_emergency(request: HttpRequest, pk: int) -> HttpResponse:
    draft = Emergency(service=get_object_or_404(Service, pk=pk), notified_at=timezone.now())
    if asked := request_behind(request, draft.service):
        draft.nature, draft.notified_at = asked.message, asked.created_at
        draft.began_at, draft.ended_at = asked.began_at or asked.created_at, asked.ended_at
        draft.estimated_kgal = rounded(convert(asked.gallons or 0, "gal", "kgal"), 4)
    return _emergency_page(request, draft, "Record an emergency")


@staff_can("billing.correct_data")
def emergency(request: HttpRequest, pk: int) -> HttpResponse:
    stored = get_object_or_404(Emergency, pk=pk)
    return _emergency_page(request, stored, str(stored))


def _emergency_page(request: HttpRequest, record: Emergency, title: str) -> HttpResponse:
    return service_form_page(
        request,
        record.service,
        EmergencyForm(**posted(request), instance=record),
        lambda _: reviews.save_emergency(record, now=timezone.now(), actor=actor(request)),
        done="The emergency was saved.",
        title=title,
        intro="Days of a notified emergency do not count toward a higher contract demand.",
        submit="Save",
    )
