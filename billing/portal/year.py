"""A year's costs: as a chart, a PDF and a spreadsheet."""

import csv
from datetime import date
from fractions import Fraction

from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.http import content_disposition_header
from django.utils.text import slugify
from django.utils.translation import gettext as _

from billing.documents.year_summary import month_of, name_of, other_rows, year_pdf
from billing.metering.dates import add_months
from billing.metering.units import plain
from billing.money import dollars
from billing.portal.lookup import Visit, customer_page, visit_account
from billing.services.insight.year_costs import Year, billed_span, year_from
from billing.spreadsheets import as_text
from billing.templatetags.ratesite import month_name, service_name
from billing.web.charts import Chart, Column


@customer_page
def year_page(request: HttpRequest, account: int) -> HttpResponse:
    visit = visit_account(request, account)
    year, years = _year_asked(visit)
    columns = [
        Column(
            month_name(month.first_day),
            month_of(month.first_day),
            Fraction(month.cents, 100) if month.has_bills else None,
            cents=month.cents,
            parts=[Fraction(cents, 100) for cents in month.parts],
        )
        for month in year.months
    ]
    return visit.render(
        "year",
        "statements",
        year=year,
        name=name_of(year),
        years=years,
        asked=request.GET.get("year") if request.GET.get("year") in years else "",
        chart=Chart(columns, "$"),
        services=list(zip(year.schedules, year.parts, strict=True)),
        others=other_rows(year),
    )


@customer_page
def summary_pdf(request: HttpRequest, account: int) -> HttpResponse:
    visit = visit_account(request, account)
    year = _year_asked(visit)[0]
    return HttpResponse(year_pdf(visit.account, year), "application/pdf", headers=_named(visit, year, "pdf"))


@customer_page
def summary_csv(request: HttpRequest, account: int) -> HttpResponse:
    visit = visit_account(request, account)
    year = _year_asked(visit)[0]
    response = HttpResponse("\ufeff", "text/csv; charset=utf-8", headers=_named(visit, year, "csv"))
    names = {schedule.pk: service_name(schedule) for schedule in year.schedules}
    rows: list[list[object]] = [
        [_("Date"), _("Service"), _("Address"), _("gallons").capitalize(), _("Charges")]
    ]
    for bill in sorted(year.bills, key=lambda each: each.end):
        gallons = plain(bill.gallons) if bill.gallons else ""
        rows.append([bill.end, names[bill.schedule_id], bill.address, gallons, dollars(bill.cents)])
    csv.writer(response).writerows(map(as_text, row) for row in rows)
    return response


def _year_asked(visit: Visit) -> tuple[Year, list[str]]:
    """Return a calendar year, or else the twelve months up to the last bill; and the years to offer."""
    today = timezone.localdate()
    first, last = billed_span(visit.account.pk) or (today, today)
    years = [str(year) for year in range(last.year, first.year - 1, -1)]
    asked = visit.request.GET.get("year", "")
    start = date(int(asked), 1, 1) if asked in years else add_months(last.replace(day=1), -11)
    return year_from(visit.account.pk, start), years


def _named(visit: Visit, year: Year, ending: str) -> dict[str, str]:
    name = f"{slugify(visit.account.number)}-{slugify(name_of(year))}.{ending}"
    return {"Content-Disposition": content_disposition_header(True, name) or ""}
