"""Next year's rates on one sheet: every price and limit, old beside new, and one save."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from tariffs import services
from tariffs.admin.changing import WhenForm, is_draft, require_right_to_change, save_rates
from tariffs.admin.editing import checked, fingerprint
from tariffs.admin.pages import Page
from tariffs.engine import TariffError, Version
from tariffs.engine.numbers import exact
from tariffs.engine.rises import Price
from tariffs.figures import Figure, figures_of, paired_figures, percent_change, with_figures
from tariffs.samples import samples_of
from tariffs.typed import read_figure, unit_code

# Below Django's limit on the fields of one request. The rest stay as they are, and "Advanced" reaches them.
MOST_FIGURES = 900


class FigureField(forms.CharField):
    def __init__(self, figure: Figure) -> None:
        attributes = {
            "inputmode": "decimal",
            "autocomplete": "off",
            "aria-label": f"{figure.group}: {figure.label}",
        }
        super().__init__(initial=figure.text, max_length=60, widget=forms.TextInput(attributes))
        self.figure = figure

    def clean(self, value: Any) -> str:
        unit = self.figure.unit
        text = super().clean(value)
        typed = read_figure(text.removesuffix(unit) if len(unit) > 1 else text)
        number = typed and typed.in_unit(unit_code(unit) or unit)
        if not typed or not number or "/" in number:
            raise forms.ValidationError(f"Give a figure like the old one, {self.figure.shown}.")
        if typed.value < 0 and not self.figure.text.startswith("-"):
            raise forms.ValidationError("This cannot be below zero.")
        return number


@dataclass
class Row:
    figure: Figure
    old: Figure | None
    field: forms.BoundField

    @property
    def percent(self) -> str:
        typed = read_figure(str(self.field.value() or ""))
        return percent_change(self.old.text, typed.number) if self.old and typed else ""


class PricesForm(forms.Form):
    def __init__(self, data: Any, figures: list[Figure], old: list[Figure]) -> None:
        super().__init__(data)
        self.figures = {f"figure_{at}": figure for at, figure in enumerate(figures[:MOST_FIGURES])}
        self.old = {figure.key: figure for figure in old}
        for name, figure in self.figures.items():
            self.fields[name] = FigureField(figure)

    def groups(self) -> list[tuple[str, list[Row]]]:
        rows = [Row(figure, self.old.get(figure.key), self[name]) for name, figure in self.figures.items()]
        return [(group, list(own)) for group, own in groupby(rows, key=lambda row: row.figure.group)]

    def changes(self) -> dict[Price, str]:
        return {
            figure.place: self.cleaned_data[name]
            for name, figure in self.figures.items()
            if exact(self.cleaned_data[name]) != exact(figure.text)
        }


def _under_new_keys(earlier: Version, version: Version) -> list[Figure]:
    return [old._replace(key=new.key) for old, new in paired_figures(earlier, version) if old and new]


def prices(request: HttpRequest, page: Page) -> HttpResponse:
    version = page.version
    require_right_to_change(request, version)
    if not (compiled := checked(version.definition)[0]):
        return redirect(page.url)
    before = services.version_before(version) if is_draft(version) else None
    earlier = (before and checked(before.definition)[0]) or compiled
    figures = figures_of(compiled)
    posted = request.POST if request.method == "POST" else None
    form = PricesForm(posted, figures, _under_new_keys(earlier, compiled))
    when = WhenForm(posted, version)
    changed: Version | None = compiled
    if form.is_valid():
        definition = with_figures(version.definition, form.changes())
        changed, problems = checked(definition)
        for problem in problems:
            form.add_error(None, problem.message[:1].upper() + problem.message[1:])
    if "preview" in request.POST:
        return page.render(
            request,
            "samples",
            "",
            samples=changed and form.is_valid() and samples_of(changed),
            before=samples_of(earlier),
        )
    if form.is_valid() and when.is_valid():
        try:
            return save_rates(
                request, version, services.with_examples_following(version.definition, definition), when
            )
        except TariffError as error:
            form.add_error(None, str(error))
    return page.render(
        request,
        "prices",
        "Change the rates",
        form=form,
        when=when,
        samples=changed and samples_of(changed),
        before=samples_of(earlier),
        left_out=max(0, len(figures) - MOST_FIGURES),
        seen=request.POST.get("seen", fingerprint(version)),
    )
