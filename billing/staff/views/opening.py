"""A new customer, or a further service of an account."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone

from billing.errors import Refused
from billing.logins.actors import actor
from billing.metering.units import UNIT_LABELS
from billing.models import (
    Account,
    BillingCycle,
    Meter,
    MeterInstallation,
    PressureZone,
    Service,
    TaxJurisdiction,
)
from billing.models.fees import Fee
from billing.services.onboarding import ServiceRow
from billing.services.records.accounts import open_service
from billing.services.records.doubts import doubt_about_meter, doubts_about_services
from billing.services.records.moves import meter_as_given
from billing.staff.access import staff_can
from billing.staff.addresses import add_town_fields, address_given
from billing.staff.asking import SURE, ask_first
from billing.staff.fields import OfficeForm, date_field, model_field, reading_field
from billing.staff.money.forms import priced
from billing.staff.pages import form_page, posted
from billing.staff.terms import PREFIX, add_term_fields, schedule_asked_for, terms_given
from tariffs.adopted import own_schedules
from tariffs.catalog import published_versions
from tariffs.engine import Input, Version

METER_FIELDS = ("meter", "unit", "dials", "multiplier", "first_reading", "route", "route_order")
ON_RECORD = ("unit", "dials", "multiplier")
NEW_METER_ONLY = ("unit", "dials", "multiplier", "route", "route_order")
PLACES = ("cycle", "pressure_zone", "tax_jurisdiction")
TOWN = ("", "_city", "_state", "_zip")
WHOLE_LINE = ("name", "address", "mailing_address", "shares")


@dataclass
class Group:
    title: str
    fields: list[forms.BoundField]
    is_folded: bool = False

    @property
    def has_errors(self) -> bool:
        return any(field.errors for field in self.fields)


class CustomerForm(OfficeForm):
    name = model_field(Account, "name")
    email = model_field(Account, "email")
    phone = model_field(Account, "phone")
    mailing_address = model_field(Account, "address")
    language = model_field(Account, "language")


class ServiceForm(OfficeForm):
    address = model_field(Service, "address", label="Service address", required=True)
    start = date_field("Service begins")
    cycle = forms.ModelChoiceField(BillingCycle.objects.all(), required=False, label="Billing cycle")
    pressure_zone = forms.ModelChoiceField(PressureZone.objects.all(), required=False)
    tax_jurisdiction = forms.ModelChoiceField(TaxJurisdiction.objects.all(), required=False)
    meter = model_field(Meter, "number", label="Meter number")
    unit = model_field(Meter, "unit")
    dials = model_field(Meter, "dials", label="Digits on the register", help_text="")
    multiplier = model_field(Meter, "multiplier")
    first_reading = reading_field("First reading")
    route = model_field(Meter, "route")
    route_order = model_field(
        Meter, "route_order", label="Order", widget=forms.TextInput({"inputmode": "numeric"})
    )
    fees = forms.ModelMultipleChoiceField(
        Fee.objects.filter(in_use=True, occasion=Fee.Occasion.CONNECTION),
        label="Fees to charge",
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.addresses = [name for name in ("mailing_address", "address") if name in self.fields]
        # The terms that the schedule needs only for some kinds of service.
        self.sometimes_needed: dict[str, Input] = {}
        fees: Any = self.fields["fees"]
        fees.label_from_instance = priced
        if not fees.queryset.exists():
            del self.fields["fees"]
        for name, model in zip(PLACES, (BillingCycle, PressureZone, TaxJurisdiction), strict=True):
            if not model._default_manager.exists():
                del self.fields[name]

    def groups(self) -> list[Group]:
        left = {name: field for name, field in self.fields.items() if name != SURE}

        def take(names: Iterable[str]) -> list[forms.BoundField]:
            return [self[name] for name in list(names) if left.pop(name, None)]

        needed = [name for name in left if name.startswith(PREFIX) and left[name].required]
        groups = [
            Group("Customer", take(["name", "phone", "email", "language"])),
            Group("Place", take([*(f"address{part}" for part in TOWN), "start", *PLACES])),
            Group(
                "Meter", take(["shares", "meter", "first_reading", "unit", "dials", "route", "route_order"])
            ),
            Group("What the rates need", take([*needed, *self.sometimes_needed, "fees"])),
            Group("Mail goes to another address", take(f"mailing_address{part}" for part in TOWN), True),
            Group("Less usual details", take(left), True),
        ]
        return [group for group in groups if group.fields]

    def clean(self) -> None:
        for name in self.addresses:
            self.cleaned_data[name] = address_given(self, name)
        given = {name: value for name, value in terms_given(self.cleaned_data).items() if value is not None}
        for term, item in self.sometimes_needed.items():
            if self.cleaned_data.get(term) == "" and item.applies(given):
                self.add_error(term, "The rates need this for such a service.")


class NewAccountForm(ServiceForm, CustomerForm):
    pass


@staff_can("billing.correct_data")
def new(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    """A further service of an account, or a new account with its first."""
    account = get_object_or_404(Account, pk=pk) if pk else None
    page: dict[str, Any] = {"title": "Add a service" if account else "New customer", "account": account}
    choices = own_schedules()
    schedule = schedule_asked_for(request)
    if not schedule and len(choices) == 1:
        schedule = choices[0]
    if not schedule:
        return render(request, "staff/choose_schedule.html", {**page, "schedules": choices})
    today = timezone.localdate()
    form = (ServiceForm if account else NewAccountForm)(**posted(request), initial={"start": today})
    own_meters = _meters_to_share(account)
    version = published_versions()[schedule.pk][-1]
    _fit_meter_fields(form, own_meters, is_metered=version.may_need_meter)
    places = (
        set(account.services.filter(end=None).values_list("address", flat=True)[:20]) if account else set()
    )
    for name in form.addresses:
        add_town_fields(form, name, next(iter(places)) if len(places) == 1 and name == "address" else "")
    add_term_fields(form, schedule.pk, {})
    _fit_to_schedule(form, version)
    opened: list[Service] = []

    def act(data: dict[str, Any]) -> str:
        details = {name: value or None for name, value in data.items() if name in ServiceRow._fields}
        details.update({name: data[name].name for name in PLACES if data.get(name)})
        terms = {name: value for name, value in terms_given(data).items() if value is not None}
        if shared := own_meters.get(data.get("shares", "")):
            details |= {"meter": shared.number, "meter_role": "shared"} | dict.fromkeys(NEW_METER_ONLY)
        elif version.may_need_meter and (not data["meter"] or data["first_reading"] is None):
            raise Refused("Give the meter's number and its first reading, or choose a meter to share.")
        elif data.get("meter"):
            meter_as_given(
                {"number": data["meter"], **{name: data[name] for name in ON_RECORD if data.get(name)}}
            )
        row = ServiceRow(
            account.number if account else "", "", schedule=schedule.code, terms=terms, **details
        )
        doubt = doubt_about_meter(data.get("meter", ""))
        service = open_service(
            row,
            data.get("first_reading"),
            new_account=not account,
            fees=data.get("fees", ()),
            today=today,
            actor=actor(request),
        )
        opened.append(service)
        ask_first(form, [*doubts_about_services([service]), doubt])
        return f"Service {opened[0].number} is open."

    return form_page(
        request,
        form,
        act,
        intro=schedule.name,
        template="staff/opening.html",
        whole_line=WHOLE_LINE,
        submit="Open the service",
        back=reverse("staff:account", args=[pk]) if pk else reverse("staff:home"),
        then=lambda: reverse("staff:account", args=[opened[0].account_id]),
        **page,
    )


def _fit_to_schedule(form: ServiceForm, version: Version) -> None:
    """Marks what the rates cannot do without, and offers the unit that they are written in."""
    for name, item in version.inputs.items():
        unit = item.params.get("unit", item.unit)
        if item.measure == "use" and unit in UNIT_LABELS and "unit" in form.fields:
            form.initial.setdefault("unit", unit)
        if (field := form.fields.get(PREFIX + name)) and item.required:
            if item.condition:
                form.sometimes_needed[PREFIX + name] = item
            else:
                field.required = True
    if "elevation_designator" in version.inputs and "pressure_zone" in form.fields:
        form.fields["pressure_zone"].required = version.inputs["elevation_designator"].required
    if "multiplier" in form.fields:
        form.initial["multiplier"] = 1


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
