"""Changing a service's terms, schedule and meters."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone

from billing.errors import Refused
from billing.logins.actors import actor
from billing.models import (
    Correction,
    Meter,
    Service,
)
from billing.services.customers import schedules
from billing.services.customers.terms import set_terms, terms_on
from billing.services.records.accounts import deduct_meter
from billing.staff.access import staff_can
from billing.staff.corrections import correction_page
from billing.staff.fields import OfficeForm, date_field, model_field, reading_field, reason_field
from billing.staff.pages import posted
from billing.staff.terms import (
    add_term_fields,
    describe_terms,
    inputs_from_today,
    schedule_asked_for,
    terms_given,
)
from tariffs.adopted import own_schedules


class DeductForm(OfficeForm):
    number = model_field(Meter, "number", label="Meter number")
    on = date_field("Deducted from")
    first_reading = reading_field("Its reading on that day", initial=0)
    unit = model_field(Meter, "unit")
    dials = model_field(Meter, "dials")
    multiplier = model_field(Meter, "multiplier")


class ScheduleForm(OfficeForm):
    effective_from = date_field("From", help_text="A period is billed on the schedule of its first day.")


class TermsForm(OfficeForm):
    effective_from = date_field("From", help_text="A period is billed on the terms of its first day.")


@staff_can("billing.correct_data")
def terms(request: HttpRequest, pk: int) -> HttpResponse:
    service, today = get_object_or_404(Service.objects.select_related("account"), pk=pk), timezone.localdate()
    now = terms_on(service, max(today, service.start))
    form = TermsForm(**posted(request), initial={"effective_from": today})
    schedule_id = service.schedule_id_on(today)
    add_term_fields(form, schedule_id, now)
    form.fields["reason"] = reason_field()

    def act(data: dict[str, Any]) -> Correction | None:
        # Only what the clerk edited: a backdated change must not drag today's other terms back with it.
        changes = {
            name: value for name, value in terms_given(data).items() if _text(value) != _text(now.get(name))
        }
        # With no edit, it is today's terms that apply from the earlier date.
        changes = changes or terms_given(data)
        then = terms_on(service, max(data["effective_from"], service.start))
        if all(_text(value) == _text(then.get(name)) for name, value in changes.items()):
            raise Refused("Those are the terms of that date already.")
        return set_terms(
            service,
            changes,
            effective_from=data["effective_from"],
            reason=data["reason"],
            actor=actor(request),
        )

    inputs = inputs_from_today(schedule_id)
    dated = service.terms.filter(superseded=False).order_by("-effective_from")
    return correction_page(
        request,
        form,
        act,
        done="The terms were changed.",
        title=f"Terms of {service.address or service.number}",
        submit="Save the terms",
        back=reverse("staff:account", args=[service.account_id]),
        template="staff/terms.html",
        account=service.account,
        history=[(one.effective_from, describe_terms(one.values, inputs)) for one in dated],
    )


@staff_can("billing.correct_data")
def change_schedule(request: HttpRequest, pk: int) -> HttpResponse:
    service = get_object_or_404(Service.objects.select_related("account"), pk=pk)
    today = timezone.localdate()
    page: dict[str, Any] = {
        "title": f"Change the schedule of service {service.number}",
        "account": service.account,
    }
    choices = own_schedules()
    schedule = schedule_asked_for(request)
    if not schedule:
        return render(request, "staff/choose_schedule.html", {**page, "schedules": choices})
    last_bill = service.bills.live().order_by("end").last()
    form = ScheduleForm(**posted(request), initial={"effective_from": last_bill.end if last_bill else today})
    add_term_fields(form, schedule.pk, terms_on(service, max(today, service.start)))
    form.fields["reason"] = reason_field()

    def act(data: dict[str, Any]) -> Correction | None:
        return schedules.change_schedule(
            service,
            schedule,
            effective_from=data["effective_from"],
            terms=terms_given(data),
            reason=data["reason"],
            actor=actor(request),
        )

    return correction_page(
        request,
        form,
        act,
        done="The schedule was changed.",
        intro=f"To {schedule.name}. Bills for periods that began earlier stay as they are.",
        submit="Change the schedule",
        back=reverse("staff:account", args=[service.account_id]),
        **page,
    )


@staff_can("billing.correct_data")
def add_deduct_meter(request: HttpRequest, pk: int) -> HttpResponse:
    service = get_object_or_404(Service.objects.select_related("account"), pk=pk)
    today = timezone.localdate()
    main = service.installations.select_related("meter").first()
    form = DeductForm(**posted(request), initial={"on": today, "unit": main.meter.unit if main else None})

    def act(data: dict[str, Any]) -> Correction | None:
        meter = Meter(**{name: data[name] for name in ("number", "unit", "dials", "multiplier")})
        return deduct_meter(
            service, meter, data["on"], data["first_reading"], today=today, actor=actor(request)
        )

    return correction_page(
        request,
        form,
        act,
        done="The meter's use is now deducted.",
        title=f"Add a deduct meter to service {service.number}",
        intro="For water that never reaches the sewer, such as a garden's.",
        submit="Add the meter",
        back=reverse("staff:account", args=[service.account_id]),
        account=service.account,
    )


def _text(value: Any) -> str:
    return "" if value is None else str(value).lower()
