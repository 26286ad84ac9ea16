"""The `depends_on` tables of OWRS, in each way that files write them."""

import re
from typing import Any, NamedTuple

from tariffs.engine.errors import brief
from tariffs.yaml_reader import at_line


class Lookup(NamedTuple):
    keys: list[str]
    rows: dict[tuple[str, ...], Any]
    # Each row holds from its own number up to the next row's.
    ranged: bool = False


def is_lookup(value: Any) -> bool:
    return isinstance(value, dict)


def read_lookup(table: dict[str, Any], name: str) -> Lookup:
    keys, values = table.get("depends_on"), table.get("values")
    keys = keys if isinstance(keys, list) else [keys]
    if not (keys and values and all(key and isinstance(key, str) for key in keys)):
        raise at_line(table, f"{name}: a table needs depends_on and values")
    starts = next((value for field, value in table.items() if field.endswith("_starts")), None)
    if isinstance(values, list) and isinstance(starts, list):
        if len(keys) != 1 or len(starts) != len(values) or not all(isinstance(s, str) for s in starts):
            raise at_line(values, f"{name}: give one value for each start")
        return Lookup(
            keys, {(start,): value for start, value in zip(starts, values, strict=True)}, ranged=True
        )
    if isinstance(values, list) and all(isinstance(row, dict) for row in values):
        values = {key: value for row in values for key, value in row.items()}
    if not isinstance(values, dict) or not values:
        raise at_line(values, f"{name}: values must pair each {', '.join(keys)} with its value")
    return Lookup(keys, {_cells(key, len(keys), name): value for key, value in values.items()})


def _cells(key: str, count: int, name: str) -> tuple[str, ...]:
    cells = [key] if count == 1 else key.split("|")
    # A 1 1/2-inch meter is often written 1|1/2", with the bar that also joins keys.
    for at in range(len(cells) - 1, 0, -1):
        if len(cells) > count and cells[at - 1].isdigit() and re.match(r"\d/\d", cells[at]):
            cells[at - 1 : at + 1] = [f"{cells[at - 1]}|{cells[at]}"]
    if len(cells) != count:
        raise at_line(key, f"{name}: the key {brief(key)} needs {count} parts, joined by |")
    return tuple(cell.strip() for cell in cells)
