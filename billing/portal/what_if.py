"""What the coming bills would be with a leak fixed, or with less water."""

from fractions import Fraction

from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _

from billing.metering.units import WATER
from billing.models import Service
from billing.portal.lookup import customer_page, visit_service
from billing.portal.request_forms import FigureField
from billing.services.customers.terms import terms_on
from billing.services.insight.demand import has_demand
from billing.services.insight.tiers import tiers_of
from billing.services.insight.what_if import running_leak, what_if
from billing.services.meters import usage
from billing.templatetags.ratesite import service_name
from tariffs.models import Schedule, Supply


class WhatIfForm(forms.Form):
    leak = forms.BooleanField(label=_("This leak fixed"), required=False)
    less = FigureField(
        label=_("Gallons less each day"),
        required=False,
        help_text=_("Five minutes less in the shower is about 10 gallons."),
    )


def is_offered(service: Service, channel: str, *, is_demand: bool) -> bool:
    """A demand depends on when water is drawn, which gallons a day do not say. A fire line has no use."""
    if service.end or channel != WATER or is_demand:
        return False
    return terms_on(service, timezone.localdate()).get("service_type") != "fire"


@customer_page
def what_if_page(request: HttpRequest, service: int) -> HttpResponse:
    visit, found = visit_service(request, service)
    stays = usage.stays_of(found)
    if not stays or not is_offered(found, usage.channel_for(stays), is_demand=has_demand(found)):
        raise Http404
    form = WhatIfForm(request.GET)
    if not (leak := running_leak.first(found.pk)):
        del form.fields["leak"]
    form.is_valid()
    less = Fraction(form.cleaned_data.get("less") or 0)
    fixes_leak = bool(form.cleaned_data.get("leak"))
    answer = what_if(found, less_a_day=less, fixes_leak=fixes_leak, today=timezone.localdate())
    context = {
        "service": found,
        "form": form,
        "leak": leak,
        "answer": answer,
        "is_changed": less or fixes_leak,
    }
    if answer:
        schedules = Schedule.objects.in_bulk([row.schedule_id for row in answer.rows])
        context["next_parts"] = [(schedules[row.schedule_id], row.next_bill) for row in answer.rows]
        context["year_parts"] = [(schedules[row.schedule_id], row.year) for row in answer.rows]
        context["coming"] = answer.changed[0]
        context["tiers"] = tiers_of(answer.changed[0].drafts[0], get_language() or "en")
        context["has_drought"] = answer.has_drought
        if (winter := answer.winter) and (averaged := schedules.get(winter.schedule_id)):
            context["averaged"] = Supply(winter.supply).label if winter.supply else service_name(averaged)
    return visit.render("what_if", "usage", **context)
