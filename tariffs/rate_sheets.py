"""A version's prices as the public reads them, drawn from its definition."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from django.utils.translation import get_language
from django.utils.translation import gettext as _

from tariffs.engine import Version, prices_of
from tariffs.engine.numbers import exact
from tariffs.engine.rises import Price
from tariffs.engine.wording import SPANISH_UNITS
from tariffs.input_fields import label_of, shown

Item = Mapping[str, Any]


class Figure(NamedTuple):
    label: str
    # Dollars, or else `text`.
    price: str = ""
    text: str = ""


class Part(NamedTuple):
    label: str
    unit: str
    figures: list[Figure]


def rate_sheet(version: Version) -> list[Part]:
    """A part for each charge, then one for each table and one for the settings that are not prices."""
    definition, prices = version.definition, prices_of(version.definition)
    parts, priced = [], set()
    for charge in definition["charges"]:
        own = sorted(prices[charge["code"]], key=lambda price: price.path)
        priced |= {price.path[:2] for price in own}
        figures = [Figure(_place(version, price), price.text) for price in own]
        if charge["kind"] == "percentage" or not own:
            rate = _in_words(version, charge.get("price", ""))
            figures = [
                Figure(
                    "",
                    text=f"{rate}%" if charge["kind"] == "percentage" and exact(rate) is not None else rate,
                )
            ]
        parts.append(Part(_label(charge), _unit(charge) if own else "", figures))
    for at, table in enumerate(definition.get("tables", ())):
        if ("tables", at) not in priced:
            figures = [
                Figure(_key(version, table, row), text=_in_words(version, row["value"]))
                for row in table["rows"]
            ]
            parts.append(Part(_label(table), "", figures))
    settings = [
        Figure(_label(setting), text=f"{setting['value']}\N{NO-BREAK SPACE}{_unit(setting)}")
        for at, setting in enumerate(definition.get("settings", ()))
        if ("settings", at) not in priced and setting.get("kind") != "boolean"
    ]
    return [*parts, *([Part(_("Other figures"), "", settings)] if settings else [])]


def _place(version: Version, price: Price) -> str:
    section, position, field, *rest = price.path
    item = version.definition[str(section)][position]
    if field == "rows":
        return _key(version, item, item["rows"][rest[0]])
    if field != "blocks":
        return "" if section == "charges" else _label(item)
    block, tier = item["blocks"][rest[0]], _("Tier %(number)s") % {"number": int(rest[0]) + 1}
    limit = _(", up to %(limit)s") % {"limit": _in_words(version, block["up_to"])} if "up_to" in block else ""
    return (_label(block) if "label" in block else tier) + limit


def _key(version: Version, table: Item, row: Item) -> str:
    cells = []
    for name, cell in zip(table["keys"], row["key"], strict=True):
        item = version.inputs.get(name)
        value = shown(item, cell) if item else cell
        if name in table.get("ranges", ()):
            value = _("from %(value)s") % {"value": value}
        cells.append(f"{label_of(item) if item else _in_words(version, name)}: {value}")
    return ", ".join(cells)


def _in_words(version: Version, formula: str) -> str:
    sections = ("inputs", "settings", "tables", "formulas")
    labels = {item["name"]: _label(item) for name in sections for item in version.definition.get(name, ())}
    return re.sub(r"[A-Za-z_]\w*", lambda name: labels.get(name[0], name[0]), formula).replace("*", "×")


def _unit(item: Item) -> str:
    unit: str = item.get("unit", "")
    return SPANISH_UNITS.get(unit, unit) if get_language() == "es" else unit


def _label(item: Item) -> str:
    spanish = get_language() == "es" and item.get("label_es")
    return spanish or item.get("label") or item["name"].replace("_", " ").capitalize()
