"""Opening a service, and changing its terms."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone

from billing.errors import Refused
from billing.logins.actors import actor
from billing.models import (
    Account,
    BillingCycle,
    Correction,
    Meter,
    MeterInstallation,
    PressureZone,
    Service,
    TaxJurisdiction,
)
from billing.services.customers import schedules
from billing.services.customers.terms import set_terms, term_inputs, terms_on
from billing.services.onboarding import ServiceRow
from billing.services.records.accounts import deduct_meter, open_service
from billing.services.records.places import occupancy_warning
from billing.staff.access import staff_can
from billing.staff.addresses import add_town_fields, address_given
from billing.staff.corrections import correction_page
from billing.staff.fields import OfficeForm, date_field, model_field, reading_field, reason_field
from billing.staff.pages import form_page, posted
from billing.staff.terms import add_term_fields, describe_terms, terms_given
from tariffs.catalog import published_versions
from tariffs.models import Schedule

METER_FIELDS = ("meter", "unit", "dials", "multiplier", "first_reading")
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

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.addresses = [name for name in ("mailing_address", "address") if name in self.fields]

    def clean(self) -> None:
        for name in self.addresses:
            self.cleaned_data[name] = address_given(self, name)


class DeductForm(OfficeForm):
    number = model_field(Meter, "number", label="Meter number")
    on = date_field("Deducted from")
    first_reading = reading_field("Its reading on that day", initial=0)
    unit = model_field(Meter, "unit")
    dials = model_field(Meter, "dials")
    multiplier = model_field(Meter, "multiplier")


class NewAccountForm(ServiceForm, CustomerForm):
    pass


class ScheduleForm(OfficeForm):
    effective_from = date_field("From", help_text="A period is billed on the schedule of its first day.")


class TermsForm(OfficeForm):
    effective_from = date_field("From", help_text="A period is billed on the terms of its first day.")


@staff_can("billing.correct_data")
def new(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    """A further service of an account, or a new account with its first."""
    account = get_object_or_404(Account, pk=pk) if pk else None
    page: dict[str, Any] = {"title": "Add a service" if account else "Open an account", "account": account}
    choices = Schedule.objects.filter(pk__in=published_versions()).order_by("name")
    schedule = next((one for one in choices if one.code == request.GET.get("schedule")), None)
    if not schedule:
        return render(request, "staff/choose_schedule.html", {**page, "schedules": choices})
    today = timezone.localdate()
    form = (ServiceForm if account else NewAccountForm)(**posted(request), initial={"start": today})
    own_meters = _meters_to_share(account)
    version = published_versions()[schedule.pk][-1]
    is_metered = any(
        item.measure in ("use", "peak_rate") and name in version.priced_on
        for name, item in version.inputs.items()
    )
    _fit_meter_fields(form, own_meters, is_metered=is_metered)
    places = (
        set(account.services.filter(end=None).values_list("address", flat=True)[:20]) if account else set()
    )
    for name in form.addresses:
        add_town_fields(form, name, next(iter(places)) if len(places) == 1 and name == "address" else "")
    add_term_fields(form, schedule.pk, {})
    opened: list[Service] = []

    def act(data: dict[str, Any]) -> str:
        details = {name: value or None for name, value in data.items() if name in ServiceRow._fields}
        details.update({name: data[name] and data[name].name for name in PLACES})
        terms = {name: value for name, value in terms_given(data).items() if value is not None}
        if shared := own_meters.get(data.get("shares", "")):
            details |= {"meter": shared.number, "meter_role": "shared"} | dict.fromkeys(METER_FIELDS[1:4])
        elif is_metered and (not data["meter"] or data["first_reading"] is None):
            raise Refused("Give the meter's number and its first reading, or choose a meter to share.")
        row = ServiceRow(
            account.number if account else "", "", schedule=schedule.code, terms=terms, **details
        )
        opened.append(
            open_service(
                row, data.get("first_reading"), new_account=not account, today=today, actor=actor(request)
            )
        )
        if warning := occupancy_warning(opened[0]):
            messages.warning(request, warning)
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

    inputs = term_inputs(schedule_id)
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
    choices = Schedule.objects.filter(pk__in=published_versions()).order_by("name")
    schedule = next((one for one in choices if one.code == request.GET.get("schedule")), None)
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


def _meters_to_share(account: Account | None) -> dict[str, Meter]:
    placed = MeterInstallation.objects.filter(service__account=account, role="own", end=None)
    return {one.meter.number: one.meter for one in placed.select_related("meter")[:200]} if account else {}


def _fit_meter_fields(form: forms.BaseForm, own_meters: dict[str, Meter], *, is_metered: bool) -> None:
    if not is_metered:
        for name in METER_FIELDS:
            del form.fields[name]
    elif own_meters:
        choices = [
            ("", "No, it has a meter of its own"),
            *((number, f"Meter {number}") for number in own_meters),
        ]
        order = list(form.fields)
        form.fields["shares"] = forms.ChoiceField(
            label="Billed on another service's meter",
            choices=choices,
            required=False,
            help_text="As sewer is on the water meter. Give the reading, unless that day's is in.",
        )
        form.order_fields([*order[: order.index("meter")], "shares"])
        for name in METER_FIELDS:
            form.fields[name].required = False


def _text(value: Any) -> str:
    return "" if value is None else str(value).lower()
