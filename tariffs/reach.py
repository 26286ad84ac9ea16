"""Which named parts of a definition a formula rests on."""

import ast
from collections.abc import Iterable, Iterator

from tariffs.engine import Version
from tariffs.engine.syntax import parse
from tariffs.naming import Item


def names_behind(version: Version, charge: Item) -> set[str]:
    """Those that its amount rests on; not those that only decide whether it applies."""
    cells = (block.get(column, "") for block in charge.get("blocks", ()) for column in ("up_to", "price"))
    return names_reached(version, [charge.get("quantity", ""), charge.get("price", ""), *cells])


def names_reached(version: Version, formulas: Iterable[str]) -> set[str]:
    definition = version.definition
    inner = {item["name"]: [item["formula"]] for item in definition.get("formulas", ())}
    inner |= {item["name"]: [item.get("fallback", "")] for item in definition.get("inputs", ())}
    inner |= {item["name"]: [row["value"] for row in item["rows"]] for item in definition.get("tables", ())}
    found: set[str] = set()
    waiting = list(formulas)
    while waiting:
        for name in set(_names(waiting.pop())) - found:
            found.add(name)
            waiting += inner.get(name, ())
    return found


def _names(formula: str) -> Iterator[str]:
    if any(character.isalpha() for character in formula):
        yield from (node.id for node in ast.walk(parse(formula)) if isinstance(node, ast.Name))
