"""Rows of an Excel 97-2003 or OpenDocument workbook. Their number formats are not read."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from .. import limits
from ..errors import FileRefused
from ..source import Source, check_expansion
from .grids import Row
from .workbook import Sheet, shown

# The library reads a formula that failed, or has no result, as an empty cell.
_ODS_FORMULA = re.compile(rb"<table:table-cell\b[^>]*\btable:formula=[^>]*>")
_ODS_REPEAT = re.compile(
    rb'number-(?:rows|columns)-repeated="(\d{4,})"[^>]*?(?:office:value|>\s*<table:table-cell[^>]*office:value)'
)


class OtherSheet(Sheet):
    @classmethod
    def all_of(cls, source: Source, count: int) -> list[Sheet]:
        _check(source)
        with _opened(source) as book:
            return [
                cls(
                    source,
                    each.name,
                    list(islice(_rows(book, each.name), count)),
                    hidden=each.visible != SheetVisibleEnum.Visible,
                )
                for each in book.sheets_metadata
                if each.typ == SheetTypeEnum.WorkSheet
            ]

    def read(self) -> Iterator[Row]:
        with _opened(self.source) as book:
            yield from _rows(book, self.name)


def _check(source: Source) -> None:
    """These workbooks are read into memory whole."""
    size = source.path.stat().st_size
    content = b""
    with source.path.open("rb") as file:
        is_zip = file.read(2) == b"PK"
    if is_zip:
        with zipfile.ZipFile(source.path) as archive:
            packed, size = size, sum(member.file_size for member in archive.infolist())
            check_expansion(packed, size)
            content = archive.read("content.xml") if size <= limits.WORKBOOK_TEXT_BYTES else b""
    if size > limits.WORKBOOK_TEXT_BYTES or _ODS_REPEAT.search(content):
        raise FileRefused("The workbook is too large once unpacked. Save the table as CSV.")
    for cell in _ODS_FORMULA.findall(content):
        if b"office:value-type" not in cell or b'value-type="error"' in cell:
            raise FileRefused(
                "The workbook has a formula that failed or has no stored result. Fix it and save again."
            )


@contextmanager
def _opened(source: Source) -> Iterator[CalamineWorkbook]:
    try:
        with source.path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            yield book
    except (FileRefused, GeneratorExit, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A damaged file can make the library panic, which is no Exception.
        cause = f"The workbook is damaged or has a password ({error}). Save the table as .xlsx or CSV."
        raise FileRefused(cause) from None


def _rows(book: CalamineWorkbook, name: str) -> Iterator[Row]:
    for line, row in enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False), 1):
        if any(cell != "" for cell in row[limits.COLUMNS :]):
            raise FileRefused(f"Line {line} has more than {limits.COLUMNS} columns.")
        if any(cells := [shown(cell) for cell in row[: limits.COLUMNS]]):
            yield line, cells
