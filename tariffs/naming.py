"""A definition's parts in the reader's words and language."""

import re
from collections.abc import Mapping
from typing import Any

from django.utils.translation import get_language
from django.utils.translation import gettext as _

from tariffs.engine import Version
from tariffs.engine.wording import SPANISH_UNITS, countable
from tariffs.input_fields import label_of, shown

Item = Mapping[str, Any]
SINGULARS = {
    "inches": "inch",
    "pulgadas": "pulgada",
    "gallons": "gallon",
    "units": "unit",
    "cubic feet": "cubic foot",
    "cubic meters": "cubic meter",
}
NAMED = ("inputs", "settings", "tables", "formulas")


def title_of(item: Item) -> str:
    spanish = get_language() == "es" and item.get("label_es")
    return spanish or item.get("label") or item["name"].replace("_", " ").capitalize()


def unit_of(item: Item) -> str:
    unit = countable(item.get("unit", ""))
    return SPANISH_UNITS.get(unit, unit) if get_language() == "es" else unit


def tier_title(charge: Item, at: int) -> str:
    block = charge["blocks"][at]
    if "label" not in block:
        return _("Tier %(number)s") % {"number": at + 1}
    title = title_of(block).removeprefix(f"{title_of(charge)}, ")
    return title[0].upper() + title[1:]


def row_title(version: Version, table: Item, row: Item) -> str:
    cells = []
    for name, cell in zip(table["keys"], row["key"], strict=True):
        item = version.inputs.get(name)
        value = shown(item, cell) if item else cell
        if name in table.get("ranges", ()):
            value = _("from %(value)s") % {"value": value}
        cells.append(f"{label_of(item) if item else in_words(version, name)}: {value}")
    return ", ".join(cells)


def in_words(version: Version, formula: str) -> str:
    labels = {item["name"]: title_of(item) for name in NAMED for item in version.definition.get(name, ())}
    return re.sub(r"[A-Za-z_]\w*", lambda name: labels.get(name[0], name[0]), formula).replace("*", "×")


def price_basis(charge: Item) -> str:
    """What one of the charge's prices pays for, such as "per CCF"."""
    unit = unit_of(charge)
    words = [_("per %(unit)s") % {"unit": SINGULARS.get(unit, unit)}] if unit else []
    if words and charge.get("quantity", "").startswith("ceil("):
        words[0] = _("%(per_unit)s or part") % {"per_unit": words[0]}
    if charge.get("per_month") and charge["kind"] in ("fixed", "minimum") and charge.get("unit") != "month":
        words.append(_("each month"))
    return ", ".join(words)
