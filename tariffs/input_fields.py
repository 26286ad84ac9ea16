"""A tariff's inputs as form fields, for the calculator, the admin and the billing office."""

from typing import Any

from django import forms
from django.utils.translation import get_language, gettext_lazy
from django.utils.translation import gettext as _

from tariffs.engine import Input, TariffError
from tariffs.engine.measures import DROUGHT, ZONE
from tariffs.engine.numbers import Exact, digits, exact
from tariffs.engine.wording import SPANISH_UNITS
from tariffs.error_words import in_readers_words
from tariffs.typed import read_figure, unit_code

# Usual choices, in a customer's words.
CHOICE_WORDS = {
    "single_family": gettext_lazy("Single-family home"),
    "individually_metered": gettext_lazy("Apartment or mobile home with its own meter"),
    "multi_family": gettext_lazy("Multi-family building"),
    "other": gettext_lazy("Business or other"),
    "potable": gettext_lazy("Drinking water"),
    "nonpotable": gettext_lazy("Recycled water"),
    "fire": gettext_lazy("Fire line"),
}


class InputField(forms.CharField):
    """Gives the value as it is stored, or "" if none was entered."""

    def __init__(self, item: Input, **options: Any) -> None:
        super().__init__(required=False, max_length=200, **options)
        self.item = item

    def clean(self, value: Any) -> Any:
        text = super().clean(value)
        if self.item.kind in ("number", "integer") and (figure := read_figure(text)):
            mark = figure.mark
            unit = self.item.params.get("unit") or unit_code(self.item.unit) or self.item.unit
            is_percent = mark == "%" and ("%" in self.item.unit or "percent" in self.item.name)
            text = figure.number if mark == "$" or is_percent else figure.in_unit(unit) or text
        try:
            return self.item.clean(text) if text else ""
        except TariffError as error:
            complaint = str(error).removeprefix(f"{self.item.known_as}: ")
            raise forms.ValidationError(in_readers_words(complaint)) from None


def field_for(item: Input, initial: Any = None) -> InputField:
    choices = ("true", "false") if item.kind == "boolean" else item.choices if item.kind != "text" else ()
    widget: forms.Widget
    if choices:
        empty = (
            "—" if item.default is None else _("As usual: %(value)s") % {"value": shown(item, item.default)}
        )
        widget = forms.Select(choices=[("", empty), *((choice, shown(item, choice)) for choice in choices)])
    else:
        hints: dict[str, Any] = {
            "placeholder": item.default or "",
            "inputmode": "text" if item.kind == "text" else "decimal",
        }
        widget = forms.TextInput({**hints, "autocomplete": "off"})
    unit = f" ({unit_shown(item)})" if item.unit and not choices else ""
    value = str(initial).lower() if isinstance(initial, bool) else initial
    return InputField(item, label=label_of(item) + unit, widget=widget, initial=value)


def label_of(item: Input) -> str:
    if item.name == "elevation_designator" and item.label == "Elevation designator":
        return _("Elevation level")
    return (get_language() == "es" and item.label_es) or item.label


def shown(item: Input, value: Any) -> str:
    if item.kind == "boolean":
        return _("Yes") if str(value).lower() == "true" else _("No")
    if item.measure == DROUGHT:
        return _("%(percent)s%% of the days") % {"percent": digits(100 * (exact(value) or Exact(0)), 0)}
    if item.measure == ZONE and value is None:
        return _("Anywhere else")
    text = str(value)
    if text in item.replaced:
        old = f"{text} {unit_shown(item)}".strip()
        return _("%(old)s, billed as %(new)s") % {"old": old, "new": shown(item, item.replaced[text])}
    if text in item.choice_labels_es and get_language() == "es":
        return item.choice_labels_es[text]
    if text in item.choice_labels:
        return item.choice_labels[text]
    if item.name in ("customer_class", "service_type") and text in CHOICE_WORDS:
        return str(CHOICE_WORDS[text])
    if item.kind == "choice" and text.islower() and text[0].isalpha():
        text = text.replace("_", " ").capitalize()
    return f"{text} {unit_shown(item)}".strip()


def unit_shown(item: Input) -> str:
    return SPANISH_UNITS.get(item.unit, item.unit) if get_language() == "es" else item.unit
