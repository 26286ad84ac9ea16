from collections import Counter
from typing import Any

from django import forms
from django.conf import settings

from billing.imports import limits, options
from billing.imports.errors import BadValue, FileRefused
from billing.imports.tables.columns import spelling
from billing.imports.tables.fixed_width import DETAIL_LINES, TOTAL, TOTAL_LINE, characters
from billing.imports.uploads import Preview
from billing.imports.values.dates import zone_named
from billing.metering.units import UNIT_LABELS
from billing.models.uploads import Upload
from billing.staff.fields import OfficeForm, date_field

AUTOMATIC = ("", "Work it out from the file")
TOO_LARGE = (
    f"The file is larger than {limits.UPLOAD_BYTES // limits.MB} MB. Split it, or compress it as a zip."
)
UNDECIDED = "?"
LAID_OUT = ("account", "service", "meter", "date", "amount", "reading", "reference", "status")
LAYOUT_LABELS = {
    DETAIL_LINES: "The lines to read start with",
    TOTAL_LINE: "The line with the total starts with",
    TOTAL: "Characters of the total",
}
ZONES = [
    ("UTC", "UTC"),
    ("EST", "Eastern standard time, all year"),
    ("CST", "Central standard time, all year"),
    ("MST", "Mountain standard time, all year"),
    ("PST", "Pacific standard time, all year"),
]
ENCODINGS = [
    ("cp1252", "Western, from Windows"),
    ("cp437", "Western, from DOS"),
    ("mac-roman", "Western, from an old Mac"),
    ("cp1250", "Central European"),
    ("cp1251", "Cyrillic"),
]
METER_KINDS = (Upload.Kind.READS, Upload.Kind.INTERVALS)


class UploadForm(OfficeForm):
    kind = forms.ChoiceField(label="What does it hold?", choices=Upload.Kind.choices)
    file = forms.FileField(
        help_text="CSV, Excel, a lockbox file, Green Button, Badger BEACON, EyeOnWater or Sensus CMEP.",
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
    confirm_unusual = forms.BooleanField(
        label="I have checked the unusual dates and numbers: take them too", required=False
    )
    amounts = forms.ChoiceField(
        label="4550 means",
        required=False,
        choices=[AUTOMATIC, (options.DOLLARS, "$4,550.00"), (options.CENTS, "$45.50")],
    )
    member = forms.CharField(label="File in the zip", required=False, max_length=300)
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
        label="Dates are written",
        required=False,
        choices=[
            AUTOMATIC,
            (options.MONTH_FIRST, "Month, day, year"),
            (options.DAY_FIRST, "Day, month, year"),
            (options.YEAR_FIRST, "Year first"),
            (options.SERIAL, "Excel's day numbers"),
        ],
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
            "amounts": upload.kind not in METER_KINDS,
            "member": preview.option == "member" or "member" in stored,
            "confirm_duplicates": upload.kind == Upload.Kind.PAYMENTS,
            "on": upload.kind == Upload.Kind.READS,
        }
        self.fields = {name: field for name, field in self.fields.items() if applies.get(name, True)}
        self.option_names = list(self.fields)
        asked = preview.option or upload.result.get("option")
        if asked in self.fields and (answers := _answers_to(asked, preview)):
            self.fields[asked].widget = forms.Select(choices=[("", "Choose one"), *answers])
            self.fields[asked].help_text = ""
        elif isinstance(field := self.fields.get(asked or ""), forms.ChoiceField):
            field.choices = [("", "Choose one"), *list(field.widget.choices)[1:]]
        self.layout_names = self._ask_layout() if preview.lines else []
        choices = [
            ("", "Not used"),
            *((name, name.replace("_", " ").capitalize()) for name in preview.columns),
        ]
        self._places = [place for place, heading in enumerate(preview.headings) if heading]
        for place in self._places:
            is_open = place in preview.undecided
            self.fields[f"column_{place}"] = forms.ChoiceField(
                label=preview.headings[place],
                choices=[(UNDECIDED, "Choose one"), *choices] if is_open else choices,
                required=False,
                initial=UNDECIDED if is_open else preview.matches[place],
            )

    def _ask_layout(self) -> list[str]:
        columns = [name for name in self._preview.columns if name in LAID_OUT]
        labels = {name: f"Characters of the {name}" for name in columns} | LAYOUT_LABELS
        if "amount" not in columns:
            del labels[TOTAL], labels[TOTAL_LINE]
        for name, label in labels.items():
            self.fields[f"layout_{name}"] = forms.CharField(
                label=label,
                required=False,
                max_length=20,
                initial=self._preview.layout.get(name),
                validators=[] if name in (DETAIL_LINES, TOTAL_LINE) else [_check_characters],
            )
        return list(labels)

    def layout_fields(self) -> list[forms.BoundField]:
        return [self[f"layout_{name}"] for name in self.layout_names]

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
            if name and name != UNDECIDED and count > 1 and name not in self._preview.joinable:
                self.add_error(None, f"{count} columns are read as {name.replace('_', ' ')}. Choose one.")

    def columns(self) -> dict[str, str]:
        """Nothing, unless staff have changed what was worked out from the headings."""
        chosen = {place: self.cleaned_data[f"column_{place}"] for place in self._places}
        if all(name == self.fields[f"column_{place}"].initial for place, name in chosen.items()):
            return dict(self._columns)
        headings = self._preview.headings
        repeats = Counter(map(spelling, headings))
        return {
            headings[place] if repeats[spelling(headings[place])] == 1 else f"#{place + 1}": name
            for place, name in chosen.items()
            if name != UNDECIDED
        }

    def options(self) -> dict[str, Any]:
        given = {name: self.cleaned_data[name] for name in self.option_names} | {"columns": self.columns()}
        layout = {name: self.cleaned_data[f"layout_{name}"] for name in self.layout_names}
        layout = {name: value for name, value in layout.items() if value}
        # A remembered layout that was left alone brings its remembered dates and amounts with it.
        given["layout"] = layout if layout != self._preview.layout or "layout" in self.initial else {}
        return {name: value for name, value in given.items() if value}


def _answers_to(option: str, preview: Preview) -> list[tuple[str, str]]:
    if option == "time_zone":
        return [(settings.TIME_ZONE, "Our own local time"), *ZONES]
    return ENCODINGS if option == "encoding" else [(name, name) for name in preview.choices]


def _check_characters(text: str) -> None:
    try:
        characters(text)
    except FileRefused as error:
        raise forms.ValidationError(error.cause) from None
