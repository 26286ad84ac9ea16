"""Exact numbers: reading, rounding and showing them."""

import numbers
import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fractions import Fraction as Exact
else:
    # The standard library's Fraction, compiled: about ten times as fast.
    from quicktions import Fraction as Exact

ZERO, ONE, HUNDRED = Exact(0), Exact(1), Exact(100)
LARGEST = 10**15
DECIMAL = re.compile(r"[+-]?(?:\d{1,30}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][+-]?\d{1,2})?", re.ASCII)
RATIO = re.compile(r"[+-]?\d{1,60}/[1-9]\d{0,59}", re.ASCII)


def exact(value: object) -> Exact | None:
    """None for what is not a number of a sensible size. Floats are not exact, so they are refused."""
    if isinstance(value, str):
        return _read(value) if len(value) < 130 else None
    if isinstance(value, Decimal):
        return exact(str(value))
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        number = Exact(int(value.numerator), int(value.denominator))
        return number if abs(number) < LARGEST and number.denominator < 10**60 else None
    return None


def from_text(text: str) -> Exact:
    """Never `Exact(text)`: on one digit, quicktions 1.24 overwrites the interpreter's shared zero byte."""
    return Exact(*Fraction(text).as_integer_ratio())


@lru_cache(maxsize=4096)
def _read(text: str) -> Exact | None:
    text = text.strip()
    if not (DECIMAL.fullmatch(text) or RATIO.fullmatch(text)):
        return None
    number = from_text(text)
    return number if abs(number) < LARGEST else None


def half_away(top: int, bottom: int) -> int:
    """`top / bottom` as a whole number, halves going away from zero. `bottom` is above zero."""
    return (2 * top + bottom) // (2 * bottom) if top >= 0 else -((bottom - 2 * top) // (2 * bottom))


def scaled(value: Exact, scale: int) -> int:
    return half_away(value.numerator * scale, value.denominator)


def digits(value: Exact, most: int, least: int = 0, grouping: str = "") -> str:
    """Rounded to `most` decimals, without the trailing zeros past `least`."""
    return _digits(value.numerator, value.denominator, most, least, grouping)


@lru_cache(maxsize=8192)
def _digits(top: int, bottom: int, most: int, least: int, grouping: str) -> str:
    scale = 10**most
    units = half_away(abs(top) * scale, bottom)
    whole, rest = divmod(units, scale)
    decimals = str(rest).zfill(most).rstrip("0").ljust(least, "0")
    text = f"{whole:{grouping}}.{decimals}" if decimals else f"{whole:{grouping}}"
    return "-" + text if top < 0 and units else text


def shown(value: Exact) -> str:
    return _digits(value.numerator, value.denominator, 4, 0, ",")


def money(value: Exact, most: int = 6) -> str:
    text = _digits(value.numerator, value.denominator, most, 2, ",")
    return "-$" + text[1:] if text[0] == "-" else "$" + text


def exact_text(value: Exact) -> str:
    """Text that reads back as the same number: decimal where that is possible, else "a/b"."""
    return digits(value, 12) if 10**12 % value.denominator == 0 else str(value)


def dollars(cents: int) -> Decimal:
    return Decimal(f"{cents}e-2")
