"""Finding the table in a file, and reading its rows."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import tzinfo
from itertools import islice
from typing import Any

from .. import limits
from ..errors import BadValue, FileRefused, quoted
from ..options import POINT, Options
from ..report import Report
from ..source import Source
from ..values import words
from ..values.dates import Dates
from ..values.numbers import Numbers
from .columns import Column, Holds, Layout, Matcher
from .delimited import Delimited
from .workbook import Sheet

TOP_ROWS = 60
REMEMBERED_CELLS = 40_000
TOTAL = re.compile(r"(grand |sub-? ?|report |batch )?(totals?|sum|count)\b", re.I)
FURNITURE = re.compile(r"#( |$)|```|[-=_* ]+$|\x1a|page \d+|end of |\(?[\d,]+ (rows?|records?)\b", re.I)
NO_UNIT = re.compile(
    r"[-–=_$%]*|[(\[]?(usd|kva|gpm|days|months|in|inches|[ymd/.-]{8,10}( hh:mm.*)?)[)\]]?", re.I
)

Parser = Callable[[str], Any]


class Table:
    def __init__(self, source: Source, columns: Sequence[Column], options: Options, zone: tzinfo) -> None:
        self.columns = {column.name: column for column in columns}
        self.grid, self.header_line, self.layout = _find_table(
            source, Matcher(columns, options.columns), options
        )
        while self.layout.headings and not self.layout.headings[-1]:
            self.layout.headings.pop()
        if len(self.layout.headings) > limits.COLUMNS:
            raise FileRefused(f"The file has more than {limits.COLUMNS} columns.")
        self.units_from_second_row: dict[str, str] = {}
        self._before_data = self._read_units_row() or self.header_line
        # Where the comma separates cells, it is not the decimal mark by custom.
        usual = POINT if self.grid.separator == "," else ""
        self.numbers = Numbers(decimal=options.decimal, usual=usual, cells=lambda: self._cells(Holds.NUMBER))
        self.dates = Dates(zone=zone, order=options.date_order, cells=lambda: self._cells(Holds.DATE))

    def has(self, name: str) -> bool:
        return name in self.layout.places

    def require(self, *names: str) -> None:
        if self.layout.clashes:
            advice = "Leave one out with --column 'HEADING='."
            raise FileRefused(f"The columns {self.layout.clashes[0]}.", option="columns", advice=advice)
        wanted = [*names, *(column.name for column in self.columns.values() if column.required)]
        if missing := [name for name in dict.fromkeys(wanted) if not self.has(name)]:
            found = ", ".join(quoted(heading) for heading in self.layout.headings[:30] if heading)
            raise FileRefused(
                f"The file has no column for {', '.join(missing)}. Its headings are {found}.",
                option="columns",
                advice=f"Say which is which, as in --column 'HEADING={missing[0]}'.",
            )

    def sample(self, count: int) -> list[list[str]]:
        """The first rows, without reading the rest."""
        width = len(self.layout.headings)
        rows = (cells for line, cells in self.grid.top(TOP_ROWS) if line > self._before_data and any(cells))
        return [(cells + [""] * width)[:width] for cells in islice(rows, count)]

    def rows(self, report: Report) -> Iterator[tuple[int, list[str]]]:
        """The data rows, each as wide as the header."""
        headings = self.layout.headings
        width, first = len(headings), min(self.layout.places.values(), default=0)
        for line, cells in self.grid.rows():
            if line <= self._before_data:
                continue
            if len(cells) != width:
                if self.grid.separator and any(cell.strip() for cell in cells[width:]):
                    if not FURNITURE.match(cells[0]):
                        cause = f"has more cells than the header's {width}; a value may need quotation marks"
                        report.refuse(line, "", cause)
                    continue
                cells = (cells + [""] * width)[:width]
            # A row with every cell filled is data, unless it repeats the header on a new page.
            if ("" in cells or cells[first] == headings[first]) and self._is_not_data(cells, report):
                continue
            yield line, cells

    def records(
        self, parsers: Mapping[str, Parser], report: Report, *, required: Sequence[str] = ()
    ) -> Iterator[tuple[int, list[Any]]]:
        """Each good row's values in the order of `parsers`, with None for an empty or absent cell."""
        plan: list[tuple[int, int, str, Parser, dict[str, Any], bool]] = [
            (
                index,
                self.layout.places[name],
                name,
                parse,
                {},
                name in required or self.columns[name].required,
            )
            for index, (name, parse) in enumerate(parsers.items())
            if self.has(name)
        ]
        empty: list[Any] = [None] * len(parsers)
        room = REMEMBERED_CELLS * 4 // max(len(plan), 4)
        for line, cells in self.rows(report):
            values, good = empty.copy(), True
            for index, place, name, parse, known, needed in plan:
                cell = cells[place]
                value = known.get(cell) if type(cell) is str else None
                if value is None:
                    try:
                        value = _parsed(cell, parse, needed=needed)
                    except BadValue as error:
                        report.refuse(line, self.layout.heading(name), str(error))
                        good = False
                    if type(cell) is str:
                        if len(known) > room:
                            known.clear()
                        known[cell] = value
                values[index] = value
            if good:
                yield line, values
        if self.dates.inferred:
            report.remark(f"Dates were read {self.dates.inferred}.")

    def first_records(self, parsers: Mapping[str, Parser], count: int = 500) -> list[list[Any]]:
        """A trial reading that reports nothing."""
        return [values for _, values in islice(self.records(parsers, Report()), count)]

    def _is_not_data(self, cells: list[str], report: Report) -> bool:
        filled = [cell for cell in map(str.strip, cells) if cell]
        if not filled or (len(filled) < 3 and FURNITURE.match(filled[0]) and self._lacks_a_key(cells)):
            return True
        if filled[0] in self.layout.headings and filled == [name for name in self.layout.headings if name]:
            return True
        if TOTAL.match(filled[0]) and self._lacks_a_key(cells) and not any(map(_has_letters, filled[1:])):
            report.remark("Totals rows left out", 1)
            return True
        return False

    def _lacks_a_key(self, cells: list[str]) -> bool:
        """No real row is without its dates, whatever its customer is called."""
        places = [
            place for name, place in self.layout.places.items() if self.columns[name].holds is Holds.DATE
        ]
        return not any(re.search(r"\d\d", cells[place]) for place in places)

    def _read_units_row(self) -> int:
        line, cells = next((row for row in self.grid.top(TOP_ROWS) if row[0] > self.header_line), (0, []))
        if not all(NO_UNIT.fullmatch(cell.strip()) or words.unit_or_none(cell) for cell in cells):
            return 0
        for name, place in self.layout.places.items():
            if name in self.layout.units and (unit := words.unit_or_none("".join(cells[place : place + 1]))):
                self.layout.units[name] = self.units_from_second_row[name] = unit
        return line

    def _cells(self, holds: Holds) -> Iterator[tuple[int, str]]:
        places = [place for name, place in self.layout.places.items() if self.columns[name].holds is holds]
        for line, cells in self.rows(Report()):
            for place in places:
                if (cell := cells[place]) and cell[0] != "#":
                    yield line, cell


def _parsed(cell: str, parse: Parser, *, needed: bool) -> Any:
    if stripped := cell.strip(" \t\n\xa0\0"):
        value = parse(cell if stripped == cell else stripped)
        if value != "":
            return value
    if needed:
        raise BadValue("is empty")
    return None


def _has_letters(cell: str) -> bool:
    return any(map(str.isalpha, cell)) and not re.match(r"[-($]*\d", cell) and not words.unit_or_none(cell)


def _find_table(source: Source, matcher: Matcher, options: Options) -> tuple[Delimited | Sheet, int, Layout]:
    """The header is the row that names the most known columns; failing that, the first full row."""
    grids: Sequence[Delimited | Sheet] = (
        Sheet.candidates(source, options.sheet, TOP_ROWS)
        if source.is_workbook
        else Delimited.candidates(source)
    )
    found = []
    for grid in grids:
        rows = [(line, cells) for line, cells in grid.top(TOP_ROWS) if any(map(str.strip, cells))]
        widths = Counter(len(cells) for _, cells in rows)
        scored = []
        for line, cells in rows:
            layout = matcher.match(cells[: limits.COLUMNS + 1])
            filled = sum(map(bool, layout.headings))
            known = len(layout.places) if len(layout.places) > 1 else 0
            scored.append(((known, filled > 1 and widths[len(cells)] > 1, filled, -line), line, layout))
        if scored:
            found.append((grid, *max(scored, key=lambda entry: entry[0])))
    if not found:
        raise FileRefused("The file is empty.")
    grid, score, line, layout = max(found, key=lambda entry: entry[1])
    rivals = [
        other.name for other, best, _, _ in found if isinstance(other, Sheet) and 0 < best[0] == score[0]
    ]
    if len(rivals) > 1:
        cause = f"The sheets {', '.join(map(quoted, rivals))} each hold such a table."
        raise FileRefused(cause, option="sheet", advice="Choose one with --sheet.")
    return grid, line, layout
