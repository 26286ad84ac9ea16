"""Usage history: by bill, by day and by hour."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any
from urllib.parse import urlencode

from django.db.models import F, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from billing.metering.dates import add_months
from billing.metering.units import WATER, convert
from billing.models import Bill, Service
from billing.portal.lookup import Visit, customer_page, visit_account, visit_service
from billing.portal.what_if import is_offered
from billing.services.insight.demand import has_demand
from billing.services.insight.what_if import running_leak
from billing.services.meters import usage
from billing.services.meters.comparisons import typical_use
from billing.templatetags.ratesite import day, month_name, period, unit_name
from billing.web.charts import Chart, Column
from tariffs.prepared import prepared

BILLS_SHOWN = 12
DAY = timedelta(days=1)


@dataclass
class Shown:
    """The service and unit that a page shows."""

    service: Service
    channel: str
    unit: str

    def amount(self, quantity: Fraction | Decimal | None) -> Fraction | None:
        return None if quantity is None else convert(quantity, self.channel, self.unit)

    def chart(self, columns: Sequence[Column], **options: Any) -> Chart:
        return Chart(columns, unit_name(self.unit), **options)

    def url(self, by: str, on: date | None = None) -> str:
        query = {"by": by, "on": on, "unit": self.unit if self.unit != self.channel else None}
        path = reverse("portal:service_usage", args=[self.service.pk])
        return f"{path}?{urlencode({name: value for name, value in query.items() if value})}"


def services_of(visit: Visit) -> list[Service]:
    """Those with a meter of their own, so that water is shown once; current ones first."""
    return _metered_services(visit.account.pk)


@prepared
def _metered_services(account_id: int) -> QuerySet[Service]:
    services = Service.objects.with_own_meter().filter(account=account_id)
    return services.select_related("schedule").order_by(F("end").desc(nulls_first=True), "pk")


@customer_page
def account_usage(request: HttpRequest, account: int) -> HttpResponse:
    visit = visit_account(request, account)
    services = services_of(visit)
    if not services:
        return visit.render("usage", "usage")
    chosen = next((s for s in services if str(s.pk) == request.GET.get("service")), services[0])
    return _page(visit, chosen, usage.stays_of(chosen), services)


@customer_page
def service_usage(request: HttpRequest, service: int) -> HttpResponse:
    visit, found = visit_service(request, service)
    if not (stays := usage.stays_of(found)):
        return redirect("portal:usage", found.account_id)
    return _page(visit, found, stays, services_of(visit))


def bill_columns(
    shown: Shown, bills: Sequence[usage.Billed], history: Sequence[usage.Billed] = ()
) -> list[Column]:
    """With `history`, last year and similar homes stand beside each bill."""
    typical = typical_use([bill for bill in bills if isinstance(bill, Bill)]) if history else {}
    return [
        Column(
            label=month_name(bill.end),
            title=period(bill.start, bill.end),
            value=shown.amount(bill.usage),
            earlier=shown.amount(earlier.usage) if (earlier := usage.year_before(bill, history)) else None,
            typical=shown.amount(typical.get(bill.pk)) if isinstance(bill, Bill) else None,
            note=_("Estimated") if bill.estimated else "",
            url=reverse("portal:statement", args=[bill.statement_id]) if isinstance(bill, Bill) else "",
            cents=bill.total_cents,
            style="unsure" if bill.estimated else "",
        )
        for bill in bills
    ]


def date_asked(request: HttpRequest) -> date | None:
    try:
        return date.fromisoformat(request.GET.get("on", ""))
    except ValueError:
        return None


def _page(visit: Visit, service: Service, stays: list[usage.Stay], services: list[Service]) -> HttpResponse:
    query, on = visit.request.GET, date_asked(visit.request)
    channel = usage.channel_for(stays)
    shown = Shown(service, channel, "ccf" if channel == WATER and query.get("unit") == "ccf" else channel)
    first, last = usage.first_and_last_day(stays) or (None, None)
    by = query.get("by", "bill")
    if first and last and by in ("day", "hour"):
        on = min(max(on or last, first), last)
        context = (_by_day if by == "day" else _by_hour)(shown, stays, on, first, last)
    else:
        by, context = "bill", _by_bill(shown, on)
    values = [column for column in context["chart"].columns if column.value is not None]
    views = {"bill": _("Bills"), "day": _("Days"), "hour": _("Hours")} if first else {}
    units = ("gal", "ccf") if channel == WATER else ()
    is_demand = has_demand(service)
    offers_what_if = is_offered(service, channel, is_demand=is_demand)
    return visit.render(
        "usage",
        "usage",
        service=service,
        services=services,
        by=by,
        views=[
            (name, shown.url(key, on if key != "bill" != by else None), key == by)
            for key, name in views.items()
        ],
        units=[(unit_name(u), Shown(service, channel, u).url(by, on), u == shown.unit) for u in units],
        unit=shown.unit,
        has_demand=is_demand,
        offers_what_if=offers_what_if,
        leak=running_leak.first(service.pk) if offers_what_if else None,
        total=sum(column.value for column in values),
        highest=max(values, key=lambda column: column.value, default=None),
        **context,
    )


def _by_bill(shown: Shown, on: date | None) -> dict[str, Any]:
    # The latest bills, and enough before them for the year before.
    history = usage.billed_use(shown.service, shown.channel, None if on else 3 * BILLS_SHOWN)
    until = sum(bill.end <= (on or date.max) for bill in history) or min(BILLS_SHOWN, len(history))
    bills, later = history[:until][-BILLS_SHOWN:], history[until:][:BILLS_SHOWN]
    chart = shown.chart(bill_columns(shown, bills, history))
    if not bills:
        return {"chart": chart}
    total = shown.amount(sum((bill.usage for bill in bills), Decimal(0))) or Fraction(0)
    return {
        "chart": chart,
        "heading": period(bills[0].start, bills[-1].end),
        "daily": total / sum(bill.days for bill in bills),
        "earlier_url": shown.url("bill", bills[0].start) if until > BILLS_SHOWN else "",
        "later_url": shown.url("bill", later[-1].end) if later else "",
    }


def _by_day(shown: Shown, stays: list[usage.Stay], on: date, first: date, last: date) -> dict[str, Any]:
    start = on.replace(day=1)
    end = add_months(start, 1)
    before = usage.day_totals(stays, add_months(start, -12), add_months(end, -12))
    days = usage.day_totals(stays, start, end)
    columns = []
    for when, use in days.items():
        column = _column(shown, str(when.day), f"{date_format(when, 'D')}, {day(when)}", use)
        earlier = before.get(add_months(when, -12))
        column.earlier = shown.amount(earlier.quantity) if earlier and earlier.whole else None
        column.url = shown.url("hour", when) if use else ""
        columns.append(column)
    whole = [use.quantity for use in days.values() if use and use.whole]
    return {
        "chart": shown.chart(columns),
        "heading": date_format(start, "YEAR_MONTH_FORMAT"),
        "daily": shown.amount(sum(whole, Fraction(0)) / len(whole)) if whole else None,
        "earlier_url": shown.url("day", start - DAY) if start > first else "",
        "later_url": shown.url("day", end) if end <= last else "",
    }


def _by_hour(shown: Shown, stays: list[usage.Stay], on: date, first: date, last: date) -> dict[str, Any]:
    hours = usage.use_by_hour(stays, on)
    columns = [_column(shown, *_hour_names(at, len(hours) != 24), use) for at, use in hours.items()]
    return {
        "chart": shown.chart(columns),
        "heading": f"{date_format(on, 'l')}, {day(on)}",
        "earlier_url": shown.url("hour", on - DAY) if on > first else "",
        "later_url": shown.url("hour", on + DAY) if on < last else "",
    }


def _hour_names(instant: datetime, clocks_change: bool) -> tuple[str, str]:
    local = timezone.localtime(instant)
    name = (_("%(hour)s am") if local.hour < 12 else _("%(hour)s pm")) % {"hour": local.hour % 12 or 12}
    return name, f"{name} {local:%Z}" if clocks_change else name


def _column(shown: Shown, label: str, title: str, use: usage.Use | None) -> Column:
    if use is None:
        return Column(label, title, None)
    column = Column(label, title, shown.amount(use.quantity))
    if use.estimated or not use.whole:
        column.note = _("Estimated") if use.estimated else _("Incomplete")
        column.style = "unsure"
    return column
