"""Splits a class's `bill` formula into charges, so that an imported bill has lines like any other."""

import ast
from typing import Any

from .expressions import factors_of, parse_part, terms_of
from .parts import LONGEST_CHAIN, TIERED, USAGE, Parts, label_of, safe_name

MOST_LINES = 60


class Lines:
    def __init__(self, parts: Parts) -> None:
        self.parts = parts
        self.shown: dict[str, dict[str, Any]] = {}

    def add_bill(self) -> None:
        self._add_part("bill", "", depth=0)
        hidden = {code: item for code, item in self.parts.charges.items() if code not in self.shown}
        self.parts.charges = {**hidden, **self.shown}

    def _add_part(self, name: str, outer: str, depth: int) -> None:
        parts = self.parts
        value, suffix, code = parts.parts[name], parts.suffix_of(name, outer), safe_name(name)
        if value in TIERED and code not in self.shown:
            parts.refer(name, outer)
            self.shown[code] = {**parts.charges[code], "hidden": False}
        elif self._can_split(name, depth):
            self._add_sum(parse_part(value, name), name, suffix, depth + 1)
        else:
            self._add(name, kind="fixed", price=parts.refer(name, outer))

    def _can_split(self, name: str, depth: int) -> bool:
        value = self.parts.parts[name]
        if not isinstance(value, str) or value in TIERED or "budget" in name:
            return False
        # Past these limits a part is one line, and translating it finds any circle.
        within_limits = depth < LONGEST_CHAIN and len(self.shown) < MOST_LINES
        return within_limits and any(character.isalpha() for character in value)

    def _add_sum(self, node: ast.expr, name: str, suffix: str, depth: int) -> None:
        source = self.parts.parts[name]

        def text(factors: list[ast.expr]) -> str:
            product = factors[0]
            for factor in factors[1:]:
                product = ast.BinOp(product, ast.Mult(), factor)
            return self.parts.formula(product, suffix, source)

        for sign, term in terms_of(node):
            factors = factors_of(term)
            usage = next((f for f in factors if isinstance(f, ast.Name) and f.id == USAGE), None)
            base = next((f for f in factors if self._holds_charges(f)), None)
            part = self.parts.resolve(term.id, suffix) if isinstance(term, ast.Name) else ""
            if sign == "-":
                self._add(part or "credit", kind="fixed", price=f"-({text([term])})")
            elif part in self.parts.parts and part != name:
                self._add_part(part, suffix, depth)
            elif usage and len(factors) > 1:
                price = text([factor for factor in factors if factor is not usage])
                self._add(name, kind="per_unit", quantity=text([usage]), unit=self.parts.unit, price=price)
            elif base and len(factors) > 1 and name == "bill":
                self._add_sum(base, name, suffix, depth)
                others = [factor for factor in factors if factor is not base]
                title = next((f.id for f in others if isinstance(f, ast.Name)), "percentage_adjustment")
                self._add(
                    title, kind="percentage", quantity=text([base]), price=f"({text(others)} - 1) * 100"
                )
            else:
                self._add(part or name, kind="fixed", price=text([term]))

    def _holds_charges(self, node: ast.expr) -> bool:
        names = [term.id for _, term in terms_of(node) if isinstance(term, ast.Name)]
        return any(name in ("service_charge", "commodity_charge") for name in names)

    def _add(self, name: str, **fields: str) -> None:
        code, number = safe_name(name), 1
        while code in self.shown or (code in self.parts.charges) or self.parts.parts.get(code) in TIERED:
            number += 1
            code = f"{name}_{number}"
        self.parts.sources.setdefault(code, self.parts.parts.get(name, self.parts.parts["bill"]))
        label = "Water service" if name == "bill" else label_of(name)
        self.shown[code] = {"code": code, "label": label, **fields}
