"""Finds which numbers are a charge's prices, by following its price formulas, and raises them."""

import ast
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from .compiler import compile_version
from .definition import Definition, tidy
from .errors import TariffError, brief
from .numbers import digits, exact, from_text
from .syntax import is_number, one_line, parse

Path = tuple[str | int, ...]


class Price(NamedTuple):
    """A number in the field at `path`, such as ("tables", 0, "rows", 3, "value"), and its bytes there."""

    path: Path
    text: str
    start: int
    end: int


class Found(NamedTuple):
    prices: frozenset[Price] = frozenset()
    # Raising these prices raises the whole expression in step.
    whole: bool = False
    # It is the amount of another charge, which rises with that charge's prices.
    derived: bool = False
    in_dollars: bool = False


def prices_of(definition: Mapping[str, Any]) -> dict[str, list[Price]]:
    """The prices behind each charge, by code. A percentage has none. Two charges may share a price."""
    finder = Finder(compile_version(definition, effective_from=date.min).definition)
    result = {}
    for position, charge in enumerate(finder.definition["charges"]):
        paths: list[Path] = [
            ("charges", position, "blocks", n, "price") for n in range(len(charge.get("blocks", ())))
        ]
        if "price" in charge and charge["kind"] != "percentage":
            paths.append(("charges", position, "price"))
        result[charge["code"]] = sorted(_together([finder.field(path) for path in paths]).prices)
    return result


def raise_prices(
    definition: Mapping[str, Any], charge_codes: Iterable[str], percent: Decimal | str | int
) -> Definition:
    """A copy with the charges' prices raised, each rounded to its own decimals and at least to the cent."""
    rise = exact(percent)
    if rise is None or not -100 < rise <= 1000:
        raise TariffError(f"A rise is a percentage above -100 and up to 1,000, not {brief(percent)}.")
    known, result = prices_of(definition), tidy(definition)
    chosen: set[Price] = set()
    for code in charge_codes:
        if code not in known:
            raise TariffError(f"No charge has the code {brief(code)}.")
        chosen.update(known[code])
    for price in sorted(chosen, key=lambda price: -price.start):
        places = max(2, -int(Decimal(price.text).as_tuple().exponent))
        raised = digits(from_text(price.text) * (100 + rise) / 100, places, places)
        holder = _at(result, price.path[:-1])
        formula = one_line(holder[price.path[-1]]).encode()
        holder[price.path[-1]] = formula[: price.start].decode() + raised + formula[price.end :].decode()
    return result


def _at(definition: Any, path: Path) -> Any:
    for step in path:
        definition = definition[step]
    return definition


def _together(parts: list[Found]) -> Found:
    return Found(
        frozenset[Price]().union(*(part.prices for part in parts)),
        all(part.whole for part in parts),
        any(part.derived for part in parts),
        any(part.in_dollars for part in parts),
    )


class Finder:
    def __init__(self, definition: Mapping[str, Any]) -> None:
        self.definition = definition
        self.places = {
            item["name"]: (section, position)
            for section in ("settings", "tables", "formulas")
            for position, item in enumerate(definition.get(section, ()))
        }
        self.named: dict[str, Found] = {}

    def field(self, path: Path) -> Found:
        text = _at(self.definition, path)
        if exact(text) is not None and "/" not in text:
            return Found(frozenset({Price(path, text, 0, len(text))}), whole=True)
        return self._node(parse(text), path)

    def _name(self, name: str) -> Found:
        if name not in self.places:
            return Found()
        if name not in self.named:
            place = self.places[name]
            item = _at(self.definition, place)
            if place[0] == "tables":
                found = _together(
                    [self.field((*place, "rows", n, "value")) for n in range(len(item["rows"]))]
                )
            else:
                found = self.field((*place, "value" if place[0] == "settings" else "formula"))
            self.named[name] = found._replace(in_dollars=found.in_dollars or "$" in item.get("unit", ""))
        return self.named[name]

    def _node(self, node: ast.expr, path: Path) -> Found:
        match node:
            case ast.Constant(kind=str(text)) if is_number(node):
                price = Price(path, text, node.col_offset, node.col_offset + len(text))
                return Found(frozenset({price} if node.value else ()), whole=True)
            case ast.Name():
                return self._name(node.id)
            case ast.UnaryOp():
                return self._node(node.operand, path)
            case ast.BinOp(op=ast.Div()):
                return self._node(node.left, path)
            case ast.BinOp(op=ast.Mult()):
                return self._product([self._node(node.left, path), self._node(node.right, path)], path)
            case ast.BinOp():
                return _together([self._node(node.left, path), self._node(node.right, path)])
            case ast.IfExp():
                return _together([self._node(node.body, path), self._node(node.orelse, path)])
            case ast.Call(func=ast.Name(id="min" | "max")):
                return _together([self._node(argument, path) for argument in node.args])
            case ast.Call(func=ast.Name(id="round" | "round_even" | "floor" | "ceil" | "abs")):
                return self._node(node.args[0], path)
            case ast.Call(func=ast.Name(id="billed" | "unrounded")):
                return Found(whole=True, derived=True)
            case ast.Call(func=ast.Name(id=table)):
                return self._name(table)
        return Found()

    def _product(self, factors: list[Found], path: Path) -> Found:
        """Only one factor is the price, or a rise would count twice."""

        def likelihood(factor: Found) -> tuple[bool, ...]:
            named = any(price.path != path for price in factor.prices)
            return factor.derived, factor.in_dollars, factor.whole, named

        best = max(factors, key=likelihood)
        return best if best.whole or best.in_dollars or best.derived else Found()
