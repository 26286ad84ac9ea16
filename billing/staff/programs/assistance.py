"""Enrolling households. Every page here needs the right to see hardship."""

from typing import Any

from django import forms
from django.db.models import F
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone

from billing.logins.actors import actor
from billing.models import Account, Correction, Premises
from billing.models.assistance import MOST_PEOPLE, Application, Enrollment, Program
from billing.models.requests import CustomerRequest
from billing.services.programs import assistance
from billing.staff.access import staff_can
from billing.staff.corrections import correction_page
from billing.staff.fields import OfficeForm, date_field
from billing.staff.pages import posted
from billing.web.paging import paginate


class EnrollmentForm(OfficeForm):
    program = forms.ModelChoiceField(Program.objects.all(), empty_label=None)
    premises = forms.ModelChoiceField(Premises.objects.none(), label="Home", empty_label=None)
    people = forms.IntegerField(label="People in the household", min_value=1, max_value=MOST_PEOPLE)
    start = date_field("From", help_text="It replaces any enrollment in the program from this day on.")
    through = date_field(
        "Through", required=False, help_text="Left empty, it lasts for the program's usual time."
    )


class EndForm(OfficeForm):
    last_day = date_field("Its last day", help_text="A day before its first removes it altogether.")


@staff_can("billing.see_hardship")
def index(request: HttpRequest) -> HttpResponse:
    today = timezone.localdate()
    enrolled = Enrollment.objects.exclude(through__lt=today).select_related("account", "program")
    page = paginate(request, enrolled.order_by(F("through").asc(nulls_last=True), "pk"))
    waiting = (
        CustomerRequest.objects.open().filter(kind=CustomerRequest.Kind.ASSISTANCE).select_related("account")
    )
    context = {"title": "Assistance", "page": page, "waiting": waiting.order_by("pk")[:50]}
    return render(request, "staff/programs/assistance.html", context)


@staff_can("billing.see_hardship")
def enroll(request: HttpRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(Account, pk=pk)
    today = timezone.localdate()
    application = Application.objects.filter(request__account=account, request__closed_at=None).first()
    initial: dict[str, Any] = {"start": today, "people": 1}
    if application:
        initial.update(
            program=application.program,
            people=application.people,
            premises=application.request.service.premises_id,
        )
    form = EnrollmentForm(**posted(request), initial=initial)
    homes: Any = form.fields["premises"]
    homes.queryset = Premises.objects.filter(pk__in=account.services.filter(end=None).values("premises"))
    if homes.queryset.count() < 2:
        del form.fields["premises"]

    def act(data: dict[str, Any]) -> Correction | None:
        through = data["through"] or assistance.usual_last_day(data["program"], data["start"])
        return assistance.enroll(account, **{**data, "through": through}, actor=actor(request))

    back = reverse("money:account", args=[pk])
    page: dict[str, Any] = {"title": "Enroll in assistance", "submit": "Enroll", "account": account}
    return correction_page(request, form, act, done="The household is enrolled.", back=back, **page)


@staff_can("billing.see_hardship")
def end(request: HttpRequest, pk: int) -> HttpResponse:
    enrollment = get_object_or_404(Enrollment, pk=pk)
    return correction_page(
        request,
        EndForm(**posted(request), initial={"last_day": timezone.localdate()}),
        lambda data: assistance.end_enrollment(enrollment, **data, actor=actor(request)),
        done="The enrollment is ended.",
        title=f"End {enrollment.program}",
        submit="End it",
        back=reverse("money:account", args=[enrollment.account_id]),
        account=enrollment.account,
    )
