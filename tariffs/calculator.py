"""Prices a bill from a form, for the public calculator and the admin's try-a-bill panel."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date, timedelta
from typing import Any

from django import forms
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _

from tariffs.date_limits import date_picker
from tariffs.engine import Input, Quote, TariffError, Version, price, versions_in_force
from tariffs.engine.droughts import Spell, drought_shares
from tariffs.engine.measures import DROUGHT, ZONE, in_whole_steps
from tariffs.engine.months import STANDARD_MONTH
from tariffs.engine.numbers import exact, exact_text
from tariffs.error_words import in_readers_words, without_code_names
from tariffs.input_fields import field_for, label_of
from tariffs.rules_in_words import zone_names
from tariffs.samples import USUAL, months_of
from tariffs.typed import GALLONS_IN, read_figure

PREFIX = "in_"
USE_UNITS = {
    "gal": _("gallons"),
    "kgal": _("thousand gallons"),
    "cf": _("cubic feet"),
    "ccf": "CCF",
    "m3": _("cubic meters"),
    "l": _("liters"),
}
PLACE_LABELS = {"elevation_designator": _("Your area"), "tax_percent": _("Your town or tax district")}
ALWAYS_ASKED = (
    "customer_class",
    "outside_town",
    "winter_average",
    "area",
    "home_area",
    "people",
    "irrigated_area",
)
# By input name: the value and the name of each place. Billing, which knows the places, fills this in.
PLACES: dict[str, Callable[[], list[tuple[str, str]]]] = {}


class CalculatorForm(forms.Form):
    start = date_picker(_("The billing period starts on"))
    end = date_picker(_("It ends on"), required=False, help_text=_("If empty, a usual period."))

    def __init__(self, query: Any, version: Version, start: date) -> None:
        """It starts from the version's first worked example, so that one click gives a bill."""
        super().__init__(query if "start" in query else None, initial={"start": start}, label_suffix="")
        self.version = version
        example = version.definition.get("examples", [{}])[0].get("inputs", {})
        self.uses = [item for item in version.inputs.values() if _is_water_use(item)]
        self.usual: list[str] = []
        for name, item in version.inputs.items():
            if item.measure == DROUGHT or (item in self.uses[1:] and not self.data.get(PREFIX + name)):
                continue
            self.fields[PREFIX + name] = field = field_for(item, example.get(name))
            places = PLACES[name]() if name in PLACES else []
            if places:
                field.label = PLACE_LABELS[name]
                field.widget = forms.Select(choices=places)
                field.initial = places[0][0]
            elif item.measure == ZONE:
                places = [("", str(_("Anywhere else"))), *zone_names(item).items()]
                field.label = _("Your area")
                field.widget = forms.Select(choices=places)
            is_needed = item.required and (item.condition is None or name in example)
            if places or is_needed or name in ALWAYS_ASKED or (name in example and name not in PLACE_LABELS):
                self.usual.append(PREFIX + name)
        if self.uses:
            self._ask_use(self.uses[0], has_example=self.uses[0].name in example)

    def _ask_use(self, item: Input, *, has_example: bool) -> None:
        """First, and in whichever unit the customer has to hand."""
        field = self.fields[PREFIX + item.name]
        field.label = label_of(item)
        unit = item.params["unit"]
        if not has_example:
            field.initial = USUAL * months_of(self.version)
            unit = "gal"
        offered = [
            (code, name) for code, name in USE_UNITS.items() if code in ("gal", "ccf", item.params["unit"])
        ]
        self.fields["unit"] = forms.ChoiceField(
            label=_("Measured in"), choices=offered, initial=unit, required=False
        )
        self.usual = list(dict.fromkeys([PREFIX + item.name, "unit", *self.usual]))
        self.order_fields(["start", "end", PREFIX + item.name, "unit"])

    def usual_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self.usual]

    def other_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self.fields if name not in self.usual]

    def others_matter(self) -> bool:
        others = self.other_fields()
        return any(
            field.errors or (self.is_bound and field.value() and field.name != "start") for field in others
        )

    def period(self) -> tuple[date, date]:
        start = self.cleaned_data["start"]
        months = int(self.cleaned_data.get(f"{PREFIX}cycle_months") or months_of(self.version))
        days = min(STANDARD_MONTH * months, (date.max - start).days)
        return start, self.cleaned_data["end"] or start + timedelta(days=days)

    def inputs(self) -> dict[str, Any]:
        given = {
            name.removeprefix(PREFIX): value
            for name, value in self.cleaned_data.items()
            if name.startswith(PREFIX) and value != ""
        }
        if self.uses and (used := exact(given.pop(self.uses[0].name, None))) is not None:
            typed = read_figure(self.data.get(PREFIX + self.uses[0].name, ""))
            # A figure typed with its own unit was converted by its field.
            unit = (not (typed and typed.mark) and self.cleaned_data["unit"]) or self.uses[0].params["unit"]
            for item in self.uses:
                amount = used * GALLONS_IN[unit] / GALLONS_IN[item.params["unit"]]
                given.setdefault(item.name, exact_text(amount))
        return given

    def quote(self, versions: Sequence[Version], droughts: Sequence[Spell] = ()) -> Quote | None:
        if not self.is_valid():
            return None
        try:
            return self.priced(versions, droughts)
        except TariffError as error:
            name, _colon, message = str(error).partition(": ")
            name = self.version.aliases.get(name, name)
            field = next((each for each in (name, PREFIX + name) if each in self.fields), None)
            self.add_error(
                field, in_readers_words(message if field else without_code_names(str(error), versions))
            )
            return None

    def priced(self, versions: Sequence[Version], droughts: Sequence[Spell] = ()) -> Quote:
        """Price a valid form's bill, or raise TariffError."""
        start, end = self.period()
        given = self.inputs()
        in_force = versions_in_force(versions, start, end)
        by_version = {
            version.key: self._as_read(version, given)
            | drought_shares(version, in_force, start, end, droughts)
            for version in in_force
        }
        language = get_language() or "en"
        return price(
            in_force, start, end, given, language=language, strict=False, inputs_by_version=by_version
        )

    def _as_read(self, version: Version, given: Mapping[str, str]) -> dict[str, str]:
        """Return the use in a version's own units, cut down to the whole steps that it reads."""
        uses = {}
        for name, item in version.inputs.items():
            asked = next((each for each in self.uses if each.name == name), next(iter(self.uses), None))
            if asked and _is_water_use(item) and (used := exact(given.get(asked.name))) is not None:
                amount = used * GALLONS_IN[asked.params["unit"]] / GALLONS_IN[item.params["unit"]]
                uses[name] = exact_text(in_whole_steps(amount, item.params))
        return uses


def _is_water_use(item: Input) -> bool:
    return item.measure == "use" and item.params["unit"] in GALLONS_IN
