from collections.abc import Mapping
from datetime import date
from typing import Any

from django import forms

from tariffs.conditions import charge_title
from tariffs.date_limits import date_picker
from tariffs.engine import TariffError, compile_version, prices_of
from tariffs.guide.other_charges import is_fee
from tariffs.models import TariffVersion


def effective_from_field(**options: Any) -> forms.DateField:
    return date_picker(**options)


class DetailsForm(forms.ModelForm):
    effective_from = effective_from_field()

    class Meta:
        model = TariffVersion
        fields = ["effective_from", "source", "note"]
        widgets = {name: forms.Textarea({"rows": 2}) for name in ("source", "note")}


class CopyForm(forms.Form):
    effective_from = effective_from_field(help_text="To correct a published version, give its own date.")
    rise_percent = forms.DecimalField(
        label="Rise (%)",
        required=False,
        min_value=-99,
        max_value=1000,
        decimal_places=4,
        help_text="Each price is rounded to its own decimals, and the worked examples follow the new prices.",
    )
    charge_codes = forms.MultipleChoiceField(
        label="On these charges", required=False, widget=forms.CheckboxSelectMultiple
    )
    note = forms.CharField(required=False, max_length=2000, help_text="What changes, and why.")

    def offer(self, definition: Mapping[str, Any]) -> None:
        try:
            priced = prices_of(definition)
            version = compile_version(definition, effective_from=date.min)
        except TariffError:
            return
        charges = (charge for charge in definition["charges"] if priced[charge["code"]])
        choices = [(charge["code"], charge_title(version, charge)) for charge in charges]
        field = self.fields["charge_codes"]
        assert isinstance(field, forms.MultipleChoiceField)
        field.choices = choices
        # The guided page's fees are mostly set by others, such as the state.
        field.initial = [code for code, _ in choices if not is_fee(code)]

    def clean(self) -> None:
        if self.cleaned_data.get("rise_percent") and not self.cleaned_data.get("charge_codes"):
            self.add_error("charge_codes", "Choose the charges that rise.")


class UploadForm(forms.Form):
    file = forms.FileField(help_text="An OWRS file, or one exported from Ratesite. It is loaded as a draft.")
    classes = forms.CharField(
        label="Only these classes",
        required=False,
        help_text="For OWRS, such as RESIDENTIAL_SINGLE, COMMERCIAL. Each class becomes a schedule.",
    )
