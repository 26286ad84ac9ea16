"""Which shape a file has, and which of its rows holds the headings."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from .. import limits
from ..errors import FileRefused, quoted
from ..options import Options
from ..source import Source
from .columns import Holds, Layout, Matcher
from .delimited import Delimited
from .fixed_width import PHRASES, WORDS, Aligned, LaidOut
from .grids import Grid, Row
from .other_workbooks import OtherSheet
from .web_page import WebPage
from .workbook import Sheet

TOP_ROWS = 60
DATE_LIKE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}.*|\d\d?[- ][A-Za-z]{3}[- ]\d{2,4}")
FIGURE = re.compile(r"[-($]*[\d,]*\.?\d+\)?")


class Found(NamedTuple):
    grid: Grid
    # 0 for a file with no headings.
    header_line: int
    layout: Layout
    # Sheets with something on them that were not read.
    left_out: Sequence[str] = ()


class _Header(NamedTuple):
    known: int
    is_like_others: bool
    filled: int
    nearness_to_top: int


class _Candidate(NamedTuple):
    score: _Header
    grid: Grid
    row: Row
    layout: Layout


def find_table(source: Source, matcher: Matcher, options: Options) -> Found:
    """The header is the row that names the most known columns; failing that, the first full row."""
    if options.layout and not source.is_workbook:
        records = LaidOut(source, options.layout)
        return Found(records, 0, matcher.match(records.headings))
    found = _candidates(_grids(source, options), matcher)
    if isinstance(found[0].grid if found else None, Delimited) and not any(
        each.score.known for each in found
    ):
        aligned = _candidates([Aligned(source, PHRASES), Aligned(source, WORDS)], matcher)
        has_separators = any(each.score.filled > 1 for each in found)
        found += [each for each in aligned if each.score.known or (not has_separators and each is aligned[0])]
    shown = [each for each in found if options.sheet or not getattr(each.grid, "hidden", False)]
    if not shown:
        raise FileRefused("The file is empty.")
    best = max(shown, key=lambda each: each.score)
    others = [each for each in found if each is not best and isinstance(each.grid, Sheet)]
    if any(_is_rival(each, best, matcher) for each in others if each in shown):
        names = [vars(each.grid)["name"] for each in shown if each is best or _is_rival(each, best, matcher)]
        cause = (
            f"The sheets {', '.join(map(quoted, names))} each hold such a table. Import them one at a time."
        )
        raise FileRefused(cause, option="sheet", advice="Choose one with --sheet.", choices=names)
    left_out = [vars(each.grid)["name"] for each in others]
    line, cells = best.row
    if not best.score.known and _is_data(cells):
        width = max(len(row) for _, row in best.grid.top(TOP_ROWS))
        headings = [f"Column {number}" for number in range(1, min(width, limits.COLUMNS + 1) + 1)]
        return Found(best.grid, 0, matcher.match(headings), left_out)
    if isinstance(best.grid, Aligned):
        best.grid.align_with(line)
    return Found(best.grid, line, matcher.match(cells[: limits.COLUMNS + 1]), left_out)


def _grids(source: Source, options: Options) -> Sequence[Grid]:
    if source.is_workbook:
        return (OtherSheet if source.is_other_workbook else Sheet).candidates(source, options.sheet, TOP_ROWS)
    return [WebPage(source)] if source.is_web_page else Delimited.candidates(source)


def _candidates(grids: Sequence[Grid], matcher: Matcher) -> list[_Candidate]:
    found = []
    for grid in grids:
        rows = [(line, cells) for line, cells in grid.top(TOP_ROWS) if any(map(str.strip, cells))]
        widths = Counter(len(cells) for _, cells in rows)
        scored = []
        for line, cells in rows:
            layout = matcher.match(cells[: limits.COLUMNS + 1], by_position=False)
            filled = sum(map(bool, layout.headings))
            known = len(layout.places) if len(layout.places) > 1 else 0
            score = _Header(known, filled > 1 and widths[len(cells)] > 1, filled, -line)
            scored.append(_Candidate(score, grid, (line, cells), layout))
        if scored:
            found.append(max(scored, key=lambda each: each.score))
    return found


def _is_rival(sheet: _Candidate, best: _Candidate, matcher: Matcher) -> bool:
    """Whether it may hold rows of the same kind, under whatever headings."""
    rows = [cells for line, cells in sheet.grid.top(TOP_ROWS) if line >= sheet.row[0]]
    places = sheet.layout.places
    if not sheet.score.known:
        return any(
            _has_date(cells) and any(map(FIGURE.fullmatch, cells)) and sum(map(bool, cells)) > 2
            for cells in rows
        )
    required = [name for name, column in matcher.columns.items() if column.required]
    figures = [name for name in places if matcher.columns[name].holds is Holds.NUMBER]
    is_alike = (
        sum(name in places for name in required) >= max(2, len(required) - 1)
        if required
        else any(name in best.layout.places for name in figures)
    )
    return len(rows) > 1 and (is_alike or sheet.score.known == best.score.known)


def _has_date(cells: list[str]) -> bool:
    return any(DATE_LIKE.fullmatch(cell.strip()) for cell in cells)


def _is_data(cells: list[str]) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip()]
    return _has_date(filled) or sum(any(map(str.isdigit, cell)) for cell in filled) * 2 > len(filled)
