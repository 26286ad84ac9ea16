"""Rows of an .xlsx workbook, as the text that Excel shows."""

import pickle
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl
from defusedxml import DefusedXmlException

from .. import limits
from ..errors import FileRefused, quoted
from ..source import Source, check_expansion
from ..values.numbers import WorkbookNumber

PADDED = re.compile(r"0[0\\ -]*0")
ROWS_IN_A_PIECE = 2_000


class Sheet:
    separator = ""

    def __init__(self, source: Source, name: str, top: list[tuple[int, list[str]]]) -> None:
        self.source, self.name, self._top = source, name, top
        self.description = f"Workbook, sheet {quoted(name)}"

    @classmethod
    def candidates(cls, source: Source, wanted: str, count: int) -> list["Sheet"]:
        _check_sizes(source.path)
        with _opened(source.path) as book:
            names = [sheet.title for sheet in book.worksheets]
            sheets = [
                cls(source, sheet.title, list(islice(_rows(sheet), count)))
                for sheet in book.worksheets
                if (sheet.title.lower() == wanted.lower() if wanted else sheet.sheet_state == "visible")
            ]
        if not sheets:
            cause = f"The workbook has no sheet {quoted(wanted)}; it has {', '.join(map(quoted, names))}."
            raise FileRefused(cause, option="sheet")
        return sheets

    def top(self, count: int) -> list[tuple[int, list[str]]]:
        return self._top[:count]

    @cached_property
    def line_count(self) -> int:
        """Copies the sheet on the way: a workbook is slow to read, and may be needed several times."""
        line = 0
        with _opened(self.source.path) as book, (self.source.scratch / "sheet").open("wb") as copy:
            rows = _rows(book[self.name])
            while piece := list(islice(rows, ROWS_IN_A_PIECE)):
                pickle.dump(piece, copy)
                line = piece[-1][0]
        return line

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        if self.line_count:
            with (self.source.scratch / "sheet").open("rb") as copy:
                while copy.peek(1):
                    yield from pickle.load(copy)


def _check_sizes(path: Path) -> None:
    # zipfile stops at each member's stated size, so the statement can be trusted.
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    total = sum(member.file_size for member in members)
    check_expansion(path.stat().st_size, total)
    for member in members:
        name = member.filename.lower()
        most = limits.WORKBOOK_TEXT_BYTES if "sharedstrings" in name else limits.WORKBOOK_PART_BYTES
        is_read_whole = name.endswith((".xml", ".rels")) and not re.search(r"worksheets/[^/]*$|pivot", name)
        if total > limits.WORKBOOK_UNPACKED_BYTES or (is_read_whole and member.file_size > most):
            raise FileRefused("The workbook is too large once unpacked. Save the table as CSV.")


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            with closing(book):
                yield book
    except FileRefused:
        raise
    except Exception as error:  # openpyxl has no exception of its own for a damaged file.
        if isinstance(error, DefusedXmlException) or isinstance(error.__cause__, DefusedXmlException):
            raise FileRefused("The workbook declares XML entities, which are refused.") from None
        raise FileRefused(f"The file cannot be read as an .xlsx workbook ({error}).") from None


def _rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    # Programs often state a sheet's size wrongly.
    sheet.reset_dimensions()
    for line, row in enumerate(sheet.iter_rows(), 1):
        if line > limits.WORKBOOK_ROWS:
            raise FileRefused(f"The sheet has more than {limits.WORKBOOK_ROWS:,} rows.")
        if any(cell.value is not None for cell in row[limits.COLUMNS :]):
            raise FileRefused(f"Line {line} has more than {limits.COLUMNS} columns.")
        if any(cells := [_shown(cell) for cell in row[: limits.COLUMNS]]):
            yield line, cells


def _shown(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, datetime):
        value = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
    if not isinstance(value, int | float):
        return str(value)
    if abs(value) >= 10**15:
        # Excel keeps 15 digits, so a longer account number is already damaged.
        return f"{value:.14E}"
    number, style = Decimal(f"{value:.15g}"), cell.number_format or ""
    if "%" in style and not re.search(r'["\\]%', style):
        return WorkbookNumber(f"{(number * 100).normalize():f}%")
    if number != number.to_integral_value():
        return WorkbookNumber(f"{number:f}")
    if number >= 0 and PADDED.fullmatch(style) and len(digits := f"{number:f}") <= style.count("0"):
        padded = iter(digits.zfill(style.count("0")))
        return "".join(next(padded) if mark == "0" else mark for mark in style.replace("\\", ""))
    return f"{number:f}"
