"""Prices a bill from a form, for the public calculator and the admin's try-a-bill panel."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

from django import forms
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _

from tariffs.engine import Quote, TariffError, Version, price
from tariffs.input_fields import field_for

PREFIX = "in_"


def _date_field(label: Any) -> forms.DateField:
    return forms.DateField(label=label, widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"))


class CalculatorForm(forms.Form):
    start = _date_field(_("First read"))
    end = _date_field(_("Second read"))

    def __init__(self, query: Any, version: Version, start: date) -> None:
        """It starts from the version's first worked example, so that one click gives a bill."""
        initial = {"start": start, "end": start + timedelta(days=30)}
        super().__init__(query if "start" in query else None, initial=initial, label_suffix="")
        example = version.definition.get("examples", [{}])[0].get("inputs", {})
        self.usual = ["start", "end"]
        for name, item in version.inputs.items():
            self.fields[PREFIX + name] = field_for(item, example.get(name))
            if name in example or (item.required and item.condition is None):
                self.usual.append(PREFIX + name)

    def usual_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self.usual]

    def other_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self.fields if name not in self.usual]

    def others_matter(self) -> bool:
        return any(field.errors or field.value() for field in self.other_fields())

    def inputs(self) -> dict[str, Any]:
        given = self.cleaned_data.items()
        return {
            name.removeprefix(PREFIX): value
            for name, value in given
            if name.startswith(PREFIX) and value != ""
        }

    def quote(self, versions: Sequence[Version]) -> Quote | None:
        if not self.is_valid():
            return None
        start, end = self.cleaned_data["start"], self.cleaned_data["end"]
        try:
            return price(versions, start, end, self.inputs(), language=get_language() or "en", strict=False)
        except TariffError as error:
            name, _colon, message = str(error).partition(": ")
            field = next((each for each in (name, PREFIX + name) if each in self.fields), None)
            self.add_error(field, message if field else str(error))
            return None
