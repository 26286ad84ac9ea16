"""Numbers, where `1,234` and `1.234` are read by what the rest of the file shows."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import cached_property

from ..errors import BadValue, FileRefused, quoted
from ..options import CENTS, COMMA, POINT
from . import words

PARTS = re.compile(
    r"(?P<open>\()?(?P<sign>[-+])? ?(?P<currency>US\$|USD|\$)? ?(?P<late_sign>-)?(?P<late_open>\()?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)(?P<exponent>[eE][-+]?\d{1,2})?"
    r" ?(?:USD|\$)?(?P<close>\))?(?P<minus>-)? ?(?P<suffix>[A-Za-z%][A-Za-z3. ]*)?",
    re.A,
)
SPELLINGS = {
    POINT: re.compile(r"(\d*|[1-9]\d{0,2}(?:([, '])\d{3})(?:\2\d{3})*)(?:\.(\d*))?", re.A),
    COMMA: re.compile(r"(\d*|[1-9]\d{0,2}(?:([. '])\d{3})(?:\2\d{3})*)(?:,(\d+))?", re.A),
}
PLAIN_DECIMAL = re.compile(r"\d{1,15}\.(?:\d\d?|\d{4,12})", re.A)
PADDED_AMOUNT = re.compile(r"[-+]?0\d{2,}[-+]?", re.A)
LARGEST = Decimal(10) ** 15
# What meters and head-end systems send in place of a value: the top of a 32-bit register.
ERROR_NUMBERS = frozenset(map(Decimal, (2**32 - 1, 2**32 - 2, 2**31 - 1)))
ERROR_WORDS = frozenset(("error", "err", "fault", "nan", "null", "noread", "invalid"))


class WorkbookNumber(str):
    """A number that a workbook stored as a number, so that its point is a decimal point."""


def ask_if_cents(why: str, value: Decimal) -> FileRefused:
    return FileRefused(
        f"{why}, and could be dollars (${value:,.2f}) or cents (${value / 100:,.2f}).",
        option="amounts",
        advice="Say which with --amounts dollars or --amounts cents.",
    )


def _split(cell: str) -> re.Match[str] | None:
    plain = unicodedata.normalize("NFKC", words.text(cell))
    return PARTS.fullmatch(plain.replace("\u2212", "-").replace("–", "-").replace("’", "'"))


def _meanings(parts: re.Match[str]) -> dict[str, Decimal]:
    meanings = {}
    for mark, spelling in SPELLINGS.items():
        match = spelling.fullmatch(parts["digits"])
        # Nobody groups thousands before an exponent.
        if match and not (match[2] and parts["exponent"]):
            whole = re.sub(r"\D", "", match[1]) or "0"
            meanings[mark] = Decimal(f"{whole}.{match[3] or ''}{parts['exponent'] or ''}")
    return meanings


class Numbers:
    """Reads one file's numbers. `cells` lists them all, and is called only if one needs the others."""

    def __init__(
        self,
        *,
        decimal: str = "",
        usual: str = "",
        cells: Callable[[], Iterable[tuple[int, str]]] = tuple,
        amounts: str = "",
    ) -> None:
        self.amounts = amounts
        self._given, self._usual, self._cells = decimal, usual, cells

    def plain(self, cell: str) -> Decimal:
        value, suffix = self._read(cell)
        if suffix:
            raise BadValue(f"{quoted(cell)} is not a number")
        return value

    def percent(self, cell: str) -> Decimal:
        return self.plain(cell.removesuffix("%") if cell.endswith("%") else cell)

    def whole(self, cell: str) -> int:
        value = self.plain(cell)
        if value != value.to_integral_value():
            raise BadValue(f"{quoted(cell)} is not a whole number")
        return int(value)

    def cents(self, cell: str) -> int:
        value, suffix = self._read(cell)
        if suffix.upper() == "CR" and value >= 0:
            value = -value
        elif suffix:
            raise BadValue(f"{quoted(cell)} is not an amount of money")
        if self.amounts == CENTS:
            if value != value.to_integral_value() or re.search(r"[.,]\d\d?(?!\d)", cell):
                raise BadValue(f"{quoted(cell)} has a decimal point, in a file of amounts in cents")
            return int(value)
        if value and not self.amounts and PADDED_AMOUNT.fullmatch(words.text(cell)):
            raise ask_if_cents(f"Amounts such as {quoted(cell)} have no decimal point", abs(value))
        if value * 100 != (value * 100).to_integral_value():
            raise BadValue(f"{quoted(cell)} has a fraction of a cent")
        return int(value * 100)

    def metered(self, cell: str) -> tuple[Decimal, str]:
        """A meter's value, and the unit written after it, if any."""
        if cell.isdigit() and len(cell) < 10 and cell.isascii():
            return Decimal(cell), ""
        if not cell[:1].isdigit() and words.squash(cell) in ERROR_WORDS:
            raise BadValue(f"{quoted(cell)} is an error marker, not a value")
        value, suffix = self._read(cell)
        if value in ERROR_NUMBERS:
            raise BadValue(f"{quoted(cell)} is an error marker, not a value")
        if value < 0:
            raise BadValue(f"{quoted(cell)} is negative")
        return value, words.unit(suffix) if suffix else ""

    def _read(self, cell: str) -> tuple[Decimal, str]:
        if self._given != COMMA and PLAIN_DECIMAL.fullmatch(cell):
            return Decimal(cell), ""
        parts = _split(cell)
        meanings = _meanings(parts) if parts else {}
        if not parts or not meanings or bool(parts["open"] or parts["late_open"]) != bool(parts["close"]):
            raise BadValue(f"{quoted(cell)} is not a number")
        if isinstance(cell, WorkbookNumber) or meanings.get(POINT) == meanings.get(COMMA):
            mark = POINT
        else:
            mark = self._given or self._mark
            if not mark and len(meanings) == 2:
                raise FileRefused(
                    f"Numbers such as {quoted(cell)} could mean {meanings[POINT]:f} or {meanings[COMMA]:f}.",
                    option="decimal",
                    advice="Name the decimal mark with --decimal point or --decimal comma.",
                )
            mark = mark or next(iter(meanings))
        if mark not in meanings:
            raise BadValue(f"{quoted(cell)} is not a number in a file with a decimal {mark}")
        if meanings[mark] >= LARGEST:
            raise BadValue(f"{quoted(cell)} is too large")
        negative = parts["sign"] == "-" or parts["late_sign"] or parts["close"] or parts["minus"]
        return -meanings[mark] if negative else meanings[mark], (parts["suffix"] or "").strip()

    @cached_property
    def _mark(self) -> str:
        votes: Counter[str] = Counter()
        examples: dict[str, str] = {}
        proved = set()
        for line, cell in self._cells():
            if cell.isdigit() or isinstance(cell, WorkbookNumber):
                continue
            if PLAIN_DECIMAL.fullmatch(cell):
                mark = POINT
            elif (parts := _split(cell)) and (meanings := _meanings(parts)):
                if len(meanings) == 2:
                    votes["either"] += meanings[POINT] != meanings[COMMA]
                    continue
                (mark,) = meanings
                # A slip of the finger can make 1,23 of 1,234; it does not make 1.234,5 or 0,125.
                if re.search(r"[.,].*[.,]|[.,]\d{3}$", parts["digits"]):
                    proved.add(mark)
            else:
                continue
            votes[mark] += 1
            if mark not in examples:
                examples[mark] = f"{quoted(cell)} on line {line}"
        if len(examples) == 2 and not (
            self._usual and votes[self._usual] * 2 >= votes.total() - votes["either"]
        ):
            raise FileRefused(
                f"The file has both decimal points ({examples[POINT]}) and commas ({examples[COMMA]}).",
                option="decimal",
                advice="Name the right one with --decimal point or --decimal comma.",
            )
        if len(examples) != 1:
            return self._usual
        (mark,) = examples
        needed = votes["either"] if self._usual else votes["either"] // 10
        return mark if mark == self._usual or mark in proved or votes[mark] > needed else ""
