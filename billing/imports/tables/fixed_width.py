"""Text in columns with no separator: a printed report under its headings, or records by a given layout."""

import re
from collections.abc import Iterator, Mapping
from itertools import islice

from ..errors import FileRefused, quoted
from ..source import Source
from .grids import Row

WORDS = re.compile(r"\S+")
PHRASES = re.compile(r"\S+(?: \S+)*")
CHARACTERS = re.compile(r"([1-9]\d{0,3}) ?(?:-|–|to) ?([1-9]\d{0,3})")
# A layout's entries besides its columns: how the lines to read start, and the total's line and characters.
DETAIL_LINES, TOTAL_LINE, TOTAL = "lines", "total_line", "total"


class _Lines:
    separator = ""

    def __init__(self, source: Source) -> None:
        self.source = source

    @property
    def line_count(self) -> int:
        return self.source.line_count

    def top(self, count: int) -> list[Row]:
        return list(islice(self.rows(), count))

    def rows(self) -> Iterator[Row]:
        raise NotImplementedError

    def _lines(self) -> Iterator[tuple[int, str]]:
        if self.line_count:
            with self.source.text() as file:
                yield from ((line, text.strip("\n\f")) for line, text in enumerate(file, 1))


class Aligned(_Lines):
    description = "Text in aligned columns"

    def __init__(self, source: Source, cell: re.Pattern[str]) -> None:
        super().__init__(source)
        self._cell = cell
        self._header_line = 0
        self._spans: list[tuple[int, int]] = []

    def align_with(self, header_line: int) -> None:
        header = next(text for line, text in self._lines() if line == header_line)
        self._header_line = header_line
        self._spans = [found.span() for found in self._cell.finditer(header)]

    def rows(self) -> Iterator[Row]:
        for line, text in self._lines():
            cells = self._cell.findall(text)
            yield (
                line,
                cells if not self._spans or len(cells) == len(self._spans) else self._under_headings(text),
            )

    def _under_headings(self, text: str) -> list[str]:
        """Each phrase goes to the heading above it; one that lies under several goes word by word."""
        cells = [""] * len(self._spans)
        for phrase in PHRASES.finditer(text):
            under = sum(start < phrase.end() and phrase.start() < end for start, end in self._spans)
            for piece in WORDS.finditer(text, *phrase.span()) if under > 1 else [phrase]:
                overlaps = [min(end, piece.end()) - max(start, piece.start()) for start, end in self._spans]
                place = overlaps.index(max(overlaps))
                cells[place] = f"{cells[place]} {piece[0]}".strip()
        return cells


class LaidOut(_Lines):
    """Its headings, on line 0, are the layout's own names."""

    description = "Fixed-width text"

    def __init__(self, source: Source, layout: Mapping[str, str]) -> None:
        super().__init__(source)
        self._starts = layout.get(DETAIL_LINES, "")
        self._total_starts = layout.get(TOTAL_LINE, "")
        self._slices = {
            name: characters(text) for name, text in layout.items() if name not in (DETAIL_LINES, TOTAL_LINE)
        }
        self._total = self._slices.pop(TOTAL, None)
        self.headings = list(self._slices)
        self.other_lines = 0

    def rows(self) -> Iterator[Row]:
        self.other_lines = 0
        for line, text in self._lines():
            if self._total_starts and text.startswith(self._total_starts):
                if self._total:
                    yield (
                        line,
                        [text[self._total].strip() if name == "amount" else "" for name in self.headings],
                    )
            elif text.startswith(self._starts):
                yield line, [text[part].strip() for part in self._slices.values()]
            else:
                self.other_lines += bool(text.strip())


def characters(text: str) -> slice:
    found = CHARACTERS.fullmatch(text.strip())
    if not found or int(found[1]) > int(found[2]):
        raise FileRefused(f"{quoted(text)} is not a range of characters, such as 1-10.", option="layout")
    return slice(int(found[1]) - 1, int(found[2]))


def record_width(source: Source) -> int:
    """The width of most of its lines, if they hold no separators; else 0. A layout is remembered by it."""
    if source.is_workbook or source.is_web_page:
        return 0
    lines = [line for line in source.head.splitlines()[:200] if line.strip()]
    widths = [len(line) for line in lines]
    width = max(sorted(set(widths)), key=widths.count)
    has_separators = all(re.search(r"[,;\t|<]", line) for line in lines)
    return width if width >= 12 and not has_separators and widths.count(width) * 3 >= len(widths) else 0
