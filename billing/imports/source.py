"""A file's bytes: unpacked, within the limits, and readable more than once."""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import IO, TextIO

from tariffs.encodings import NOT_WESTERN

from . import limits
from .errors import FileRefused, quoted

CHUNK = 1 << 20
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
OTHER_FILES = {
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}
OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
BANK_FILES = {
    re.compile(r"\s*01,[^\n]*/\s*(88,[^\n]*\n)*02,"): "a bank's BAI2 statement",
    re.compile(r"\s*OFXHEADER|.{0,500}<OFX>", re.S): "a bank's OFX or QFX statement",
    re.compile(r"101[ 0-9]{10}.{10}[0-9]{6}[ 0-9]{4}.094101"): "a NACHA file of ACH entries",
    re.compile(r"\s*!Type:"): "a QIF file",
    re.compile(r".{0,200}:20:.*?\n:25:", re.S): "a bank's MT940 statement",
    re.compile(r".{0,500}urn:iso:std:iso:20022", re.S): "a bank's ISO 20022 message",
}
WEB_PAGE = re.compile(r"\s*(<.*?)?<(html|table)[\s>]", re.I | re.S)
NOT_DATA = re.compile(
    r"(^|/)(read.?me|manifest|licen[sc]e|[.~])[^/]*$|\.(pdf|docx?|png|jpe?g|gif|md5?|sha\d*|log|ini|db|xsd|css)$",
    re.I,
)
DEEPEST_PACKING = 3
DAMAGED = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)
DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


class Source:
    def __init__(self, path: Path, *, scratch: Path, encoding: str = "", member: str = "") -> None:
        self.path, self.scratch, self._encoding = path, scratch, encoding
        self.is_workbook = False
        # An .xls or .ods, which another library reads.
        self.is_other_workbook = False
        self.left_out: list[str] = []
        self._member = member
        try:
            self._packed_size = path.stat().st_size
            _check_size(self._packed_size)
            for depth in range(DEEPEST_PACKING):
                if not self._unpack(self.scratch / f"unpacked{depth}"):
                    break
        except DAMAGED as error:
            raise FileRefused(f"The file is damaged and cannot be unpacked ({error}).") from None
        except OSError as error:
            raise FileRefused(f"Cannot read {path}: {error.strerror}.") from None
        for signature, what in OTHER_FILES.items():
            if self._first_bytes().startswith(signature):
                raise FileRefused(f"The file is {what}. Save the table as .xlsx or CSV.")

    @cached_property
    def is_web_page(self) -> bool:
        """As many programs' "Excel" files are."""
        return (
            not self.is_workbook
            and "<feed" not in self.head[:2000]
            and bool(WEB_PAGE.match(self.head[:50_000]))
        )

    def refuse_other_formats(self) -> None:
        top = "" if self.is_workbook else self.head[:2000]
        for pattern, what in BANK_FILES.items():
            if pattern.match(top):
                raise FileRefused(
                    f"The file is {what}, which cannot be imported. Ask for CSV with account numbers."
                )
        if "schemas-microsoft-com:office:spreadsheet" in top and "<Workbook" in top:
            raise FileRefused("The file is an Excel 2003 XML spreadsheet. Save the table as .xlsx or CSV.")

    def _first_bytes(self) -> bytes:
        with self.path.open("rb") as file:
            return file.read(4096)

    def _unpack(self, target: Path) -> bool:
        """False once there is nothing more to unpack."""
        first = self._first_bytes()
        if first.startswith(b"\x1f\x8b"):
            with gzip.open(self.path) as packed:
                self._copy(packed, target)
            return True
        if first.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(self.path) as archive:
                names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/", name)]
                self.is_other_workbook = {"mimetype", "content.xml"} <= set(names)
                self.is_workbook = self.is_other_workbook or "[Content_Types].xml" in names
                if not self.is_workbook:
                    with archive.open(self._choose(names)) as member:
                        self._copy(member, target)
            return not self.is_workbook
        self.is_workbook = self.is_other_workbook = first.startswith(OLD_WORKBOOK)
        return False

    def _choose(self, names: list[str]) -> str:
        data = [name for name in names if not NOT_DATA.search(name)] or names
        wanted = [self._member] if self._member in names else data
        if not wanted:
            raise FileRefused("The zip is empty.")
        if len(wanted) > 1:
            cause = f"The zip holds several files: {', '.join(map(quoted, data[:10]))}."
            raise FileRefused(cause, option="member", advice="Choose one with --member.", choices=data[:100])
        self.left_out += [name for name in names if name != wanted[0]][:10]
        return wanted[0]

    def _copy(self, packed: IO[bytes] | gzip.GzipFile, target: Path) -> None:
        with target.open("wb") as file:
            while chunk := packed.read(CHUNK):
                file.write(chunk)
                _check_size(file.tell())
                check_expansion(self._packed_size, file.tell())
        self.path = target

    @cached_property
    def encoding(self) -> str:
        first = self._first_bytes()
        marked = next((name for mark, name in MARKS if first.startswith(mark)), "")
        if not (marked or self._encoding) and first.count(0) > len(first) // 3:
            marked = "utf-16-le" if first[1::2].count(0) > first[::2].count(0) else "utf-16-be"
        declared = DECLARED_ENCODING.match(first)
        name = marked or self._encoding or (declared[1].decode() if declared else "")
        if name:
            try:
                io.TextIOWrapper(io.BytesIO(), encoding=name)
            except LookupError:
                raise FileRefused(f"{name!r} is not a text encoding.", option="encoding") from None
        line = self._first_undecodable_line(name or "utf-8")
        if not line:
            return name or "utf-8"
        if not name and self._is_western():
            return "cp1252"
        raise FileRefused(
            f"Line {line} is not {name or 'UTF-8 or Windows-1252'} text, or the file mixes encodings.",
            option="encoding",
            advice="Save it as UTF-8, or name its encoding, as in --encoding cp1251.",
        )

    def _pieces(self, encoding: str, errors: str = "strict") -> Iterator[str]:
        with self.path.open(encoding=encoding, errors=errors) as file:
            while piece := file.read(CHUNK):
                yield piece

    def _first_undecodable_line(self, encoding: str) -> int:
        try:
            for _ in self._pieces(encoding):
                pass
        except UnicodeDecodeError:
            line = 1
            for piece in self._pieces(encoding, "replace"):
                before, found, _ = piece.partition("\ufffd")
                line += before.count("\n")
                if found:
                    break
            return line
        except UnicodeError:
            return 1
        return 0

    def _is_western(self) -> bool:
        pieces = self._pieces("cp1252", "replace")
        return not any("\ufffd" in piece or NOT_WESTERN.search(piece) for piece in pieces)

    @cached_property
    def head(self) -> str:
        """Enough of the text to tell its format."""
        with self.text() as file:
            head = file.read(200_000)
        if not head.strip():
            raise FileRefused("The file is empty.")
        return head

    @cached_property
    def line_count(self) -> int:
        count, unbroken = 1, 0
        for piece in self._pieces(self.encoding):
            lengths = [len(line) for line in piece.split("\n")]
            lengths[0] += unbroken
            count, unbroken = count + len(lengths) - 1, lengths[-1]
            if max(lengths) > limits.LINE_BYTES:
                raise FileRefused(f"The file has a line of more than {limits.LINE_BYTES:,} characters.")
            if count > limits.ROWS + 2:
                raise FileRefused(f"The file has more than {limits.ROWS:,} rows. Split it.")
        return count

    def text(self) -> TextIO:
        return self.path.open(encoding=self.encoding)


def _check_size(size: int) -> None:
    if size > limits.FILE_BYTES:
        raise FileRefused(f"The file is larger than {limits.FILE_BYTES // limits.MB:,} MB. Split it.")


def check_expansion(packed: int, unpacked: int) -> None:
    if unpacked > max(limits.EXPANSION_FREE_BYTES, packed * limits.EXPANSION):
        raise FileRefused(f"The file unpacks to more than {limits.EXPANSION} times its size.")
