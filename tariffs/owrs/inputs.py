"""The names that a class uses without defining them, which become its inputs."""

import re
from collections.abc import Iterable
from typing import Any

USAGE = "usage_ccf"
LABELS = {
    USAGE: "Water used",
    "hhsize": "People in the household",
    "irr_area": "Irrigated area (square feet)",
    "et_amount": "Evapotranspiration (inches)",
    "usage_month": "Month",
}
FROM_PERIOD = {"days_in_period": "days", "days_": "days", "usage_month": "month", "month_": "month"}
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
SUMMER = (
    {"name": "first_summer_month", "label": "First month of summer", "value": "5", "assumption": True},
    {"name": "last_summer_month", "label": "Last month of summer", "value": "10", "assumption": True},
)
# Marks an input in a formula until it is known whether a table also takes it as text.
MARKED = re.compile(r"@(\w+)")


def label_of(name: str) -> str:
    words = LABELS.get(name) or name.replace("_", " ").strip()
    return words[:1].upper() + words[1:]


def _month_names(choices: Iterable[str]) -> str:
    """A formula for the period's month, if the choices are the twelve months by name."""
    spelled = {choice[:3].lower(): choice for choice in choices if choice.isalpha()}
    if not spelled.keys() >= set(MONTHS):
        return ""
    earlier = (f"'{spelled[name]}' if month == {number} else " for number, name in enumerate(MONTHS[:-1], 1))
    return "".join(earlier) + f"'{spelled[MONTHS[-1]]}'"


class Inputs:
    def __init__(self, measure_unit: str, unit: str) -> None:
        self.measure_unit, self.unit = measure_unit, unit
        self.choices: dict[str, dict[str, None]] = {USAGE: {}}

    def as_number(self, name: str) -> str:
        self.choices.setdefault(name, {})
        return f"@{name}"

    def as_key(self, name: str, choices: list[str] | None) -> str:
        known = self.choices.setdefault(name, {})
        if choices and not (name in (*FROM_PERIOD, USAGE) and all(map(str.isdecimal, choices))):
            known.update(dict.fromkeys(choices))
        return name

    def declare(self, *, dated: bool) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
        """The inputs, and any settings that they need."""
        inputs: list[dict[str, Any]] = []
        settings: list[dict[str, Any]] = []
        for name, choices in self.choices.items():
            item: dict[str, Any] = {"name": name, "label": label_of(name)}
            seasons = {choice.lower(): choice for choice in choices}
            if choices:
                item.update(kind="choice", choices=list(choices))
            if name == USAGE:
                item.update(unit=self.unit, measure="use", params={"unit": self.measure_unit})
            elif dated and name in FROM_PERIOD and not choices:
                item["fallback"] = FROM_PERIOD[name]
            elif dated and FROM_PERIOD.get(name) == "month" and (by_month := _month_names(choices)):
                item["fallback"] = by_month
            elif dated and name == "season" and set(seasons) == {"summer", "winter"}:
                summer = "first_summer_month <= month <= last_summer_month"
                item["fallback"] = f"'{seasons['summer']}' if {summer} else '{seasons['winter']}'"
                settings += SUMMER
            inputs.append(item)
        return inputs, settings

    def finish(self, node: Any, field: str = "") -> Any:
        if isinstance(node, dict):
            return {name: self.finish(value, name) for name, value in node.items()}
        if isinstance(node, list):
            return [self.finish(value, field) for value in node]
        if field not in ("formula", "value", "price", "quantity", "up_to"):
            return node
        return MARKED.sub(lambda found: f"number({found[1]})" if self.choices[found[1]] else found[1], node)
