"""What every shape of table gives: rows of text, each with its line."""

import pickle
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import Protocol

from ..source import Source

ROWS_IN_A_PIECE = 2_000
Row = tuple[int, list[str]]


class Grid(Protocol):
    description: str
    # Empty unless it is text with separators.
    separator: str

    @property
    def line_count(self) -> int: ...

    def top(self, count: int) -> list[Row]: ...

    def rows(self) -> Iterator[Row]: ...


class Copied:
    """For a shape that is slow to read and may be needed several times: it is copied on the first reading."""

    separator = ""
    source: Source

    def read(self) -> Iterator[Row]:
        raise NotImplementedError

    @cached_property
    def line_count(self) -> int:
        line = 0
        with (self.source.scratch / "sheet").open("wb") as copy:
            rows = self.read()
            while piece := list(islice(rows, ROWS_IN_A_PIECE)):
                pickle.dump(piece, copy)
                line = piece[-1][0]
        return line

    def rows(self) -> Iterator[Row]:
        if self.line_count:
            with (self.source.scratch / "sheet").open("rb") as copy:
                while copy.peek(1):
                    yield from pickle.load(copy)
