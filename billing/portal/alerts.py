"""The alerts that an owner sets, and the page that leads through finding a leak."""

from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django import forms
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.metering.units import WATER, plain
from billing.models import Service
from billing.models.alerts import LeakAlert
from billing.money import dollars, to_cents
from billing.portal.form_pages import press_button, save_form
from billing.portal.lookup import customer_page, visit_account
from billing.portal.request_forms import FigureField
from billing.portal.usage import services_of
from billing.services.customers import alerts
from billing.services.customers.preferences import choices_of, set_choices
from billing.services.insight.leak_watch import hourly_days
from billing.services.meters import usage
from billing.templatetags.ratesite import day
from billing.web.charts import Chart, Column
from billing.web.money_fields import DollarsField

MOST = 10**8
NIGHTS_SHOWN = 21
REMINDER_DAYS = (1, 3, 5, 7, 10)


class AlertsForm(forms.Form):
    bill = DollarsField(
        gettext_lazy("Tell me when my bill is heading over"),
        required=False,
        help_text=gettext_lazy("In dollars, for all services at this address together."),
    )
    day_gallons = FigureField(
        label=gettext_lazy("Tell me when a day is over"),
        required=False,
        help_text=gettext_lazy("In gallons."),
    )
    steady_flow = FigureField(
        label=gettext_lazy("A steady flow that is normal here"),
        required=False,
        help_text=gettext_lazy(
            "In gallons an hour, as for a pond or a cooler. Only more than this counts as a leak."
        ),
    )
    reminder_days = forms.TypedChoiceField(
        label=gettext_lazy("Remind me before a payment is due"), coerce=int, empty_value=None, required=False
    )
    OF_THE_METER = ("bill", "day_gallons", "steady_flow")

    def __init__(self, *args: Any, has_days: bool, **options: Any) -> None:
        super().__init__(*args, **options)
        field: Any = self.fields["reminder_days"]
        before = [(days, _("%(days)s days before") % {"days": days}) for days in REMINDER_DAYS[1:]]
        field.choices = [("", _("No reminder")), (1, _("The day before")), *before]
        for name in () if has_days else self.OF_THE_METER:
            del self.fields[name]

    def clean(self) -> None:
        for name in self.OF_THE_METER:
            value = self.cleaned_data.get(name)
            least = 0 if name == "steady_flow" else 1
            if value is not None and not least <= value < MOST:
                self.add_error(name, _("Give a figure from 1 to 99,999,999, or leave it empty."))


@customer_page
def own_alerts(request: HttpRequest, account: int) -> HttpResponse:
    visit = visit_account(request, account)
    visit.require_owner()
    today = timezone.localdate()
    services = [each for each in services_of(visit) if not each.end]
    service = next(
        (s for s in services if str(s.pk) == request.GET.get("service")), next(iter(services), None)
    )
    daily = service if service and _reports_water(service, today) else None
    choices = choices_of(visit.account)
    initial = {"reminder_days": choices.reminder_days, **(_limits_shown(daily) if daily else {})}
    form = AlertsForm(visit.posted(), has_days=bool(daily), initial=initial)

    @transaction.atomic
    def act(data: dict[str, Any]) -> str:
        set_choices(visit.account, channels={}, reminder_days=data["reminder_days"], actor=visit.user)
        if daily:
            alerts.set_limits(
                daily,
                bill_cents=to_cents(data["bill"]) if data["bill"] else None,
                day_gallons=round(data["day_gallons"]) if data["day_gallons"] else None,
                steady_flow=data["steady_flow"] or Decimal(0),
                today=today,
                actor=visit.user,
            )
        return _("Your alerts are saved.")

    if save_form(request, form, act):
        return redirect(request.get_full_path())
    return visit.render("alerts", "preferences", form=form, service=service, services=services, daily=daily)


@customer_page
def leak_guide(request: HttpRequest, account: int, alert: int) -> HttpResponse:
    visit = visit_account(request, account)
    found = get_object_or_404(LeakAlert.objects.select_related("service"), pk=alert, service__account=account)
    today = timezone.localdate()
    if visit.posted() is not None:
        done = _("We will count only more than that as a leak. You can change it here.")
        press_button(request, lambda: alerts.call_normal(found, today=today, actor=visit.user), done)
        return redirect(f"{reverse('portal:alerts', args=[account])}?service={found.service_id}")
    return visit.render("leak", "home", alert=found, chart=_nights(found, today))


def _reports_water(service: Service, today: date) -> bool:
    return usage.has_recent_days(service, today) and usage.channel_for(usage.stays_of(service)) == WATER


def _limits_shown(service: Service) -> dict[str, object]:
    limits = alerts.limits_of(service)
    return {
        "bill": dollars(limits.bill_cents) if limits.bill_cents else None,
        "day_gallons": limits.day_gallons,
        "steady_flow": plain(limits.steady_flow) if limits.steady_flow else None,
    }


def _nights(alert: LeakAlert, today: date) -> Chart | None:
    """Chart the lowest flow of each night, in which a repair shows by the next morning."""
    end = min(today, alert.ended_on or today) + timedelta(days=1)
    start = max(end - timedelta(days=NIGHTS_SHOWN), alert.service.start)
    days = hourly_days([alert.service_id], start, end, {}).get(alert.service_id, ())
    columns = [
        Column(str(each.date.day), day(each.date), Fraction(each.night))
        for each in days
        if each.night is not None
    ]
    return Chart(columns, _("gallons an hour"), height=170) if columns else None
