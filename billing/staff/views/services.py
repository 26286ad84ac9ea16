"""Opening a service, and changing its terms."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone

from billing.errors import Refused
from billing.logins.actors import actor
from billing.models import Account, BillingCycle, Correction, Meter, PressureZone, Service, TaxJurisdiction
from billing.services.customers.terms import set_terms, term_inputs, terms_on
from billing.services.onboarding import ServiceRow
from billing.services.records.accounts import open_service
from billing.staff.access import staff_can
from billing.staff.corrections import correction_page
from billing.staff.fields import OfficeForm, date_field, model_field, reading_field, reason_field
from billing.staff.pages import form_page, posted
from billing.staff.terms import add_term_fields, describe_terms, terms_given
from tariffs.catalog import published_versions
from tariffs.models import Schedule

PLACES = ("cycle", "pressure_zone", "tax_jurisdiction")


class CustomerForm(OfficeForm):
    name = model_field(Account, "name")
    email = model_field(Account, "email")
    phone = model_field(Account, "phone")
    mailing_address = model_field(Account, "address", help_text="If it is not the service's address.")
    language = model_field(Account, "language")


class ServiceForm(OfficeForm):
    address = model_field(Service, "address", label="Service address", required=True)
    start = date_field("Service begins")
    cycle = forms.ModelChoiceField(BillingCycle.objects.all(), required=False, label="Billing cycle")
    pressure_zone = forms.ModelChoiceField(PressureZone.objects.all(), required=False)
    tax_jurisdiction = forms.ModelChoiceField(TaxJurisdiction.objects.all(), required=False)
    meter = model_field(Meter, "number", label="Meter number")
    unit = model_field(Meter, "unit")
    dials = model_field(Meter, "dials")
    multiplier = model_field(Meter, "multiplier")
    first_reading = reading_field("First reading")


class NewAccountForm(ServiceForm, CustomerForm):
    pass


class TermsForm(OfficeForm):
    effective_from = date_field("From", help_text="A period is billed on the terms of its first day.")


@staff_can("billing.correct_data")
def new(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    """A further service of an account, or a new account with its first."""
    account = get_object_or_404(Account, pk=pk) if pk else None
    page: dict[str, Any] = {"title": "Add a service" if account else "Open an account", "account": account}
    schedules = Schedule.objects.filter(pk__in=published_versions()).order_by("name")
    schedule = next((one for one in schedules if one.code == request.GET.get("schedule")), None)
    if not schedule:
        return render(request, "staff/choose_schedule.html", {**page, "schedules": schedules})
    today = timezone.localdate()
    form = (ServiceForm if account else NewAccountForm)(**posted(request), initial={"start": today})
    add_term_fields(form, schedule.pk, {})
    opened: list[Service] = []

    def act(data: dict[str, Any]) -> str:
        details = {name: value or None for name, value in data.items() if name in ServiceRow._fields}
        details.update({name: data[name] and data[name].name for name in PLACES})
        terms = {name: value for name, value in terms_given(data).items() if value is not None}
        row = ServiceRow(
            account.number if account else "", "", schedule=schedule.code, terms=terms, **details
        )
        opened.append(
            open_service(
                row, data["first_reading"], new_account=not account, today=today, actor=actor(request)
            )
        )
        return f"Service {opened[0].number} is open."

    return form_page(
        request,
        form,
        act,
        intro=schedule.name,
        submit="Open the service",
        back=reverse("staff:account", args=[pk]) if pk else reverse("staff:home"),
        then=lambda: reverse("staff:account", args=[opened[0].account_id]),
        **page,
    )


@staff_can("billing.correct_data")
def terms(request: HttpRequest, pk: int) -> HttpResponse:
    service, today = get_object_or_404(Service.objects.select_related("account"), pk=pk), timezone.localdate()
    now = terms_on(service, max(today, service.start))
    form = TermsForm(**posted(request), initial={"effective_from": today})
    add_term_fields(form, service.schedule_id, now)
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

    inputs = term_inputs(service.schedule_id)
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


def _text(value: Any) -> str:
    return "" if value is None else str(value).lower()
