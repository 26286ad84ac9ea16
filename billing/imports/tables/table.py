"""Reading a table's rows."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import tzinfo
from functools import cached_property
from itertools import islice
from typing import Any

from .. import limits
from ..errors import BadValue, FileRefused, NoValue, quoted
from ..options import CENTS, DAY_FIRST, MONTH_FIRST, POINT, YEAR_FIRST, Options
from ..report import Report
from ..source import Source
from ..values import words
from ..values.dates import ZONE_HOURS, Dates, zone_named
from ..values.numbers import Numbers
from .columns import IN_CENTS, Column, Holds, Matcher, notes_in
from .finding import TOP_ROWS, find_table
from .fixed_width import LaidOut, record_width
from .totals import Amount

REMEMBERED_CELLS = 40_000
TOTAL = re.compile(r"(grand |sub-? ?|report |batch )?(totals?|sum|count)\b", re.I)
TWO_DIGITS = re.compile(r"\d\d")
FURNITURE = re.compile(r"#( |$)|```|[-=_* ]+$|\x1a|page \d+|end of |\(?[\d,]+ (rows?|records?)\b", re.I)
NO_UNIT = re.compile(
    r"[-–=_$%]*|[(\[]?(usd|kva|gpm|days|months|in|inches|[ymd/.-]{8,10}( hh:mm.*)?)[)\]]?", re.I
)

PAGE_NUMBER = re.compile(r"\bpage:? +\d+( +of +\d+)?$", re.I)
ORDERS = {"m": MONTH_FIRST, "d": DAY_FIRST, "y": YEAR_FIRST}

Parser = Callable[[str], Any]


class Table:
    def __init__(self, source: Source, columns: Sequence[Column], options: Options, zone: tzinfo) -> None:
        self.columns = {column.name: column for column in columns}
        self.grid, self.header_line, self.layout, self.sheets_left_out = find_table(
            source, Matcher(columns, options.columns), options
        )
        if len(self.layout.headings) > limits.COLUMNS:
            raise FileRefused(f"The file has more than {limits.COLUMNS} columns.")
        self._source = source
        # A vendor's format has many columns, whose meanings are known.
        self.questions_unused_columns = True
        self.units_from_second_row: dict[str, str] = {}
        self._before_data = (self.header_line and self._read_units_row()) or self.header_line
        titles = [cells for line, cells in self.grid.top(TOP_ROWS) if line < self.header_line and any(cells)]
        self._titles = set(map(_outline, titles))
        self._title_starts = {cells[0] for cells in titles}
        # The totals rows of the last reading.
        self._totals: list[tuple[int, list[str]]] = []
        # Where the comma separates cells, it is not the decimal mark by custom.
        usual = POINT if self.grid.separator == "," else ""
        in_cents = any(IN_CENTS.search(heading) for heading in self._headings_of(Holds.NUMBER))
        self.numbers = Numbers(
            decimal=options.decimal,
            usual=usual,
            cells=lambda: self._cells(Holds.NUMBER),
            amounts=options.amounts or (CENTS if in_cents else ""),
        )
        notes = {note for heading in self._headings_of(Holds.DATE) for note in notes_in(heading)}
        orders = {ORDERS[note[0]] for note in notes if re.match(r"[ymd]{3}", note)}
        zones = notes & ZONE_HOURS.keys()
        self.stated_zone = zone_named(zones.pop()) if len(zones) == 1 and not options.time_zone else None
        order = options.date_order or (orders.pop() if len(orders) == 1 else "")
        self.dates = Dates(zone=zone, order=order, cells=lambda: self._cells(Holds.DATE), today=options.today)

    def has(self, name: str) -> bool:
        return name in self.layout.places

    def require(self, *names: str) -> None:
        layout = self.layout
        if layout.clashes:
            advice = "Leave one out with --column 'HEADING=', or by its position with --column '#2='."
            raise FileRefused(f"The columns {layout.clashes[0]}.", option="columns", advice=advice)
        wanted = [*names, *(column.name for column in self.columns.values() if column.required)]
        if missing := [name for name in dict.fromkeys(wanted) if not self.has(name)]:
            raise self._lacking(missing)
        if places := self.unexplained():
            heading = layout.headings[places[0]]
            raise FileRefused(
                f"The column {quoted(heading)} is not used, and could change what its rows mean.",
                option="columns",
                advice=f"Say what it is with --column, or set it aside with --column {heading + '='!r}.",
            )

    def unexplained(self) -> list[int]:
        """The places of the unused columns that speak of a unit, status, sign or kind, and are not empty."""
        places = self.layout.telling() if self.questions_unused_columns else []
        filled: set[int] = set()
        for _, cells in self.rows(Report()) if places else ():
            filled.update(place for place in places if cells[place].strip())
            if len(filled) == len(places):
                break
        return sorted(filled)

    @property
    def needs_layout(self) -> bool:
        """Whether it is records of a fixed width, with nothing to tell their fields apart."""
        if isinstance(self.grid, LaidOut):
            return True
        # A comma in a payer's name does not make a separator.
        is_separated = self.grid.separator and len(self.layout.headings) > 2
        return len(self.layout.places) < 2 and record_width(self._source) > 0 and not is_separated

    def control_totals(self, name: str) -> list[Amount]:
        """What the totals rows say of a column of money. Call it once the rows are read."""
        found = []
        for line, cells in self._totals if self.has(name) else ():
            figures = [cell.strip() for cell in cells if re.search(r"\d[.,]\d\d\)?$", cell.strip())]
            stated = cells[self.layout.places[name]].strip() or (figures[0] if len(figures) == 1 else "")
            is_count = next(filter(str.strip, cells)).strip().lower().startswith("count")
            with suppress(BadValue):
                if stated and not is_count:
                    found.append(Amount(line, self.numbers.cents(re.sub(r"^[A-Za-z :]+", "", stated))))
        return found

    def _lacking(self, missing: list[str]) -> FileRefused:
        if self.needs_layout:
            return FileRefused(
                f"The file is fixed-width text. Say which characters hold {', '.join(missing)}.",
                option="layout",
                advice=f"Give each as in --layout {missing[0]}=1-10; that is remembered for files like it.",
            )
        if not self.header_line:
            advice = f"Say what each column holds, as in --column '#1={missing[0]}'."
            return FileRefused("The file has no headings.", option="columns", advice=advice)
        found = ", ".join(quoted(heading) for heading in self.layout.headings[:30] if heading)
        return FileRefused(
            f"The file has no column for {', '.join(missing)}. Its headings are {found}.",
            option="columns",
            advice=f"Say which is which, as in --column 'HEADING={missing[0]}'.",
        )

    def _headings_of(self, holds: Holds) -> list[str]:
        return [self.layout.heading(name) for name in self.layout.places if self.columns[name].holds is holds]

    def sample(self, count: int) -> list[list[str]]:
        """The first rows, without reading the rest."""
        width = len(self.layout.headings)
        rows = (cells for line, cells in self.grid.top(TOP_ROWS) if line > self._before_data and any(cells))
        return [(cells + [""] * width)[:width] for cells in islice(rows, count)]

    def rows(self, report: Report) -> Iterator[tuple[int, list[str]]]:
        """The data rows, each as wide as the header, and then any joined columns."""
        headings, joins, titles = self.layout.headings, list(self.layout.joins.values()), self._title_starts
        width = len(headings)
        first = min(self.layout.names_by_place(), default=0)
        totals = []
        for line, cells in self.grid.rows():
            if line <= self._before_data:
                continue
            if titles and cells and cells[0] in titles and _outline(cells) in self._titles:
                continue
            if len(cells) != width:
                if self.grid.separator and any(cell.strip() for cell in cells[width:]):
                    if not FURNITURE.match(cells[0]):
                        cause = f"has more cells than the header's {width}; a value may need quotation marks"
                        report.refuse(line, "", cause)
                    continue
                cells = (cells + [""] * width)[:width]
            if joins:
                cells = cells + [
                    by.join(filter(None, (cells[at].strip() for at in places))) for places, by in joins
                ]
            # A row with every cell filled is data, unless it repeats the header on a new page.
            if "" in cells or cells[first] == headings[first] or not self.grid.separator:
                if self._is_not_data(cells):
                    continue
                if self._is_total(cells):
                    totals.append((line, cells))
                    report.remark("Totals rows left out", 1)
                    continue
            yield line, cells
        self._totals = totals

    def records(
        self,
        parsers: Mapping[str, Parser],
        report: Report,
        *,
        required: Sequence[str] = (),
        rows: Iterable[tuple[int, list[str]]] | None = None,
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
        for line, cells in self.rows(report) if rows is None else rows:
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

    def _is_not_data(self, cells: list[str]) -> bool:
        headings = self.layout.headings
        filled = [cell for cell in map(str.strip, cells[: len(headings)]) if cell]
        if not filled or not any(cell.strip("-=_* ") for cell in filled):
            return True
        if len(filled) < 3 and FURNITURE.match(filled[0]) and self._lacks_a_key(cells):
            return True
        if (
            self._titles
            and (_outline(filled) in self._titles or PAGE_NUMBER.search(" ".join(filled)))
            and self._lacks_a_figure(cells)
        ):
            return True
        return filled[0] in headings and filled == [name for name in headings if name]

    def _is_total(self, cells: list[str]) -> bool:
        """Labeled as one, or with nothing but a sum of money."""
        if not self._lacks_a_key(cells):
            return False
        own = cells[: len(self.layout.headings)]
        filled = [cell for cell in map(str.strip, own) if cell]
        labels = [cell for cell in filled if _has_letters(cell)]
        if labels:
            return bool(TOTAL.match(filled[0]) and len(labels) == 1) or (
                len(labels) == 1 == len(filled) - 1 and bool(TOTAL.search(labels[0]))
            )
        money = [
            place
            for name, place in self.layout.places.items()
            if name in ("amount", "opening_balance", "total")
        ]
        return len(filled) == 1 and any(cells[place].strip() for place in money)

    def _lacks_a_figure(self, cells: list[str]) -> bool:
        places = [
            place for name, place in self.layout.places.items() if self.columns[name].holds is Holds.NUMBER
        ]
        return not any(
            re.fullmatch(r"[-($]*[\d.,]+\)?", cells[place].strip()) for place in places
        ) or self._lacks_a_key(cells)

    def _lacks_a_key(self, cells: list[str]) -> bool:
        """No real row is without its dates, whatever its customer is called."""
        return not any(TWO_DIGITS.search(cells[place]) for place in self._date_places)

    @cached_property
    def _date_places(self) -> list[int]:
        return [place for name, place in self.layout.places.items() if self.columns[name].holds is Holds.DATE]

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
    stripped = cell.strip(" \t\n\xa0\0")
    if stripped and stripped not in words.NO_TEXT:
        try:
            value = parse(cell if stripped == cell else stripped)
        except BadValue as error:
            is_marker = isinstance(error, NoValue) or (
                stripped[0] != "#" and words.squash(stripped) in words.NO_FIGURE
            )
            if needed or not is_marker:
                raise
            return None
        if value != "":
            return value
    if needed:
        raise BadValue(f"{quoted(stripped)} stands for no value" if stripped in words.NO_TEXT else "is empty")
    return None


def _has_letters(cell: str) -> bool:
    return any(map(str.isalpha, cell)) and not re.match(r"[-($]*\d", cell) and not words.unit_or_none(cell)


def _outline(cells: Sequence[str]) -> str:
    """The same for a page's title whatever its number, date and spacing."""
    return re.sub(r"\d+", "0", "".join("".join(cells).split()))
