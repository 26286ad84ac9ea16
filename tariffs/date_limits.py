"""The dates that a person may type. One outside them has a mistyped year, and could not be reckoned with."""

from datetime import UTC, date, datetime, time
from typing import Any

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator

EARLIEST = date(1900, 1, 1)
LATEST = date(2199, 12, 31)
DATE_LIMITS = [MinValueValidator(EARLIEST), MaxValueValidator(LATEST)]
MOMENT_LIMITS = [
    MinValueValidator(datetime.combine(EARLIEST, time.min, UTC)),
    MaxValueValidator(datetime.combine(LATEST, time.min, UTC)),
]


def date_picker(label: Any = None, **options: Any) -> forms.DateField:
    """Make a form's date field, which also catches a mistyped year."""
    widget = forms.DateInput(format="%Y-%m-%d", attrs={"type": "date", "min": EARLIEST, "max": LATEST})
    return forms.DateField(label=label, widget=widget, validators=DATE_LIMITS, **options)


class MomentField(forms.DateTimeField):
    """A date and time, within the same years."""

    default_validators = list(MOMENT_LIMITS)
