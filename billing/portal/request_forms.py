"""A form for each kind of request. Each offers only the account's own services, meters and bills."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Any

from django import forms
from django.db.models import Model
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing.metering.units import WATER
from billing.models import Account, Bill, MeterInstallation, Service, ServiceTerms
from billing.models.alerts import LeakAlert
from billing.models.bills import BillQuerySet
from billing.models.requests import CustomerRequest
from billing.services.money.leak_adjustments import has_leak_adjustment
from billing.templatetags.ratesite import day as shown_day
from billing.templatetags.ratesite import money, period, quantity, service_name, unit_name
from tariffs.date_limits import LATEST, MomentField, date_picker

Kind = CustomerRequest.Kind
BILLS_OFFERED = 60
# With a service's id, it stands for a bill that is not issued yet.
NEXT_BILL = "next-"
Subjects = Mapping[str, tuple[str, Service, dict[str, Model]]]


class FigureField(forms.DecimalField):
    """Takes a figure as people copy it from a meter: 1,204.5 or 01 204."""

    widget = forms.TextInput(attrs={"inputmode": "decimal", "autocomplete": "off"})

    def __init__(self, **options: Any) -> None:
        options["error_messages"] = {"min_value": _("Give a figure of 0 or more.")}
        super().__init__(min_value=0, max_digits=15, decimal_places=4, **options)

    def to_python(self, value: Any) -> Any:
        text = "".join(str(value or "").split())
        grouped = re.fullmatch(r"\d{1,3}(,\d{3})+(\.\d*)?", text)
        return super().to_python(text.replace(",", "") if grouped else text)


def _moment(label: Any, **options: Any) -> forms.DateTimeField:
    widget = forms.DateTimeInput({"type": "datetime-local"}, "%Y-%m-%dT%H:%M")
    return MomentField(label=label, widget=widget, **options)


def _message(label: Any, **options: Any) -> forms.CharField:
    return forms.CharField(label=label, max_length=2000, widget=forms.Textarea({"rows": 4}), **options)


class RequestForm(forms.Form):
    icon: str
    title: Any
    intro: Any
    subject_label: Any = _("Service")
    subject = forms.ChoiceField()

    def __init__(self, account: Account, today: date, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.subjects = self.subjects_of(account)
        choices = [(key, subject[0]) for key, subject in self.subjects.items()]
        self.fields["subject"] = forms.ChoiceField(label=self.subject_label, choices=choices)
        if "day" in self.fields:
            self.fields["day"].widget.attrs["max"] = today.isoformat()

    def subjects_of(self, account: Account) -> Subjects:
        """What the request can be about: its name, its service and the fields that it sets, by id."""
        services = account.services.with_own_meter().order_by("pk")
        return {str(s.pk): (s.address or s.number, s, {}) for s in services}

    def request_details(self) -> tuple[Service, dict[str, Any]]:
        details = dict(self.cleaned_data)
        _name, service, fields = self.subjects[details.pop("subject")]
        return service, {**details, **fields}


class BillForm(RequestForm):
    subject_label = _("Bill")

    def bills_of(self, account: Account) -> BillQuerySet:
        return Bill.objects.live().filter(service__account=account)

    def subjects_of(self, account: Account) -> Subjects:
        bills = self.bills_of(account).select_related("service", "schedule")
        bills = bills.defer("snapshot").order_by("-end", "pk")
        found = list(bills[:BILLS_OFFERED])
        # A link from an old statement names a bill that the list does not reach.
        asked = str(self.data.get("subject") or self.initial.get("subject") or "")
        if len(found) == BILLS_OFFERED and asked.isdecimal() and len(asked) < 19:
            found += bills.filter(pk=asked)
        several = len({bill.service_id for bill in found}) > 1
        return {str(bill.pk): (_bill_name(bill, several), bill.service, {"bill": bill}) for bill in found}


def _bill_name(bill: Bill, with_address: bool) -> str:
    name = f"{period(bill.start, bill.end)} · {money(bill.total_cents)}"
    return (
        f"{name} · {service_name(bill.schedule)} · {bill.address or bill.service.number}"
        if with_address
        else name
    )


class ReadForm(RequestForm):
    icon, title = "gauge", _("Send a meter read")
    intro = _("Replace an estimate, or check that our read is right.")
    subject_label = _("Meter")
    reading = FigureField(label=_("Reading"), help_text=_("The digits on the meter, from left to right."))
    day = date_picker(_("Date that you read it"))
    message = _message(_("Note"), required=False)

    def __init__(self, account: Account, today: date, *args: Any, **kwargs: Any) -> None:
        super().__init__(account, today, *args, **kwargs)
        self.fields["day"].initial = today

    def subjects_of(self, account: Account) -> Subjects:
        installed = MeterInstallation.objects.filter(service__account=account, service__end=None, end=None)
        return {
            str(i.meter_id): (
                f"{i.meter.number} · {i.service.address}".strip(" ·"),
                i.service,
                {"meter": i.meter},
            )
            for i in installed.exclude(role="shared")
            .select_related("meter", "service")
            .order_by("role", "pk")
        }


class QuestionForm(BillForm):
    icon, title = "message", _("Question a bill")
    intro = _("Tell us what looks wrong, and we will check it.")
    message = _message(_("Your question"))


class LeakForm(BillForm):
    icon, title = "drop", _("Ask for a leak adjustment")
    intro = _("Once a leak is repaired, we may forgive part of what it cost, for water and sewer alike.")
    day = date_picker(_("Date of the repair"))
    message = _message(_("What leaked, and who repaired it?"))

    def bills_of(self, account: Account) -> BillQuerySet:
        return super().bills_of(account).on_own_meter().filter(usage_unit=WATER)

    def subjects_of(self, account: Account) -> Subjects:
        """A period is one choice, since its request covers every bill for that water."""
        subjects = super().subjects_of(account)
        running = account.services.with_own_meter().filter(
            end=None, pk__in={each[1].pk for each in subjects.values()}
        )
        several = len({each[1].pk for each in subjects.values()}) > 1

        def named(when: object, service: Service) -> str:
            return f"{when} · {service.address or service.number}" if several else str(when)

        credited = set(self.bills_of(account).filter(has_leak_adjustment()).values_list("pk", flat=True))
        billed = {}
        for key, (_name, service, fields) in subjects.items():
            bill: Any = fields["bill"]
            used = f"{period(bill.start, bill.end)} · {quantity(bill.usage, 0)} {unit_name(WATER)}"
            if bill.pk not in credited:
                billed[key] = (named(used, service), service, fields)
        coming: Subjects = {
            f"{NEXT_BILL}{each.pk}": (named(_("My next bill"), each), each, {}) for each in running
        }
        return {**billed, **coming}

    @staticmethod
    def filled_in_from(alert: LeakAlert) -> dict[str, object]:
        """Choose the bill that has most of the leak's days, which may be the next."""
        stopped = alert.stopped_on or timezone.localdate()
        bills = list(alert.service.bills.live().filter(end__gt=alert.since).order_by("end"))
        days = {str(bill.pk): (min(bill.end, stopped) - max(bill.start, alert.since)).days for bill in bills}
        days[f"{NEXT_BILL}{alert.service_id}"] = (stopped - (bills[-1].end if bills else alert.since)).days
        words = _("About %(gallons)s gallons a day ran from %(since)s to %(stopped)s.")
        facts = {
            "gallons": quantity(alert.gallons_a_day),
            "since": shown_day(alert.since),
            "stopped": shown_day(stopped),
        }
        return {"subject": max(days, key=days.__getitem__), "day": stopped, "message": words % facts}


class MonthlyForm(RequestForm):
    icon, title = "calendar", _("Ask for monthly billing")
    intro = _("Smaller bills every month, instead of one every two months.")
    message = _message(_("Why would monthly bills help?"))

    def subjects_of(self, account: Account) -> Subjects:
        terms = ServiceTerms.objects.filter(service__account=account, service__end=None, superseded=False)
        latest = dict(terms.order_by("effective_from").values_list("service", "values"))
        return {
            key: subject
            for key, subject in super().subjects_of(account).items()
            if str(latest.get(int(key), {}).get("cycle_months", 1)) != "1"
        }


class FireForm(RequestForm):
    icon, title = "flame", _("Report a fire")
    intro = _("Water that a fire service used on an accidental fire is free, once documented.")
    day = date_picker(_("Date of the fire"))
    gallons = FigureField(label=_("Gallons used, if you know"), required=False)
    message = _message(_("What happened?"), help_text=_("Give the number of the fire department's report."))


class EmergencyForm(RequestForm):
    icon, title = "warning", _("Report an emergency")
    intro = _("Tell us at once if an emergency makes you draw more water than usual.")
    began_at = _moment(_("When it began"))
    ended_at = _moment(_("When it ended"), required=False)
    gallons = FigureField(label=_("Gallons that you expect to need"), required=False)
    message = _message(_("What happened?"))


class PlaceForm(RequestForm):
    subject_label = _("Address")

    def subjects_of(self, account: Account) -> Subjects:
        first_at = {service.address: service for service in account.services.filter(end=None).order_by("-pk")}
        return {str(each.pk): (each.address or each.number, each, {}) for each in first_at.values()}


class AppealForm(PlaceForm):
    icon = "warning"
    title = _("Appeal a notice or an answer")
    intro = _("We will not shut off your water while your appeal is waiting.")
    message = _message(_("What do you disagree with?"))


class StopForm(PlaceForm):
    icon = "home"
    title = _("Stop service")
    intro = _("Moving out? We will read the meter and send your final bill.")
    day = date_picker(_("Your last day"))
    message = forms.CharField(label=_("Where should we send the final bill?"), max_length=300)

    def __init__(self, account: Account, today: date, *args: Any, **kwargs: Any) -> None:
        super().__init__(account, today, *args, **kwargs)
        limits = self.fields["day"].widget.attrs
        limits.update(min=limits["max"], max=LATEST)


FORMS: dict[str, type[RequestForm]] = {
    Kind.READ: ReadForm,
    Kind.QUESTION: QuestionForm,
    Kind.LEAK: LeakForm,
    Kind.MONTHLY: MonthlyForm,
    Kind.APPEAL: AppealForm,
    Kind.STOP: StopForm,
    Kind.FIRE: FireForm,
    Kind.EMERGENCY: EmergencyForm,
}
