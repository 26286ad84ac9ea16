"""The guided page: a rate sheet in its own words, with sample bills beside it."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect
from django.template.response import TemplateResponse

from tariffs import services
from tariffs.admin.changing import WhenForm, draft_just_made, require_right_to_change, save_rates
from tariffs.admin.editing import checked, fingerprint
from tariffs.admin.pages import Page, url_of
from tariffs.admin.publishing import winter_example
from tariffs.engine import TariffError
from tariffs.guide.building import answers_behind, build, with_decisions
from tariffs.guide.identities import COPIED
from tariffs.guide.questions import GuideForm, next_class_number
from tariffs.models import TariffVersion
from tariffs.samples import samples_of
from tariffs.town import town

# What the value of a button begins with, if it copies a class.
COPY = "copy."


class NamingForm(WhenForm):
    field_order = ["name", "name_es"]
    name = forms.CharField(
        label="Name of these rates", max_length=200, help_text="Customers see it, such as Town utilities."
    )
    name_es = forms.CharField(label="Name in Spanish", max_length=200, required=False)


def start(request: HttpRequest, context: dict[str, Any]) -> HttpResponse:
    return _guide(request, None, {}, {**context, "title": "Enter a rate sheet"})


def reopen(request: HttpRequest, page: Page) -> HttpResponse:
    version = page.version
    require_right_to_change(request, version)
    answers = answers_behind(version.definition, version.answers) if version.definition else {}
    if answers is None:
        messages.info(
            request,
            "These rates go beyond the guided page. Change figures here, and the rest under Advanced.",
        )
        return redirect(url_of(version, "prices"))
    own = {
        "version": version,
        "title": str(version),
        "heading": "Rate sheet",
        "seen": request.POST.get("seen", fingerprint(version)),
    }
    return _guide(request, version, answers, {**page.context, **own})


def _guide(
    request: HttpRequest, version: TariffVersion | None, answers: dict[str, str], context: dict[str, Any]
) -> HttpResponse:
    posted: QueryDict | None = request.POST if request.method == "POST" else None
    if posted is not None and (removed := posted.get("remove")):
        posted = _without(posted, f"{removed}.")
    add = request.POST.get("add", "")
    if posted is not None and add.startswith(COPY):
        posted = _with_copy(posted, add.removeprefix(COPY), next_class_number(posted, answers))
    form = GuideForm(posted, answers, add=add, published=_published_answers(version), zones=town().zones())
    when = (WhenForm if version else NamingForm)(posted, version)
    if posted is not None:
        answers = form.answers() if form.is_valid() else {}
    definition = with_decisions(build(answers), version.definition if version else {}) if answers else {}
    compiled, problems = checked(definition) if definition else (None, [])
    for problem in problems:
        form.add_error(None, str(problem))
    context["samples"] = compiled and samples_of(compiled, int(answers.get("months", 1)))
    context["account"] = request.POST.get("account", "")
    context["winter"] = compiled and winter_example(request, compiled, version, context["account"])
    if "preview" in request.POST:
        context["waiting_for"] = _mistakes(form)[:3]
        return TemplateResponse(request, "admin/tariffs/samples.html", context)
    is_saving = posted is not None and not {"add", "remove"} & set(posted)
    if is_saving and compiled and when.is_valid():
        try:
            return _save(request, version, definition, answers, when)
        except TariffError as error:
            form.add_error(None, str(error))
    context |= {"form": form, "when": when, "quiet": not is_saving, "waiting_for": _mistakes(form)[:3]}
    return TemplateResponse(request, "admin/tariffs/guide.html", context)


def _mistakes(form: GuideForm) -> list[str]:
    """Name each at its question, since a cell of a wide grid can be out of sight."""
    labels = {name: field.widget.attrs.get("aria-label", field.label) for name, field in form.fields.items()}
    return [
        f"{labels[name]}: {errors[0]}" if name in labels else str(errors[0])
        for name, errors in form.errors.items()
    ]


def _without(posted: QueryDict, prefix: str) -> QueryDict:
    kept = posted.copy()
    for name in posted:
        if name.startswith(prefix):
            del kept[name]
    return kept


def _with_copy(posted: QueryDict, original: str, number: int) -> QueryDict:
    """Add a class with another's figures, and no name yet."""
    more = posted.copy()
    for name, answer in posted.items():
        row, _, question = name.partition(".")
        if row == original and question not in ("name", "name_es"):
            more.setdefault(f"c{number}.{question}", str(answer))
    more[f"c{number}.{COPIED}"] = "yes"
    return more


def _published_answers(version: TariffVersion | None) -> list[dict[str, str]]:
    if not version:
        return []
    published = version.schedule.versions.exclude(status=TariffVersion.Status.DRAFT)
    return list(published.order_by("-effective_from", "-pk").values_list("answers", flat=True))


@transaction.atomic
def _save(
    request: HttpRequest,
    version: TariffVersion | None,
    definition: dict[str, Any],
    answers: dict[str, str],
    when: WhenForm,
) -> HttpResponse:
    if version:
        if examples := version.definition.get("examples"):
            definition = services.with_examples_following(
                version.definition, {**definition, "examples": examples}
            )
        return save_rates(request, version, definition, when, answers=answers)
    named = when.cleaned_data
    version = draft_just_made(request, named["effective_from"])
    if not version or version.schedule.name.casefold() != named["name"].casefold():
        version = services.new_schedule(
            named["name"], named["effective_from"], name_es=named["name_es"], actor=request.user
        )
    else:
        version.schedule.name = named["name"]
        version.schedule.name_es = named["name_es"]
        version.schedule.save()
    return save_rates(request, version, definition, when, answers=answers, is_new=True)
