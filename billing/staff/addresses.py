"""A postal address as the fields of a form."""

from collections.abc import Callable
from typing import Any

from django import forms

from billing.addresses import PostalAddress, clean_state, clean_zip_code

LONGEST = 300


class _Part(forms.CharField):
    def __init__(self, tidy: Callable[[str], str], **options: Any) -> None:
        super().__init__(required=False, **options)
        self._tidy = tidy

    def clean(self, value: Any) -> str:
        try:
            return self._tidy(super().clean(value))
        except ValueError as error:
            raise forms.ValidationError(f"{error}.") from None


def add_town_fields(form: forms.BaseForm, name: str, address: str = "") -> None:
    """Puts city, state and ZIP code after the field `name`, which then holds the street and unit."""
    parts = PostalAddress.parse(address)
    added = {
        f"{name}_city": forms.CharField(label="City", max_length=100, required=False, initial=parts.city),
        f"{name}_state": _Part(clean_state, label="State", max_length=30, initial=parts.state),
        f"{name}_zip": _Part(clean_zip_code, label="ZIP code", max_length=10, initial=parts.zip_code),
    }
    if address:
        form.initial = {**form.initial, name: parts.first_line}
    order = list(form.fields)
    form.fields.update(added)
    form.order_fields([*order[: order.index(name) + 1], *added])


def address_given(form: forms.BaseForm, name: str) -> str:
    """The whole address on one line. Call it from the form's `clean`."""
    data = form.cleaned_data
    street = data.get(name, "")
    town = {
        "city": data.get(f"{name}_city"),
        "state": data.get(f"{name}_state"),
        "zip_code": data.get(f"{name}_zip"),
    }
    given = {part: value for part, value in town.items() if value}
    if not given or any(field.startswith(name) for field in form.errors):
        return str(street)
    parts = PostalAddress.parse(street)._replace(**given)
    if not street:
        form.add_error(name, "Give the street or post office box too.")
    elif not parts.city or not parts.state:
        form.add_error(f"{name}_{'state' if parts.city else 'city'}", "Give both the city and the state.")
    elif len(str(parts)) > LONGEST:
        form.add_error(name, f"The whole address is longer than {LONGEST} characters.")
    return str(parts)
