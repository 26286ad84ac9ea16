"""Changes one item of a draft.

An item with a mistake of its own is not saved. A change that leaves another item wrong is saved, as when a
new meter size still needs its prices, and the draft cannot be published until that is mended.
"""

import hashlib
import json
from copy import deepcopy
from datetime import date
from typing import Any

from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect

from tariffs.admin.item_forms import Item, ItemForm
from tariffs.admin.pages import Page, url_of
from tariffs.admin.vocabulary import SECTION_WORDS
from tariffs.engine import DefinitionError, Problem, TariffError, Version, compile_version, tidy
from tariffs.engine.definition import SECTIONS, Definition, name_of
from tariffs.engine.numbers import exact
from tariffs.engine.policies import POLICIES
from tariffs.engine.syntax import NAME
from tariffs.figures import differ_only_in_figures
from tariffs.models import TariffVersion
from tariffs.services import save_draft, with_examples_following

CHANGED = "Someone changed this draft after you opened the page. Open it again."


def checked(definition: Definition) -> tuple[Version | None, list[Problem]]:
    """The version, as if in force on every date, or else its mistakes."""
    try:
        return compile_version(definition, effective_from=date.min), []
    except DefinitionError as error:
        return None, error.problems


def problems_of(definition: Definition) -> list[Problem]:
    return checked(definition)[1]


def fingerprint(version: TariffVersion) -> str:
    text = json.dumps([version.definition, str(version.effective_from)], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def is_about(problem: Problem, section: str, key: str) -> bool:
    if problem.section != section or section == "payment":
        return problem.section == section
    return key == (problem.field if section == "policies" else str(problem.position))


def edit(request: HttpRequest, page: Page, section: str, key: str) -> HttpResponse:
    version = page.version
    definition = deepcopy(version.definition)
    holder, at = _locate(definition, section, key)
    key, item = str(at), holder[at]
    form = ItemForm(request.POST if request.method == "POST" else None, section, key, item, definition)
    before, done = problems_of(version.definition), ""
    if request.method == "POST":
        action = next((name for name in ("remove", "earlier", "later") if name in request.POST), "")
        if action == "remove":
            del holder[at]
            done = "Removed"
        elif action and section in SECTIONS:
            holder.insert(max(0, at + (1 if action == "later" else -1)), holder.pop(at))
            done = "Moved"
        elif form.is_valid():
            edited = holder[at] = form.edited()
            _show_mistakes(form, problems_of(definition), before, section, key)
            _question_unsharing(form, version.definition, item, edited)
            done, item = "" if form.errors else "Changed" if item else "Added", edited
    if done:
        what = f"{done} the {SECTION_WORDS[section][1]} {name_of(item)}".strip()
        old, new = checked(version.definition)[0], checked(definition)[0]
        if section != "examples" and old and new and differ_only_in_figures(old, new):
            definition = with_examples_following(old.definition, new.definition)
        try:
            _save(request, version, definition, what)
        except TariffError as error:
            form.add_error(None, str(error))
        else:
            messages.success(request, f"{what}.")
            return redirect(f"{url_of(version, 'advanced')}#{section}")
    return page.render(
        request,
        "item",
        f"{SECTION_WORDS[section][1].capitalize()} {name_of(item)}",
        form=form,
        known=[problem for problem in before if is_about(problem, section, key)] if not form.is_bound else [],
        stored=bool(item),
        seen=request.POST.get("seen", fingerprint(version)),
        names=[
            name_of(each)
            for part in ("inputs", "settings", "tables", "formulas")
            for each in version.definition.get(part, ())
        ],
    )


def _locate(definition: Definition, section: str, key: str) -> tuple[Any, Any]:
    """The container of an item and its place there. A new item is made empty."""
    if section == "payment":
        definition.setdefault("payment", {})
        return definition, "payment"
    if section == "policies" and key in POLICIES:
        definition.setdefault("policies", {}).setdefault(key, {})
        return definition["policies"], key
    if section in SECTIONS:
        items = definition.setdefault(section, [])
        if key == "new":
            items.append({})
            return items, len(items) - 1
        if key in map(str, range(len(items))):
            return items, int(key)
    raise Http404


def _show_mistakes(
    form: ItemForm, problems: list[Problem], before: list[Problem], section: str, key: str
) -> None:
    for problem in problems:
        if is_about(problem, section, key):
            form.place(problem)
        elif "in a circle" in problem.message and problem not in before:
            # A circle is found at whichever item closes it, but this edit made it.
            form.place(Problem(section, None, "", "formula", problem.message))


def _question_unsharing(form: ItemForm, definition: Definition, old: Item, new: Item) -> None:
    """A number typed over a shared figure's name would leave the other charges at the old price."""
    name = old.get("price", "")
    if not NAME.fullmatch(name) or exact(new.get("price", "")) is None or form.data.get("alone"):
        return
    others = [
        charge.get("label", "")
        for charge in definition["charges"]
        if charge != old and name in NAME.findall(charge.get("price", ""))
    ]
    if others:
        form.ask_if_alone()
        form.add_error(
            "price",
            f"This price is shared with {'; '.join(others)}. To change it for all, use “Change the rates”.",
        )


@transaction.atomic
def _save(request: HttpRequest, version: TariffVersion, definition: Definition, what: str) -> None:
    stored = TariffVersion.objects.select_for_update(no_key=True).get(pk=version.pk)
    if request.POST.get("seen") != fingerprint(stored):
        raise TariffError(CHANGED)
    save_draft(stored, tidy(definition), actor=request.user, why=what)
