"""Rows of a text file with commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from ..errors import FileRefused
from ..source import Source

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
SEPARATOR_HINT = re.compile(r'"?sep=([,;\t|])"?\s*\n', re.I)


class Delimited:
    def __init__(self, source: Source, separator: str) -> None:
        self.source, self.separator = source, separator
        self.description = f"Text with {SEPARATORS[separator]}"

    @classmethod
    def candidates(cls, source: Source) -> list["Delimited"]:
        hint = SEPARATOR_HINT.match(source.head)
        return [cls(source, separator) for separator in (hint[1] if hint else SEPARATORS)]

    @property
    def line_count(self) -> int:
        return self.source.line_count

    def top(self, count: int) -> list[tuple[int, list[str]]]:
        reader = csv.reader(io.StringIO(self.source.head), delimiter=self.separator, skipinitialspace=True)
        rows, line = [], 1
        with suppress(csv.Error):
            for cells in islice(reader, count):
                rows.append((line, cells))
                line = reader.line_num + 1
        return rows

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        last = self.line_count
        with self.source.text() as file:
            reader = csv.reader(file, delimiter=self.separator, skipinitialspace=True)
            line = 1
            try:
                for cells in reader:
                    following = reader.line_num + 1
                    if following != line + 1 and self._swallows_rows(cells, at_end=following >= last):
                        raise csv.Error
                    yield line, cells
                    line = following
            except csv.Error:
                raise FileRefused(
                    f"Line {line} has a quotation mark that is never closed, or a cell that is too long."
                ) from None

    def _swallows_rows(self, cells: list[str], *, at_end: bool) -> bool:
        """A cell may hold line breaks, but not the rows that follow it."""
        if at_end and "\n" in cells[-1] and cells[-1].endswith("\n"):
            return True
        enough = max(len(cells) - 1, 2)
        return any("\n" in cell and cell.count(self.separator) >= enough for cell in cells)
