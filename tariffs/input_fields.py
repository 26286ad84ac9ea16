"""A tariff's inputs as form fields, for the calculator, the admin and the billing office."""

from typing import Any

from django import forms
from django.utils.translation import get_language
from django.utils.translation import gettext as _

from tariffs.engine import Input, TariffError


class InputField(forms.CharField):
    """Gives the value as it is stored, or "" if none was entered."""

    def __init__(self, item: Input, **options: Any) -> None:
        super().__init__(required=False, max_length=200, **options)
        self.item = item

    def clean(self, value: Any) -> Any:
        text = super().clean(value)
        try:
            return self.item.clean(text) if text else ""
        except TariffError as error:
            raise forms.ValidationError(str(error).removeprefix(f"{self.item.known_as}: ")) from None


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
    unit = f" ({item.unit})" if item.unit and not choices else ""
    value = str(initial).lower() if isinstance(initial, bool) else initial
    return InputField(item, label=label_of(item) + unit, widget=widget, initial=value)


def label_of(item: Input) -> str:
    return (get_language() == "es" and item.label_es) or item.label


def shown(item: Input, value: Any) -> str:
    if item.kind == "boolean":
        return _("Yes") if str(value).lower() == "true" else _("No")
    text = str(value)
    if item.kind == "choice" and text.islower():
        text = text.replace("_", " ").capitalize()
    return f"{text} {item.unit}".strip()
