from collections.abc import Mapping, Sequence
from itertools import islice, product
from typing import Any

from .errors import InputError
from .formulas import combine
from .numbers import Exact, exact_text
from .scope import NUMBER, Expression, Scope

Key = tuple[Any, ...]


def describe(names: Sequence[str], key: Key) -> str:
    cells = (exact_text(cell) if isinstance(cell, Exact) else str(cell) for cell in key)
    return ", ".join(f"{name} {cell}" for name, cell in zip(names, cells, strict=True))


class Table:
    """Numbers by key. In a range column a row holds from its own number up to the next row's."""

    def __init__(
        self,
        name: str,
        keys: Mapping[str, Expression],
        ranges: Sequence[str],
        rows: Mapping[Key, Expression],
    ) -> None:
        self.name = name
        self.keys = keys
        self.rows = rows
        self.ranged = [key in ranges for key in keys]
        self.highest_first = sorted(rows, reverse=True) if ranges else []

    def look_up(self, keys: Sequence[Expression]) -> Expression:
        runs = [key.run for key in keys]
        rows = {key: value.run for key, value in self.rows.items()}

        def run(scope: Scope) -> Any:
            key = tuple([cell(scope) for cell in runs])
            return (rows.get(key) or rows[self._within_range(key)])(scope)

        return combine(run, NUMBER, [*keys, *self.rows.values()])

    def missing(self, choices: Mapping[str, Sequence[Any]]) -> list[str]:
        """The first few combinations of choices that have no row."""
        columns = [(n, name) for n, name in enumerate(self.keys) if choices.get(name) and not self.ranged[n]]
        present = {tuple(key[n] for n, _ in columns) for key in self.rows}
        absent = (key for key in product(*(choices[name] for _, name in columns)) if key not in present)
        return [describe([name for _, name in columns], key) for key in islice(absent, 5)]

    def _within_range(self, key: Key) -> Key:
        for row in self.highest_first:
            for ranged, low, value in zip(self.ranged, row, key, strict=True):
                if value < low if ranged else value != low:
                    break
            else:
                return row
        raise InputError(f"{describe(list(self.keys), key)} has no row in the table {self.name}")
