"""A version at a glance: every item, with its mistakes."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from tariffs.admin.editing import checked, is_about
from tariffs.admin.forms import DetailsForm
from tariffs.admin.pages import Page
from tariffs.admin.vocabulary import SECTION_WORDS, words_for
from tariffs.engine import MEASURES, TariffError, run_examples
from tariffs.engine.definition import SECTIONS, name_of
from tariffs.engine.policies import POLICIES
from tariffs.services import save_details

LISTED_ROWS = 40


class Row(NamedTuple):
    key: str
    title: str
    name: str
    lines: list[str]
    mistakes: list[str]


def overview(request: HttpRequest, page: Page) -> HttpResponse:
    version = page.version
    compiled, problems = checked(version.definition)
    results = run_examples(compiled) if compiled else []
    sections = []
    for section, words in SECTION_WORDS.items():
        rows = []
        for key, item in _items(version.definition, section):
            mistakes = [problem.message for problem in problems if is_about(problem, section, key)]
            if section == "examples" and results and not results[int(key)].passed:
                mistakes.append(str(results[int(key)]))
            title = item.get("label") or name_of(item) or item.get("message") or words_for(key)[0]
            rows.append(
                Row(key, title, name_of(item) if "label" in item else "", _lines(section, item), mistakes)
            )
        sections.append((section, *words, rows, section in SECTIONS))
    return page.render(request, "overview", "Advanced", sections=sections, problems=problems)


def details(request: HttpRequest, page: Page) -> HttpResponse:
    form = DetailsForm(request.POST or None, instance=page.version)
    if form.is_valid():
        try:
            save_details(page.version, actor=request.user)
            messages.success(request, "The details were saved.")
            return redirect(page.url)
        except TariffError as error:
            form.add_error(None, str(error))
    return page.render(request, "form", "Date and source", form=form, submit="Save")


def _items(definition: Mapping[str, Any], section: str) -> Iterator[tuple[str, Mapping[str, Any]]]:
    if section == "payment":
        yield "terms", definition.get("payment", {})
    elif section == "policies":
        yield from ((name, definition.get("policies", {}).get(name, {})) for name in POLICIES)
    else:
        yield from ((str(n), item) for n, item in enumerate(definition.get(section, ())))


def _lines(section: str, item: Mapping[str, Any]) -> list[str]:
    get = item.get
    if section == "tables":
        rows = get("rows", [])
        cells = [f"{' | '.join(row.get('key', ()))}: {row.get('value', '')}" for row in rows[:LISTED_ROWS]]
        return [f"By {', '.join(get('keys', ()))}", " · ".join(cells) + (" …" if rows[LISTED_ROWS:] else "")]
    if section == "charges":
        blocks = [
            f"{row.get('price')} " + (f"up to {row['up_to']}" if "up_to" in row else "above that")
            for row in get("blocks", ())
        ]
        each = {"percentage": "{}%", "minimum": "at least {}"}.get(get("kind", ""), "{}").format(get("price"))
        amount = " × ".join(filter(None, [get("quantity"), ", ".join(blocks) or each]))
        return [amount, *([f"Only when {item['when']}"] if "when" in item else [])]
    if section == "settings":
        return [f"{get('value', '')} {get('unit', '')}" + (" (an assumption)" if get("assumption") else "")]
    if section == "inputs":
        measure = MEASURES.get(get("measure", ""))
        return [measure.label if measure else ", ".join(get("choices", ())) or "A term of the service"]
    if section == "examples":
        return [
            f"${get('total', '')}: "
            + ", ".join(f"{name} {value}" for name, value in get("inputs", {}).items())
        ]
    if section in SECTIONS:
        return [get("formula") or get("condition", "")]
    return [
        ", ".join(f"{words_for(name)[0]}: {value}" for name, value in item.items() if name != "assumption")
        or "None"
    ]
