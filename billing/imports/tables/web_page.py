"""The rows of a web page's tables, which many programs save as .xls. A row's number stands for its line."""

from collections.abc import Iterator
from html.parser import HTMLParser
from itertools import islice

from .. import limits
from ..errors import FileRefused
from ..source import CHUNK, Source
from .grids import Copied, Row


class WebPage(Copied):
    description = "A web page's table"

    def __init__(self, source: Source) -> None:
        self.source = source

    def top(self, count: int) -> list[Row]:
        return list(islice(self.read(), count))

    def read(self) -> Iterator[Row]:
        parser = _Rows()
        with self.source.text() as file:
            while chunk := file.read(CHUNK):
                parser.feed(chunk)
                yield from parser.take()
                if len(parser.rawdata) > limits.LINE_BYTES:
                    raise FileRefused("The web page has a tag or comment that is never closed.")
        parser.end_row()
        yield from parser.take()


class _Rows(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self._done: list[Row] = []
        self._cells: list[str] = []
        self._open: int | None = None
        self._count = 0

    def take(self) -> list[Row]:
        done, self._done = self._done, []
        return done

    def end_row(self) -> None:
        if self._cells:
            self._count += 1
            self._done.append((self._count, [" ".join(cell.split()) for cell in self._cells]))
        self._cells = []
        self._open = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.end_row()
        elif tag in ("td", "th"):
            given = {name: value or "" for name, value in attrs}
            if given.get("rowspan", "1") != "1" and self._count and tag == "td":
                raise FileRefused(
                    "The web page's table has cells merged across rows. Save it as .xlsx or CSV."
                )
            span = given.get("colspan", "")
            self._open = len(self._cells)
            self._cells += [""] * (max(1, int(span)) if span.isdecimal() and len(span) < 4 else 1)
            if len(self._cells) > limits.COLUMNS:
                raise FileRefused(f"The file has more than {limits.COLUMNS} columns.")
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("tr", "table"):
            self.end_row()
        elif tag in ("td", "th"):
            self._open = None

    def handle_data(self, data: str) -> None:
        if self._open is not None and len(self._cells[self._open]) < limits.LINE_BYTES:
            self._cells[self._open] += data
