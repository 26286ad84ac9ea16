"""One table, shown on screen or streamed as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from django.http import StreamingHttpResponse
from django.urls import reverse
from django.utils import translation

from billing.metering.units import plain
from billing.money import dollars
from billing.services.common.bulk import batches
from billing.spreadsheets import as_text
from billing.templatetags import ratesite as filters

Row = Sequence[Any]
# Without it Excel reads UTF-8 as the local code page.
BYTE_ORDER_MARK = "\ufeff"
ON_SCREEN: dict[str, Any] = {
    "money": filters.money,
    "number": filters.quantity,
    "date": filters.day,
    "text": str,
}
IN_CSV: dict[str, Any] = {"money": dollars, "number": plain, "date": str, "text": as_text}


class Column(NamedTuple):
    title: str
    kind: str = "text"
    csv_only: bool = False

    @property
    def css(self) -> str:
        return {"text": "", "date": "nowrap"}.get(self.kind, "num")


@dataclass
class Link:
    text: str
    route: str
    pk: int

    def __str__(self) -> str:
        return self.text


class Cell(NamedTuple):
    column: Column
    text: str
    url: str


@dataclass
class Table:
    """Totals are for the screen alone: in a CSV they would spoil sorting, sums and imports."""

    columns: Sequence[Column]
    rows: Iterable[Row]
    totals: Row = ()

    def headings(self) -> list[Column]:
        return [column for column in self.columns if not column.csv_only]

    def body(self) -> list[list[Cell]]:
        return [self._cells(row) for row in self.rows]

    def footer(self) -> list[Cell]:
        if not self.totals:
            return []
        return self._cells(["Total", *[None] * (len(self.columns) - len(self.totals) - 1), *self.totals])

    def _cells(self, row: Row) -> list[Cell]:
        return [
            Cell(
                column,
                value if isinstance(value, str) else "" if value is None else ON_SCREEN[column.kind](value),
                reverse(value.route, args=[value.pk]) if isinstance(value, Link) else "",
            )
            for column, value in zip(self.columns, row, strict=True)
            if not column.csv_only
        ]


def download(name: str, table: Table) -> StreamingHttpResponse:
    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return StreamingHttpResponse(_chunks(table), content_type="text/csv; charset=utf-8", headers=headers)


def _chunks(table: Table) -> Iterator[str]:
    yield BYTE_ORDER_MARK + _lines([[column.title.replace("–", "-") for column in table.columns]])
    formats = [IN_CSV[column.kind] for column in table.columns]
    for rows in batches(table.rows, 1000):
        with translation.override("en"):
            text = _lines(
                ["" if value is None else write(value) for write, value in zip(formats, row, strict=True)]
                for row in rows
            )
        yield text


def _lines(rows: Iterable[Row]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()
