"""Translates one class's parts into settings, tables, formulas and inputs. Unreached parts are left."""

import ast
import re
from collections.abc import Callable
from typing import Any

from tariffs.engine.errors import Mistake, brief
from tariffs.engine.namespace import is_taken
from tariffs.engine.numbers import DECIMAL
from tariffs.yaml_reader import at_line

from .expressions import parse_part, terms_of, write
from .inputs import USAGE, Inputs, label_of
from .lookups import is_lookup, read_lookup

TIERED = ("Tiered", "Budget")
LONGEST_CHAIN = 20
MOST_TIERS = 50

__all__ = ["TIERED", "USAGE", "Parts", "label_of"]


class Parts:
    def __init__(self, parts: dict[str, Any], measure_unit: str, unit: str) -> None:
        self.parts, self.unit = parts, unit
        self.inputs = Inputs(measure_unit, unit)
        self.sections: dict[str, list[dict[str, Any]]] = {"settings": [], "tables": [], "formulas": []}
        self.charges: dict[str, dict[str, Any]] = {}
        # The YAML behind each translated name, for the line in a message.
        self.sources: dict[str, Any] = {}
        self._formulas: dict[str, str] = {}
        self._open: list[str] = []
        suffixed = (
            re.fullmatch(r"(?:tier_starts|tier_prices|flat_rate|budget)_(\w+)", name) for name in parts
        )
        self._suffixes = sorted({"commodity", "drought"} | {found[1] for found in suffixed if found})

    def definition(self, *, dated: bool) -> dict[str, Any]:
        inputs, settings = self.inputs.declare(dated=dated)
        definition = {**self.sections, "inputs": inputs, "charges": list(self.charges.values())}
        definition["settings"] = [*self.sections["settings"], *settings]
        return self.inputs.finish(definition)

    def suffix_of(self, name: str, outer: str) -> str:
        return next((suffix for suffix in self._suffixes if f"_{suffix}_" in f"_{name}_"), outer)

    def resolve(self, name: str, suffix: str) -> str:
        """Within a charge, a bare name means the part with that charge's suffix."""
        suffixed = f"{name}_{suffix}"
        return suffixed if suffixed in self.parts and suffixed not in self._open[-1:] else name

    def refer(self, name: str, suffix: str) -> str:
        """The formula text for a name, which is translated on first use."""
        name = self.resolve(name, suffix)
        if name not in self.parts:
            return self.inputs.as_number(safe_name(name))
        if name in self._open:
            circle = " → ".join([*self._open[self._open.index(name) :], name])
            raise at_line(self.parts[name], f"these depend on each other in a circle: {circle}")
        if name not in self._formulas:
            if len(self._open) >= LONGEST_CHAIN:
                raise at_line(self.parts[name], f"parts refer to each other more than {LONGEST_CHAIN} deep")
            self._open.append(name)
            self._formulas[name] = self._translate(name, self.suffix_of(name, suffix))
            self._open.pop()
        return self._formulas[name]

    def formula(self, node: ast.expr, suffix: str, source: Any) -> str:
        try:
            return write(node, lambda name: self.refer(name, suffix))
        except Mistake as mistake:
            raise at_line(source, str(mistake)) from None

    def _translate(self, name: str, suffix: str) -> str:
        value, ours = self.parts[name], safe_name(name)
        self.sources[ours] = value
        if value in TIERED:
            self._add_blocks(name, suffix)
            return f"unrounded('{ours}')"

        def cell(value: Any) -> str:
            if isinstance(value, list) and len(value) == 1:
                value = value[0]
            if "budget" not in name:
                return self._expression(value, name, suffix)
            terms = terms_of(parse_part(value, name))
            rounded = (f"{sign} round_even({self.formula(term, suffix, value)})" for sign, term in terms)
            return " ".join(rounded).removeprefix("+ ")

        if is_lookup(value):
            return self._add_table(ours, label_of(name), value, suffix, cell)
        text = cell(value)
        section, field = ("settings", "value") if DECIMAL.fullmatch(text) else ("formulas", "formula")
        self.sections[section].append({"name": ours, "label": label_of(name), field: text})
        return ours

    def _expression(self, value: Any, name: str, suffix: str) -> str:
        if isinstance(value, str) and DECIMAL.fullmatch(value.strip()):
            return re.sub(r"^([+-]?)0+(?=\d)", r"\1", value.strip())
        return self.formula(parse_part(value, name), suffix, value)

    def _add_table(self, name: str, label: str, value: Any, suffix: str, cell: Callable[[Any], str]) -> str:
        lookup = read_lookup(value, name)
        keys = []
        for column, key in enumerate(lookup.keys):
            if self.resolve(key, suffix) in self.parts:
                keys.append(self.refer(key, suffix))
            else:
                choices = None if lookup.ranged else [row[column] for row in lookup.rows]
                keys.append(self.inputs.as_key(safe_name(key), choices))
        rows = [{"key": list(key), "value": cell(content)} for key, content in lookup.rows.items()]
        table = {"name": name, "label": label, "keys": keys, "partial": True, "rows": rows}
        self.sections["tables"].append({**table, "ranges": keys if lookup.ranged else []})
        self.sources[name] = value
        return name

    def _add_blocks(self, name: str, suffix: str) -> None:
        ours, label, budgeted = safe_name(name), label_of(name), self.parts[name] == "Budget"
        starts, prices = (self._tier_part(part, name, suffix) for part in ("tier_starts", "tier_prices"))
        count, usage = _longest(prices, name), self.refer(USAGE, "")
        if _longest(starts, name) != count or count > MOST_TIERS:
            raise at_line(prices, f"{name}: give one price for each tier start, and {MOST_TIERS} at most")

        def column(part: Any, what: str, tier: int, cell: Callable[[list[Any]], str]) -> str:
            if not is_lookup(part):
                return cell(_listed(part))
            title = f"{label}, tier {tier} {what}"
            return self._add_table(
                f"{ours}_{what}_{tier}", title, part, suffix, lambda row: cell(_listed(row))
            )

        def block(tier: int) -> dict[str, str]:
            def price(row: list[Any]) -> str:
                return self._expression(row[min(tier, len(row)) - 1], name, suffix)

            def limit(row: list[Any]) -> str:
                # Where a row has fewer tiers than others, its last one holds all the rest.
                return self._limit(row[tier], name, suffix, budgeted) if tier < len(row) else usage

            top = column(starts, "limit", tier, limit) if tier < count else ""
            return {"up_to": top, "price": column(prices, "price", tier, price)}

        blocks = [block(tier) for tier in range(1, count + 1)]
        self.sources[ours] = starts
        self.charges[ours] = {
            **{"code": ours, "kind": "blocks", "label": label, "hidden": True},
            **{"quantity": usage, "unit": self.unit, "blocks": blocks},
        }

    def _tier_part(self, part: str, charge: str, suffix: str) -> Any:
        found = self.parts.get(self.resolve(part, suffix))
        if not found:
            raise at_line(self.parts[charge], f"{charge} is {self.parts[charge]}, but there is no {part}")
        return found

    def _limit(self, start: Any, name: str, suffix: str, budgeted: bool) -> str:
        """The top of the block before a start."""
        if isinstance(start, str) and start.endswith("%"):
            if not DECIMAL.fullmatch(start[:-1].strip()):
                raise at_line(start, f"{name}: {brief(start)} is not a percentage")
            text = f"round_even({self.refer('budget', suffix)} * {start[:-1].strip()} / 100)"
        elif start in ("indoor", "outdoor"):
            text = f"round_even({self.refer(start, suffix)})"
        else:
            text = self._expression(start, name, suffix)
        if budgeted:
            return text
        return str(max(0, int(text) - 1)) if re.fullmatch(r"[0-9]{1,15}", text) else f"max(0, {text} - 1)"


def safe_name(name: str) -> str:
    return f"{name}_" if is_taken(name) else name


def _listed(value: Any) -> list[Any]:
    if value == []:
        raise at_line(value, "the list of tiers is empty")
    return value if isinstance(value, list) else [value]


def _longest(part: Any, name: str) -> int:
    rows = read_lookup(part, name).rows.values() if is_lookup(part) else [part]
    return max(len(_listed(row)) for row in rows)
