"""From a version to the next: copy, compare, try, publish, and the history."""

from datetime import date
from itertools import pairwise

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.http import content_disposition_header

from tariffs import services
from tariffs.admin.changing import next_start
from tariffs.admin.editing import CHANGED, checked, fingerprint
from tariffs.admin.forms import CopyForm
from tariffs.admin.pages import Page, url_of
from tariffs.calculator import CalculatorForm
from tariffs.cautions import cautions
from tariffs.differences import Difference, differences
from tariffs.engine import TariffError, compile_version, price, rework_examples, run_examples
from tariffs.figures import changed_figures, differ_only_in_figures
from tariffs.samples import samples_of


def copy(request: HttpRequest, page: Page) -> HttpResponse:
    version = page.version
    form = CopyForm(request.POST or None, initial={"effective_from": next_start(version)})
    form.offer(version.definition)
    if form.is_valid():
        try:
            draft = services.new_draft_from(version, **form.cleaned_data, actor=request.user)
            messages.success(request, "The draft is made. Nothing is billed on it until you publish it.")
            return redirect(url_of(draft, "compare" if form.cleaned_data["rise_percent"] else "change"))
        except TariffError as error:
            form.add_error(None, str(error))
    return page.render(request, "form", "New version from this one", form=form, submit="Make the draft")


def compare(request: HttpRequest, page: Page) -> HttpResponse:
    before = services.version_before(page.version)
    rows = differences(before.definition, page.version.definition) if before else []
    old = before and checked(before.definition)[0]
    new = checked(page.version.definition)[0]
    changes = changed_figures(old, new) if old and new else []
    if old and new and differ_only_in_figures(old, new):
        rows = []
    rows = [row for row in rows if (row.section, row.part) != ("examples", "total")]
    return page.render(request, "compare", "Compare", before=before, rows=rows, changes=changes)


def try_a_bill(request: HttpRequest, page: Page) -> HttpResponse:
    compiled, problems = checked(page.version.definition)
    if not compiled:
        return page.render(request, "try", "Try a bill", problems=problems)
    before = services.version_before(page.version)
    form = CalculatorForm(request.GET, compiled, page.version.effective_from)
    quote, earlier = form.quote([compiled]), None
    if quote and before:
        period = form.period()
        try:
            rates = compile_version(before.definition, effective_from=date.min)
            earlier = price([rates], *period, form.inputs(), strict=False)
        except TariffError as error:
            messages.warning(request, f"The version before cannot price this bill: {error}")
    return page.render(request, "try", "Try a bill", form=form, quote=quote, earlier=earlier, before=before)


def publish(request: HttpRequest, page: Page) -> HttpResponse:
    version = page.version
    compiled, problems = checked(version.definition)
    before = services.version_before(version)
    earlier = checked(before.definition)[0] if before else None
    doubts = cautions(compiled, earlier) if compiled else []
    if request.method == "POST":
        try:
            if request.POST.get("seen") != fingerprint(version):
                raise TariffError(CHANGED)
            if "rework" in request.POST:
                reworked = rework_examples(version.definition)
                services.save_draft(
                    version, reworked, actor=request.user, why="Accepted the examples' new totals"
                )
                return redirect(request.path)
            if doubts and "checked" not in request.POST:
                raise TariffError(
                    "Nothing was published. Check the warnings, and confirm that the rates are right."
                )
            services.publish(version, actor=request.user)
            messages.success(request, f"{version} is published.")
            return redirect(page.context["after_publishing"])
        except TariffError as error:
            messages.error(request, str(error))
            return redirect(request.path)
    results = run_examples(compiled) if compiled else []
    return page.render(
        request,
        "publish",
        "Publish",
        problems=problems,
        doubts=doubts,
        samples=compiled and samples_of(compiled),
        before=earlier and samples_of(earlier),
        changes=changed_figures(earlier, compiled) if earlier and compiled else [],
        results=results,
        failing=[result for result in results if not result.passed],
        corrects=before if before and before.effective_from == version.effective_from else None,
        backdated=version.effective_from < timezone.localdate(),
        seen=fingerprint(version),
    )


def history(request: HttpRequest, page: Page) -> HttpResponse:
    records = list(page.version.history.select_related("history_user").order_by("history_id"))
    steps: list[tuple[object, list[Difference]]] = [(records[0], [])] if records else []
    steps += [(new, differences(old.definition, new.definition)) for old, new in pairwise(records)]
    return page.render(request, "history", "History", steps=steps[::-1])


def export(request: HttpRequest, page: Page) -> HttpResponse:
    name = f"{page.version.schedule.code}-{page.version.effective_from}.yaml"
    headers = {"Content-Disposition": content_disposition_header(True, name) or ""}
    return HttpResponse(
        services.export_yaml(page.version), "application/yaml; charset=utf-8", headers=headers
    )
