"""Rows of an .xlsx workbook, as the text that Excel shows."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime, time, timedelta
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl
from defusedxml import DefusedXmlException

from .. import limits
from ..errors import FileRefused, quoted
from ..source import CHUNK, Source, check_expansion
from ..values.numbers import WorkbookNumber
from ..values.words import NO_RESULT
from .grids import Copied, Row

PADDED = re.compile(r"0[0\\ -]*0")
FORMULA = re.compile(rb"<(\w+:)?f[ >/]")


class Sheet(Copied):
    def __init__(self, source: Source, name: str, top: list[Row], *, hidden: bool = False) -> None:
        self.source, self.name, self._top = source, name, top
        self.hidden = hidden
        self.description = f"Workbook, sheet {quoted(name)}"

    @classmethod
    def candidates(cls, source: Source, wanted: str, count: int) -> list["Sheet"]:
        sheets = cls.all_of(source, count)
        chosen = [sheet for sheet in sheets if sheet.name.lower() == wanted.lower()] if wanted else sheets
        if not chosen:
            names = [sheet.name for sheet in sheets]
            cause = f"The workbook has no sheet {quoted(wanted)}; it has {', '.join(map(quoted, names))}."
            raise FileRefused(cause, option="sheet", choices=names)
        return chosen

    @classmethod
    def all_of(cls, source: Source, count: int) -> list["Sheet"]:
        _check_sizes(source.path)
        with _opened(source.path) as book:
            return [
                cls(
                    source,
                    sheet.title,
                    list(islice(_rows(sheet), count)),
                    hidden=sheet.sheet_state != "visible",
                )
                for sheet in book.worksheets
            ]

    def top(self, count: int) -> list[Row]:
        return self._top[:count]

    def read(self) -> Iterator[Row]:
        with _opened(self.source.path) as book:
            if not _has_formulas(self.source.path):
                yield from _rows(book[self.name])
                return
            with _opened(self.source.path, data_only=False) as formulas:
                # A program that cannot calculate stores zero, and asks Excel to work it out on opening.
                yield from _rows(
                    book[self.name], formulas[self.name], zero_is_unsure=_asks_to_calculate(self.source.path)
                )


def _has_formulas(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        for name in (name for name in archive.namelist() if "worksheets/" in name):
            with archive.open(name) as member:
                tail = b""
                while chunk := member.read(CHUNK):
                    if FORMULA.search(tail + chunk):
                        return True
                    tail = chunk[-20:]
    return False


def _asks_to_calculate(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        names = (name for name in archive.namelist() if name.endswith("workbook.xml"))
        return any(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name)) for name in names)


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
def _opened(path: Path, *, data_only: bool = True) -> Iterator[Any]:
    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)
            with closing(book):
                yield book
    except FileRefused:
        raise
    except Exception as error:  # openpyxl has no exception of its own for a damaged file.
        if isinstance(error, DefusedXmlException) or isinstance(error.__cause__, DefusedXmlException):
            raise FileRefused("The workbook declares XML entities, which are refused.") from None
        raise FileRefused(f"The file cannot be read as an .xlsx workbook ({error}).") from None


def _rows(sheet: Any, formulas: Any = None, *, zero_is_unsure: bool = False) -> Iterator[Row]:
    # Programs often state a sheet's size wrongly.
    sheet.reset_dimensions()
    if formulas:
        formulas.reset_dimensions()
    written = formulas.iter_rows() if formulas else None
    for line, row in enumerate(sheet.iter_rows(), 1):
        if line > limits.WORKBOOK_ROWS:
            raise FileRefused(f"The sheet has more than {limits.WORKBOOK_ROWS:,} rows.")
        if any(cell.value is not None for cell in row[limits.COLUMNS :]):
            raise FileRefused(f"Line {line} has more than {limits.COLUMNS} columns.")
        cells = [_shown(cell) for cell in row[: limits.COLUMNS]]
        for place, source in enumerate(next(written)[: len(cells)] if written else ()):
            is_missing = row[place].value is None and row[place].data_type != "str"
            if source.data_type == "f" and (is_missing or (zero_is_unsure and row[place].value == 0)):
                cells[place] = NO_RESULT
        if any(cells):
            yield line, cells


def _shown(cell: Any) -> str:
    value = cell.value
    return shown(value, cell.number_format or "") if isinstance(value, int | float) else shown(value)


def shown(value: Any, style: str = "") -> str:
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
    number = Decimal(f"{value:.15g}")
    if "%" in style and not re.search(r'["\\]%', style):
        return WorkbookNumber(f"{(number * 100).normalize():f}%")
    if number != number.to_integral_value():
        return WorkbookNumber(f"{number:f}")
    if number >= 0 and PADDED.fullmatch(style) and len(digits := f"{number:f}") <= style.count("0"):
        padded = iter(digits.zfill(style.count("0")))
        return "".join(next(padded) if mark == "0" else mark for mark in style.replace("\\", ""))
    return f"{number:f}"
