"""The list of routes, a route's order, and its sheet on paper or for a handheld."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.template.defaultfilters import pluralize
from django.urls import reverse
from django.utils import timezone
from django.utils.text import slugify

from billing.logins.actors import actor
from billing.services.common.bulk import batches
from billing.services.customers.search import clean_text
from billing.services.field import routes
from billing.services.field.stops import Stop, stops_at
from billing.staff.access import staff_can
from billing.staff.fields import OfficeForm
from billing.staff.pages import date_asked, form_page, posted
from billing.staff.reports.tables import Column, Row, Table, download
from billing.web.paging import paginate

SHEET_METERS = 1000
BETWEEN = " | "
# The reads importer takes the file back once its last two columns are filled in.
HANDHELD = [
    Column("Route"),
    Column("Route order"),
    Column("Meter"),
    Column("Account"),
    Column("Address"),
    Column("Unit"),
    Column("Dials"),
    Column("Previous date", "date"),
    Column("Previous reading", "number"),
    Column("Low limit", "number"),
    Column("High limit", "number"),
    Column("Read date"),
    Column("Current reading"),
]


class ArrangeForm(OfficeForm):
    name = forms.CharField(label="Route", max_length=60)
    meters = forms.CharField(
        label="Meters, in the order they are read",
        required=False,
        widget=forms.Textarea({"rows": 20, "wrap": "off"}),
        help_text="One number a line; anything after a | is only a reminder. A meter leaves its other route.",
    )

    def clean_meters(self) -> list[str]:
        lines = self.cleaned_data["meters"].replace("\t", "|").splitlines()
        return list(filter(None, (line.partition("|")[0].strip() for line in lines)))


def route_asked(request: HttpRequest) -> str:
    return clean_text(request.GET.get("route", ""))


def route_title(route: str) -> str:
    return f"Route {route}" if route else "Meters on no route"


@staff_can("billing.work_in_field")
def index(request: HttpRequest) -> HttpResponse:
    return render(request, "staff/routes/index.html", {"title": "Routes", "routes": routes.all_routes()})


@staff_can("billing.work_in_field")
def sheet(request: HttpRequest) -> HttpResponseBase:
    route = route_asked(request)
    on = date_asked(request, "on") or timezone.localdate()
    if "csv" in request.GET:
        return download(f"route-{slugify(route) or 'none'}-{on}", Table(HANDHELD, _handheld_rows(route, on)))
    page = paginate(request, routes.meters_on(route), size=SHEET_METERS)
    context = {"title": route_title(route), "page": page, "stops": stops_at(page.rows, on)}
    return render(request, "staff/routes/sheet.html", context)


@staff_can("billing.correct_data")
def arrange(request: HttpRequest) -> HttpResponse:
    route = route_asked(request)
    meters = list(routes.meters_on(route)[: routes.MOST_ARRANGED + 1]) if route else []
    listed = "\n".join(map(_listed, stops_at(meters, timezone.localdate())))

    def act(data: dict[str, Any]) -> str:
        routes.arrange_route(route, data["name"], data["meters"], actor=actor(request))
        count = len(data["meters"])
        return f"Route {data['name']} has {count:,} meter{pluralize(count)}."

    return form_page(
        request,
        ArrangeForm(**posted(request), initial={"name": route, "meters": listed}),
        act,
        title=f"Arrange route {route}" if route else "New route",
        submit="Save the route",
        back=reverse("routes:index"),
    )


def _listed(stop: Stop) -> str:
    return stop.meter.number + (BETWEEN + " ".join(stop.street.split()) if stop.street else "")


def _handheld_rows(route: str, on: date) -> Iterator[Row]:
    ids = list(routes.meters_on(route).values_list("pk", flat=True))
    for some in batches(ids, SHEET_METERS):
        for stop in stops_at(list(routes.meters_on(route).filter(pk__among=some)), on):
            meter = stop.meter
            service = stop.service
            last = stop.taken or stop.last
            yield [
                *(route, meter.route_order, meter.number),
                *((service.account.number, service.address) if service else (None, None)),
                *(meter.unit, meter.dials),
                *((last.date, last.reading) if last else (None, None)),
                *(stop.usual_readings or (None, None)),
                *(None, None),
            ]
