"""A contract customer's demand, against the contract or the ratchet."""

from django.http import Http404, HttpRequest, HttpResponse
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from billing.metering.units import convert
from billing.models import Bill
from billing.portal.lookup import customer_page, visit_service
from billing.services.insight.demand import CONTRACT, demand_of
from billing.services.insight.projection import project
from billing.templatetags.ratesite import day, period, unit_name
from billing.web.charts import Chart, Column, Level

BILLS_SHOWN = 12


@customer_page
def demand_page(request: HttpRequest, service: int) -> HttpResponse:
    (visit, found), today = visit_service(request, service), timezone.localdate()
    projection = project(found, today)
    if not (demand := demand_of(found, projection, today)):
        raise Http404
    limit_name = _("Contract demand") if demand.kind == CONTRACT else _("Highest earlier demand")
    levels = [Level(limit_name, demand.limit)] if demand.limit else []
    bills = list(Bill.objects.live().filter(service=found).order_by("-end")[:BILLS_SHOWN])[::-1]
    by_bill = [
        Column(
            date_format(bill.end, "M"),
            period(bill.start, bill.end),
            demand.of(bill),
            url=reverse("portal:statement", args=[bill.statement_id]),
            cents=bill.total_cents,
        )
        for bill in bills
    ]
    by_day = [
        Column(
            str(when.day), day(when), convert(use.quantity, projection.channel, demand.unit) if use else None
        )
        for when, use in (projection.days.items() if projection and demand.kind == CONTRACT else ())
        if projection
    ]
    return visit.render(
        "demand",
        "usage",
        service=found,
        demand=demand,
        limit_name=limit_name,
        by_bill=Chart(by_bill, unit_name(demand.unit), levels=levels) if by_bill else None,
        by_day=Chart(by_day, unit_name(demand.unit), levels=levels) if by_day else None,
    )
