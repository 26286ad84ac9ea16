"""From a version to the next: copy, compare, try, and the history."""

from datetime import date
from itertools import pairwise

from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.http import content_disposition_header

from tariffs import services
from tariffs.admin.changing import draft_just_made, note_draft_made, suggested_start
from tariffs.admin.editing import checked
from tariffs.admin.forms import CopyForm
from tariffs.admin.pages import Page, url_of
from tariffs.calculator import CalculatorForm
from tariffs.differences import Difference, differences
from tariffs.engine import TariffError, compile_version
from tariffs.error_words import without_code_names
from tariffs.figures import changed_figures, differ_only_in_figures
from tariffs.models import TariffVersion


def copy(request: HttpRequest, page: Page) -> HttpResponse:
    version = page.version
    form = CopyForm(request.POST or None, initial={"effective_from": suggested_start(version)})
    form.offer(version.definition)
    if form.is_valid():
        try:
            draft = _copied(request, version, form)
            messages.success(request, "The draft is made. Nothing is billed on it until you publish it.")
            return redirect(url_of(draft, "compare" if form.cleaned_data["rise_percent"] else "change"))
        except TariffError as error:
            form.add_error(None, str(error))
    return page.render(request, "form", "New version from this one", form=form, submit="Make the draft")


@transaction.atomic
def _copied(request: HttpRequest, version: TariffVersion, form: CopyForm) -> TariffVersion:
    if again := draft_just_made(request, form.cleaned_data["effective_from"]):
        again.delete()
        messages.info(request, "This takes the place of the draft that you just made from the same rates.")
    draft = services.new_draft_from(version, **form.cleaned_data, actor=request.user)
    note_draft_made(request, draft)
    return draft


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
        try:
            rates = compile_version(before.definition, effective_from=date.min)
            earlier = form.priced([rates])
        except TariffError as error:
            messages.warning(
                request,
                f"The version before cannot price this bill: {without_code_names(str(error), [compiled])}",
            )
    return page.render(request, "try", "Try a bill", form=form, quote=quote, earlier=earlier, before=before)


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
