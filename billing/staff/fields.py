"""Form fields that the office's pages share."""

from typing import Any

from django import forms
from django.db.models import Field, Model

from tariffs.date_limits import date_picker


class OfficeForm(forms.Form):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{"label_suffix": "", **kwargs})


def date_field(label: str, **options: Any) -> forms.DateField:
    return date_picker(label, **options)


def reading_field(label: str, **options: Any) -> forms.DecimalField:
    # Not type=number, where a scroll wheel changes the figure unnoticed.
    widget = forms.TextInput(attrs={"inputmode": "decimal", "autocomplete": "off"})
    return forms.DecimalField(
        label=label, min_value=0, max_digits=15, decimal_places=4, widget=widget, **options
    )


def reason_field(help_text: str = "Kept in the record of actions.", **options: Any) -> forms.CharField:
    return forms.CharField(label="Reason", max_length=500, help_text=help_text, **options)


class ReasonForm(OfficeForm):
    reason = reason_field()


def model_field(model: type[Model], name: str, **options: Any) -> forms.Field:
    """The field that a model form would have, for a form that writes through a service."""
    source = model._meta.get_field(name)
    assert isinstance(source, Field)
    field = source.formfield(**options)
    assert field
    return field
