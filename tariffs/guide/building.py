"""From the answers to an ordinary definition, and from changed figures back to the answers."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from tariffs.engine import tidy
from tariffs.engine.definition import Definition
from tariffs.engine.rises import Path
from tariffs.guide.answers import Answers, Entered
from tariffs.guide.checking import is_billed
from tariffs.guide.drafting import Draft
from tariffs.guide.metered import Metered
from tariffs.typed import GALLONS_IN

PAYMENT_FIGURES = ("due_day", "due_days", "grace_days", "late_percent", "late_minimum", "late_flat")
UNIT_ROUNDING = {"": "{}", "up": "ceil({})", "nearest": "round({})", "tenth": "round({} * 10) / 10"}
OUTSIDE_PARTS = {"": ("water",), "sewer": ("sewer",), "both": ("water", "sewer"), "all": ("",)}


def build(answers: Mapping[str, str]) -> Definition:
    """The answers must have passed `mistakes_in`."""
    return tidy(_build(Answers(answers)))


def answers_behind(definition: Mapping[str, Any], answers: Mapping[str, str]) -> dict[str, str] | None:
    """The answers with the definition's figures. None if it was changed in a way that they cannot say."""
    if not answers:
        return None
    updated = dict(answers)
    for path, entered in _entered(_build(Answers(answers)), ()):
        try:
            value: Any = definition
            for step in path:
                value = value[step]
        except LookupError:
            return None
        if isinstance(value, str) and value != entered:
            updated[entered.question] = value
    rules = {section: items for section, items in definition.items() if section != "examples"}
    try:
        return updated if build(updated) == rules else None
    except ValueError:
        return None


def _entered(node: Any, path: Path) -> Iterator[tuple[Path, Entered]]:
    if isinstance(node, Entered) and node:
        yield path, node
    elif isinstance(node, dict | list):
        for step, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _entered(child, (*path, step))


def _build(answers: Answers) -> Definition:
    draft = Draft(answers)
    _water_and_sewer(draft)
    for number, row in enumerate(answers.rows("flat"), 1):
        _flat(draft, number, row)
    if answers["storm.price"]:
        _stormwater(draft, answers.part("storm"))
    if answers["outside.amount"]:
        _outside(draft, answers.part("outside"))
    taxed = draft.codes()
    for number, row in enumerate(answers.rows("fee"), 1):
        _fee(draft, f"fee_{number}", row, taxed)
    payment: dict[str, Any] = {name: answers[name] for name in PAYMENT_FIGURES}
    payment["working_day"] = bool(answers["working_day"])
    payment["late_once"] = (
        bool(answers["late_percent"] or answers["late_flat"]) and not answers["late_monthly"]
    )
    return {**draft.definition(), "payment": payment}


def _water_and_sewer(draft: Draft) -> None:
    classes = draft.answers.rows("c")
    if len(classes) > 1:
        names = [str(each["name"]) for each in classes]
        draft.add(
            "inputs",
            "customer_class",
            ("Customer class", "Clase de cliente"),
            kind="choice",
            choices=names,
            default=names[0],
        )
    for service in ("water", "sewer"):
        for number, each in enumerate(classes, 1):
            if not is_billed(each.part(service)):
                continue
            conditions = [f"customer_class == {str(each['name'])!r}"] if len(classes) > 1 else []
            if service == "sewer" and draft.codes("water"):
                label = "Connected to the sewer", "Conectado al alcantarillado"
                conditions.append(draft.add("inputs", "has_sewer", label, kind="boolean", default="true"))
            suffix = f"_class_{number}" if len(classes) > 1 else ""
            Metered(draft, service, each, suffix=suffix, conditions=conditions).add_charges()


def _flat(draft: Draft, number: int, row: Answers) -> None:
    name, spanish = row["name"], row["name_es"] or str(row["name"])
    # Named for the charge, so that customers keep their counts when the rows are rearranged.
    term = "_".join(["count", *re.findall("[a-z0-9]+", name.lower())[:8]])[:70]
    term = term if term != "count" and term not in draft.names("inputs") else f"{term}_{number}"
    label = f"{name}: how many", f"{spanish}: cuántos"
    count = draft.add("inputs", term, label, kind="integer", default="0" if row["who"] else "1")
    draft.add(
        "charges",
        f"flat{term.removeprefix('count')}",
        (name, spanish),
        price=row["price"],
        **draft.recurring(count),
    )


def _stormwater(draft: Draft, storm: Answers) -> None:
    label = "Stormwater units", "Unidades de aguas pluviales"
    if storm["area"]:
        area = draft.add(
            "inputs",
            "area",
            ("Area, if it is not a home", "Superficie, si no es una vivienda"),
            unit="square feet",
            default="0",
        )
        size = draft.add(
            "settings",
            "unit_area",
            ("Area of a stormwater unit", "Superficie de una unidad"),
            value=storm["area"],
            unit="square feet",
        )
        units = f"{area} / {size}"
        if storm["share"]:
            share = draft.add(
                "settings",
                "area_percent",
                ("Share of the area that counts", "Parte de la superficie que cuenta"),
                value=storm["share"],
                unit="%",
            )
            units = f"{area} * {share} / 100 / {size}"
        units = UNIT_ROUNDING[storm["rounding"]].format(units)
        if storm["least"]:
            words = "Fewest stormwater units", "Mínimo de unidades"
            fewest = draft.add("settings", "fewest_units", words, value=storm["least"])
            units = f"max({fewest}, {units})"
        count = draft.add("formulas", "stormwater_units", label, formula=f"{units} if {area} > 0 else 1")
    else:
        count = draft.add("inputs", "stormwater_units", label, default="1")
    fields = draft.recurring(count) | {"unit": "units"}
    draft.add("charges", "stormwater", ("Stormwater", "Aguas pluviales"), price=storm["price"], **fields)


def _outside(draft: Draft, outside: Answers) -> None:
    label = "Outside town", "Fuera del municipio"
    when = draft.add("inputs", "outside_town", label, kind="boolean", default="false")
    codes = [code for part in OUTSIDE_PARTS[outside["parts"]] for code in draft.codes(part)]
    price = outside["amount"]
    if outside["kind"] == "$":
        draft.add("charges", "outside", label, when=when, price=price, **draft.recurring())
        return
    if not outside["kind"]:
        times = "Outside town, times the in-town charges", "Fuera del municipio, veces los cargos"
        price = f"({draft.add('settings', 'outside_times', times, value=price)} - 1) * 100"
    draft.add("charges", "outside", label, kind="percentage", when=when, price=price, of=codes)


def _fee(draft: Draft, code: str, row: Answers, taxed: list[str]) -> None:
    label = row["name"], row["name_es"] or str(row["name"])
    if row["kind"] in ("", "water"):
        of = draft.codes("water") if row["kind"] else taxed
        draft.add("charges", code, label, kind="percentage", price=row["amount"], of=of)
        return
    quantity = draft.in_price_units(draft.usage(), rounded=True)
    unit = draft.unit.on_bills
    if row["kind"] == "kgal":
        gallons = GALLONS_IN[draft.unit.measured_in]
        quantity = f"{draft.usage()} * {gallons.numerator} / {gallons.denominator * 1000}"
        unit = "thousand gallons"
    draft.add("charges", code, label, kind="per_unit", quantity=quantity, unit=unit, price=row["amount"])
