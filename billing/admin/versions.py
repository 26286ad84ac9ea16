"""Adds to a tariff version's pages what only billing knows: its impact, and the bills that it makes stale."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone

from billing.logins.actors import actor
from billing.models import Correction
from billing.models.impact import ImpactStudy
from billing.services.common.staleness import marked_bills
from billing.services.insight.impact import csv_of, start_study
from billing.web.notices import notice_response
from billing.web.paging import paginate
from billing.web.permissions import can, require
from tariffs.admin.editing import problems_of
from tariffs.admin.pages import Page
from tariffs.admin.publishing import SEES_CUSTOMERS
from tariffs.admin.versions import CONCLUDING, PREPARING, Route, VersionAdmin
from tariffs.engine import TariffError


def impact(request: HttpRequest, page: Page) -> HttpResponse:
    require(request, SEES_CUSTOMERS)
    if request.method == "POST":
        try:
            start_study(page.version, today=timezone.localdate(), actor=actor(request))
        except TariffError as error:
            messages.error(request, str(error))
        return redirect(request.path)
    study = ImpactStudy.objects.filter(version=page.version).first()
    result = study.result if study else None
    bands = result["bands"] if result else []
    most = max((bills for _, bills in bands), default=0) or 1
    return page.render(
        request,
        "impact",
        "Impact",
        study=study,
        result=result,
        problems=problems_of(page.version.definition),
        outdated=study and _rates(study.definition) != _rates(page.version.definition),
        bands=[(label, bills, -(-bills * 100 // most)) for label, bills in bands],
    )


def _rates(definition: dict[str, Any]) -> dict[str, Any]:
    return {section: items for section, items in definition.items() if section != "examples"}


def notice(request: HttpRequest, page: Page) -> HttpResponse:
    if problems_of(page.version.definition):
        return redirect(page.url)
    return notice_response(page.version, "es" if request.GET.get("language") == "es" else "en")


def impact_csv(request: HttpRequest, page: Page) -> StreamingHttpResponse:
    require(request, SEES_CUSTOMERS)
    study = get_object_or_404(ImpactStudy, version=page.version, result__isnull=False)
    headers = {"Content-Disposition": f'attachment; filename="impact-{page.version.effective_from}.csv"'}
    return StreamingHttpResponse(csv_of(study), content_type="text/csv; charset=utf-8", headers=headers)


def stale(request: HttpRequest, page: Page) -> HttpResponse:
    require(request, SEES_CUSTOMERS)
    correction = Correction.objects.filter(version=page.version).first()
    bills = (
        marked_bills(correction)
        .select_related("service__account")
        .defer("snapshot")
        .order_by("service", "end")
    )
    return page.render(
        request,
        "stale",
        "Stale bills",
        correction=correction,
        page=paginate(request, bills if correction else bills.none()),
    )


class BilledVersionAdmin(VersionAdmin):
    routes = [
        *PREPARING,
        Route("impact", impact, tab="Impact"),
        Route("impact_csv", impact_csv),
        Route("notice", notice),
        Route("stale", stale, tab="Stale bills", published_only=True),
        *CONCLUDING,
    ]

    def page_after_publishing(self, request: HttpRequest) -> str:
        return "stale" if can(request, SEES_CUSTOMERS) else "change"
