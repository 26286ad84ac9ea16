"""Fits an OWRS file's figures, which are for one bill of its own frequency, to a bill of any length."""

import re
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from tariffs.engine.definition import Definition
from tariffs.engine.months import CYCLE_MONTHS, LONGEST_MONTH, PERIOD_WORDS, SHORTEST_MONTH, STANDARD_MONTH

from .inputs import USAGE

MONTHS_IN = {"monthly": 1, "bimonthly": 2, "quarterly": 3, "semiannual": 6, "biannual": 6, "annual": 12}
PERIODS = "periods_billed"
# These grow with the bill's length by themselves.
_GROWING = re.compile(rf"\b(?:{USAGE}|days_in_period|days_)\b|unrounded\('\w+'\)")


def months_in_frequency(frequency: str) -> int | None:
    word = re.sub("[^a-z]", "", frequency.lower())
    return MONTHS_IN.get(word) or MONTHS_IN.get(word.removesuffix("ly"))


def for_any_cycle(definition: Mapping[str, Any], months: int) -> Definition:
    """Return a copy in which fixed charges and tier limits follow the number of the file's periods billed.

    Its formulas see the use and days of one such period, so a bill of exactly that length is unchanged.
    """
    result = deepcopy(dict(definition))
    for item in result.setdefault("formulas", []):
        item["formula"] = _for_one_period(item["formula"])
    for table in result.get("tables", ()):
        for row in table["rows"]:
            row["value"] = _for_one_period(row["value"])
        if USAGE in table["keys"]:
            _key_by_one_periods_use(table, result["formulas"])
    for charge in result["charges"]:
        _fit_charge(charge, months)
    cycle = CYCLE_MONTHS.name
    result["inputs"].append(
        {
            "name": cycle,
            "label": CYCLE_MONTHS.label,
            "label_es": CYCLE_MONTHS.label_es,
            "kind": "integer",
            "choices": list(CYCLE_MONTHS.choices),
            "fallback": f"max(1, round(days / {STANDARD_MONTH}))",
        }
    )
    is_regular = f"{SHORTEST_MONTH} * {cycle} <= days <= {LONGEST_MONTH} * {cycle}"
    formula = f"({cycle} if {is_regular} else days / {STANDARD_MONTH}) / {months}"
    result["formulas"].append({"name": PERIODS, "label": "Periods billed", "formula": formula})
    return result


def as_stated(formula: str) -> str:
    """Return a formula as its file has it, for a reader."""
    return re.sub(rf"\((\w+) / {PERIODS}\)", r"\1", formula.removesuffix(f" * {PERIODS}"))


def _fit_charge(charge: dict[str, Any], months: int) -> None:
    for part in (charge, *charge.get("blocks", ())):
        if "price" in part:
            part["price"] = _for_one_period(part["price"])
        if "up_to" in part:
            part["up_to"] = _times_periods(part["up_to"])
    if charge["kind"] == "fixed":
        charge["quantity"] = PERIODS
        charge["unit"] = PERIOD_WORDS[months]
    elif charge["kind"] == "percentage":
        charge["quantity"] = _times_periods(charge["quantity"])


def _key_by_one_periods_use(table: dict[str, Any], formulas: list[dict[str, str]]) -> None:
    use = {"name": "use_in_one_period", "label": "Water used", "formula": _for_one_period(USAGE)}
    if use not in formulas:
        formulas.append(use)
    for field in {"keys", "ranges"} & table.keys():
        table[field] = [use["name"] if key == USAGE else key for key in table[field]]


def _for_one_period(formula: str) -> str:
    return _GROWING.sub(lambda found: f"({found[0]} / {PERIODS})", formula)


def _times_periods(formula: str) -> str:
    amount = _for_one_period(formula)
    return f"{amount} * {PERIODS}" if re.fullmatch(r"[\w.]+", amount) else f"({amount}) * {PERIODS}"
