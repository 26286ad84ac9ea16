"""One item of a definition as a form, with its rows as an inline table."""

from collections.abc import Mapping
from typing import Any

from django import forms

from tariffs.admin.vocabulary import PARAM_WORDS, words_for
from tariffs.engine import MEASURES, Problem
from tariffs.engine.charges import KINDS
from tariffs.engine.definition import FLAGS, LISTS, MAPPINGS, MOST_ITEMS, NESTED, PAYMENT, SECTIONS
from tariffs.engine.inputs import TYPES
from tariffs.engine.numbers import exact_text
from tariffs.engine.policies import POLICIES
from tariffs.models import Supply
from tariffs.typed import Figure, read_figure, unit_code

Item = dict[str, Any]
SPARE_ROWS = 3
# Mappings that are typed as lines of `one = other`.
PAIRS = ("choice_labels", "choice_labels_es", "replaced")
CHOICES: dict[tuple[str, str], list[tuple[str, Any]]] = {
    ("charges", "kind"): [(kind, kind.replace("_", " ").capitalize()) for kind in KINDS],
    ("charges", "supplies"): [("", "The same as its schedule"), *Supply.choices],
    ("inputs", "kind"): [("", "Number"), *((kind, kind.capitalize()) for kind in TYPES if kind != "number")],
    ("settings", "kind"): [("", "Number"), ("text", "Text"), ("boolean", "True or false")],
    ("inputs", "measure"): [("", "—"), *((name, measure.label) for name, measure in MEASURES.items())],
}


FIGURES = (
    "price",
    "up_to",
    "value",
    "default",
    "minimum",
    "maximum",
    "total",
    "read_step",
    "late_percent",
    "late_minimum",
    "late_flat",
)


def _relevance(section: str) -> dict[str, str]:
    """By field: the choice that gives it a use, as `field=one|other`."""
    if section == "charges":
        kinds = {
            "quantity": "fixed|per_unit|blocks|percentage",
            "unit": "fixed|per_unit|blocks",
            "price": "fixed|per_unit|minimum|percentage",
            "of": "minimum|percentage",
            "per_month": "fixed|per_unit|blocks|minimum",
            "each_month": "blocks",
            "show_free": "fixed|per_unit",
        }
        return {name: f"kind={of}" for name, of in kinds.items()}
    if section == "inputs":
        taking = {
            f"params.{param}": [
                name for name, each in MEASURES.items() if param in each.required + each.optional
            ]
            for param in PARAM_WORDS
        }
        by_measure = {name: f"measure={'|'.join(of)}" for name, of in taking.items()}
        return by_measure | dict.fromkeys(PAIRS, "kind=choice|text")
    return {}


class ItemForm(forms.Form):
    """A field named `group.name` is one entry of the item's mapping `group`."""

    def __init__(self, data: Any, section: str, key: str, item: Item, definition: Mapping[str, Any]) -> None:
        super().__init__(data, label_suffix="")
        self.section, self.item = section, item
        self.nested = {"tables": "rows", "charges": "blocks"}.get(section, "")
        self.rows: list[list[str]] = []
        self.columns: list[str] = []
        if section == "policies":
            for name, (label, _) in POLICIES[key].items():
                self._text(name, item.get(name), label)
        for name in PAYMENT if section == "payment" else SECTIONS.get(section, ()):
            if name in PAIRS:
                lines = "\n".join(f"{one} = {other}" for one, other in item.get(name, {}).items())
                self._text(name, lines, *words_for(name), forms.Textarea({"rows": 2}))
            elif name in MAPPINGS:
                self._mapping(name, definition)
            elif name not in NESTED:
                self._field(name)
        self.main = list(self.fields)
        for name, when in _relevance(section).items():
            vars(self.fields[name])["applies_when"] = when
        if self.nested:
            self._table()

    def main_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in (*self.main, "alone") if name in self.fields]

    def ask_if_alone(self) -> None:
        self.fields["alone"] = forms.BooleanField(
            label="Change the price of this charge alone", required=False
        )

    def clean(self) -> None:
        """Figures and units are taken as people type them."""
        data = self.cleaned_data
        if unit := unit_code(data.get("params.unit", "")):
            data["params.unit"] = unit
        for name, text in list(data.items()):
            field = name.rpartition(".")[2]
            is_figure = field in FIGURES or name.startswith("inputs.")
            if is_figure and data.get("kind") not in ("text", "choice") and (figure := read_figure(text)):
                data[name] = self._plain(figure, field) or text

    def _plain(self, figure: Figure, field: str) -> str | None:
        data = self.cleaned_data
        unit = data.get("params.unit") or data.get("unit", "")
        if figure.mark == "%":
            is_percent = (
                data.get("kind") == "percentage" or "%" in unit or "percent" in f"{field} {data.get('name')}"
            )
            return figure.number if is_percent else exact_text(figure.value / 100)
        return figure.number if figure.mark in ("$", "times") else figure.in_unit(unit_code(unit) or unit)

    def table_rows(self) -> list[list[forms.BoundField]]:
        return [[self[name] for name in row] for row in self.rows]

    def edited(self) -> Item:
        item: Item = {}
        for name in self.main:
            value, (group, _, entry) = self.cleaned_data[name], name.partition(".")
            if entry:
                item.setdefault(group, {})[entry] = value
            elif name in PAIRS:
                pairs = (line.partition("=") for line in value.splitlines() if line.strip())
                item[name] = {one.strip(): other.strip() for one, _, other in pairs}
            elif name in LISTS and self.section != "policies":
                item[name] = [line.strip() for line in value.splitlines() if line.strip()]
            else:
                item[name] = value
        if self.nested:
            item[self.nested] = [self._row(row, item) for row in self._filled_rows()]
        return item

    def place(self, problem: Problem) -> None:
        """Shows the problem at the field, or the cell, that it is about."""
        name: str | None = problem.field
        if problem.row is not None:
            row = self._filled_rows()[problem.row]
            name = next((cell for cell in row if cell.split(".")[2].startswith(problem.column)), row[0])
        elif (name in MAPPINGS and name not in PAIRS) or self.section == "policies":
            words = problem.message.replace(":", " ").split()
            entries = [each for each in self.main if "." in each or self.section == "policies"]
            name = next((each for each in entries if each.rpartition(".")[2] in words), None)
        elif name == self.nested:
            name = "table"
        self.add_error(name if name in self.fields else None, problem.message)

    def _field(self, name: str) -> None:
        (label, help_text), value = words_for(name), self.item.get(name)
        if name in FLAGS:
            self.fields[name] = forms.BooleanField(label=label, required=False, initial=value)
        elif choices := CHOICES.get((self.section, name)):
            initial = "" if value == "number" else value
            self.fields[name] = forms.ChoiceField(
                label=label, choices=choices, required=False, initial=initial
            )
        elif name in LISTS:
            lines = forms.Textarea({"rows": max(2, min(len(value or ()), 14))})
            self._text(name, "\n".join(value or ()), label, help_text, lines)
        else:
            long = name.startswith("explanation") or name in ("formula", "note", "message")
            self._text(name, value, label, help_text, forms.Textarea({"rows": 3}) if long else None)

    def _mapping(self, group: str, definition: Mapping[str, Any]) -> None:
        values, words = self.item.get(group, {}), dict(PARAM_WORDS)
        if group == "inputs":
            inputs = [each for each in definition.get("inputs", ()) if "name" in each]
            words = {
                each["name"]: (each.get("label", each["name"]), ", ".join(each.get("choices", ())))
                for each in inputs
            }
        for name in {**words, **values}:
            label, help_text = words.get(name, (name, ""))
            self._text(
                f"{group}.{name}",
                values.get(name),
                f"Measure: {label.lower()}" if group == "params" else label,
                help_text,
            )

    def _table(self) -> None:
        """A row that is emptied is removed, and the spare rows add more."""
        stored = self.item.get(self.nested, [])
        if self.nested == "rows":
            keys = self.item.get("keys") or ["key"]
            cells = [*(f"key{n}" for n in range(len(keys))), "value"]
            self.columns = [words_for(name)[0] for name in (*keys, "value")]
            stored = [
                {**{f"key{n}": cell for n, cell in enumerate(row.get("key", ()))}, **row} for row in stored
            ]
        else:
            cells = list(NESTED["blocks"])
            self.columns = [words_for(name)[0] for name in cells]
        self.fields["table"] = forms.CharField(required=False, widget=forms.HiddenInput)
        spare: list[Item] = [{}] * SPARE_ROWS
        for n, row in enumerate([*stored, *spare][:MOST_ITEMS]):
            self.rows.append([f"row.{n}.{cell}" for cell in cells])
            for name, cell, column in zip(self.rows[-1], cells, self.columns, strict=True):
                self._text(
                    name,
                    row.get(cell),
                    column,
                    widget=forms.TextInput({"aria-label": f"{column}, row {n + 1}"}),
                )

    def _filled_rows(self) -> list[list[str]]:
        return [row for row in self.rows if any(self.data.get(name, "").strip() for name in row)]

    def _row(self, names: list[str], item: Item) -> Item:
        values = [self.cleaned_data[name] for name in names]
        if self.nested == "blocks":
            return dict(zip(NESTED["blocks"], values, strict=True))
        # Until a new table has a column for each key, one cell may hold several, between bars.
        key = values[:-1] if len(values) > len(item["keys"]) else "|".join(values[:-1]).split("|")
        return {"key": key, "value": values[-1]}

    def _text(self, name: str, initial: Any, label: str, help_text: str = "", widget: Any = None) -> None:
        self.fields[name] = forms.CharField(
            label=label, help_text=help_text, initial=initial, required=False, widget=widget
        )
