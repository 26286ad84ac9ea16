from collections import Counter
from typing import Any

from django import forms

from billing.imports import limits, options
from billing.imports.errors import BadValue
from billing.imports.uploads import Preview
from billing.imports.values.dates import zone_named
from billing.metering.units import UNIT_LABELS
from billing.models.uploads import Upload
from billing.staff.fields import OfficeForm, date_field

AUTOMATIC = ("", "Work it out from the file")
TOO_LARGE = (
    f"The file is larger than {limits.UPLOAD_BYTES // limits.MB} MB. Split it, or compress it as a zip."
)
METER_KINDS = (Upload.Kind.READS, Upload.Kind.INTERVALS)


class UploadForm(OfficeForm):
    kind = forms.ChoiceField(label="What does it hold?", choices=Upload.Kind.choices)
    file = forms.FileField(
        help_text="CSV, Excel (.xlsx), Green Button, Badger BEACON, EyeOnWater or Sensus CMEP.",
        error_messages={"empty": "The file is empty."},
    )

    def clean_file(self) -> Any:
        if self.cleaned_data["file"].size > limits.UPLOAD_BYTES:
            raise forms.ValidationError(TOO_LARGE)
        return self.cleaned_data["file"]


class OptionsForm(OfficeForm):
    """The options that apply to one upload, and a choice of column for each of its headings."""

    correct = forms.BooleanField(label="Replace stored values that differ from the file's", required=False)
    confirm_duplicates = forms.BooleanField(
        label="I have checked the likely duplicates: record them too", required=False
    )
    meters = forms.CharField(
        label="Meter numbers",
        required=False,
        max_length=20_000,
        widget=forms.Textarea(attrs={"rows": 2}),
        help_text="Our number for the file's only meter; or THEIRS=OURS, one meter a line.",
    )
    unit = forms.ChoiceField(
        required=False,
        choices=[("", "As the file says"), *UNIT_LABELS.items()],
        help_text="If the file gives none.",
    )
    time_zone = forms.CharField(required=False, max_length=60, help_text="Such as UTC or America/Denver.")
    stamped = forms.ChoiceField(
        label="A value's one time is",
        required=False,
        choices=[AUTOMATIC, (options.START, "Its interval's start"), (options.END, "Its interval's end")],
    )
    minutes = forms.IntegerField(label="Minutes in an interval", required=False, min_value=1, max_value=1440)
    on = date_field("Read date", required=False, help_text="To take one day's reads from hourly registers.")
    date_order = forms.ChoiceField(
        label="01/02/2026 means",
        required=False,
        choices=[AUTOMATIC, (options.MONTH_FIRST, "January 2"), (options.DAY_FIRST, "1 February")],
    )
    decimal = forms.ChoiceField(
        label="Numbers look like",
        required=False,
        choices=[AUTOMATIC, (options.POINT, "1,234.5"), (options.COMMA, "1.234,5")],
    )
    encoding = forms.RegexField(r"\A[\w.-]+\Z", required=False, max_length=30, help_text="Such as cp1250.")
    sheet = forms.CharField(required=False, max_length=100, help_text="The name of a workbook's sheet.")

    def __init__(self, upload: Upload, preview: Preview, *, may_correct: bool, **bound: Any) -> None:
        stored = upload.options
        meters = "\n".join(
            f"{theirs}={ours}".lstrip("=") for theirs, ours in stored.get("meters", {}).items()
        )
        super().__init__(initial=stored | {"meters": meters}, **bound)
        self._preview, self._columns = preview, stored.get("columns", {})
        applies = {
            "correct": may_correct and upload.kind != Upload.Kind.PAYMENTS,
            **dict.fromkeys(("meters", "unit", "time_zone"), upload.kind in METER_KINDS),
            **dict.fromkeys(("stamped", "minutes"), upload.kind == Upload.Kind.INTERVALS),
            "confirm_duplicates": upload.kind == Upload.Kind.PAYMENTS,
            "on": upload.kind == Upload.Kind.READS,
        }
        self.fields = {name: field for name, field in self.fields.items() if applies.get(name, True)}
        self.option_names = list(self.fields)
        choices = [
            ("", "Not used"),
            *((name, name.replace("_", " ").capitalize()) for name in preview.columns),
        ]
        self._places = [place for place, heading in enumerate(preview.headings) if heading]
        for place in self._places:
            self.fields[f"column_{place}"] = forms.ChoiceField(
                label=preview.headings[place], choices=choices, required=False, initial=preview.matches[place]
            )

    def mapping_rows(self) -> list[tuple[forms.BoundField, list[str]]]:
        return [
            (self[f"column_{place}"], [row[place] for row in self._preview.rows]) for place in self._places
        ]

    def clean_meters(self) -> dict[str, str]:
        pairs = (line.rpartition("=") for line in self.cleaned_data["meters"].splitlines() if line.strip())
        return {theirs.strip(): ours.strip() for theirs, _, ours in pairs}

    def clean_time_zone(self) -> str:
        name: str = self.cleaned_data["time_zone"]
        try:
            return name if not name or zone_named(name) else ""
        except BadValue as error:
            raise forms.ValidationError(f"{error}.") from None

    def clean_on(self) -> str:
        return str(self.cleaned_data["on"] or "")

    def clean(self) -> None:
        chosen = Counter(self.cleaned_data.get(f"column_{place}") for place in self._places)
        for name, count in chosen.items():
            if name and count > 1:
                self.add_error(None, f"{count} columns are read as {name.replace('_', ' ')}. Choose one.")

    def columns(self) -> dict[str, str]:
        """Nothing, unless staff have changed what was worked out from the headings."""
        chosen = {place: self.cleaned_data[f"column_{place}"] for place in self._places}
        if all(name == self._preview.matches[place] for place, name in chosen.items()):
            return dict(self._columns)
        return {self._preview.headings[place]: name for place, name in chosen.items()}

    def options(self) -> dict[str, Any]:
        given = {name: self.cleaned_data[name] for name in self.option_names} | {"columns": self.columns()}
        return {name: value for name, value in given.items() if value}
