"""Text, identifiers, keywords, meter sizes and units."""

import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction

from ..errors import BadValue, quoted

INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\u200e\u200f\u2060\ufeff]")
SHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|#+)")
# Stands in for a workbook's formula that was never worked out.
NO_RESULT = "#FORMULA!"
# What databases and spreadsheets write for nothing. Only the first set is safe to take from text.
NO_TEXT = frozenset(
    ("\\N", "NULL", "(null)", "<null>", "<NULL>", "N/A", "n/a", "(blank)", "(none)", "-", "--")
)
NO_FIGURE = frozenset(("null", "na", "none", "nil", "blank", "nat"))
# How exports keep a spreadsheet from running a cell or dropping its zeros.
GUARDED = re.compile(r'="([^"]*)"|\'([=+\-@].*|\d+)', re.S)
ROUNDED_BY_EXCEL = re.compile(r"\d([.,]\d+)?E\+\d+", re.I)
YES = frozenset(("yes", "y", "true", "t", "1", "x", "si", "on"))
NO = frozenset(("no", "n", "false", "f", "0", "off"))
UNIT_SPELLINGS = {
    "gal": "gal gals gallon gallons usgal usgallon usgallons gl",
    "kgal": "kgal kgals kgallons kilogallons 1000gal 1000gals 1000gallons thousandgallons tgal",
    "cf": "cf ft3 cuft cubicft cubicfoot cubicfeet cft",
    "ccf": "ccf ccfs hcf 100cf 100ft3 100cuft 100cubicfeet hundredcubicfeet",
    "l": "l lt ltr liter liters litre litres",
    "m3": "m3 cum cbm cubicmeter cubicmeters cubicmetre cubicmetres kl kiloliters kilolitres",
    "kWh": "kwh kilowatthour kilowatthours",
    "kVAh": "kvah",
}
UNITS = {word: unit for unit, words in UNIT_SPELLINGS.items() for word in words.split()}
INCHES = re.compile(r"""\s*-?\s*(?:"|''|”|“|′′|inch(?:es)?|in\.?)""", re.I)
SIZE = re.compile(r"(?:(\d{1,3})[ -]+)?(\d{1,2})/([1-9]\d?)|\d{0,3}\.\d{1,6}|\d{1,3}", re.A)
SIZE_AS_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d{1,2}-[a-z]{3}|[a-z]{3}-\d{1,2}|\d+/\d+/\d+", re.I)


def text(cell: str) -> str:
    """One line, without what copying and exporting leave behind."""
    if cell.isalnum() and cell.isascii():
        return str(cell)
    cleaned = " ".join(INVISIBLE.sub("", unicodedata.normalize("NFC", cell)).split())
    if SHEET_ERROR.fullmatch(cleaned):
        raise BadValue(f"{quoted(cleaned)} is a spreadsheet error")
    if cleaned == NO_RESULT:
        raise BadValue("is a formula with no stored result; open the workbook in Excel and save it again")
    guarded = GUARDED.fullmatch(cleaned)
    return (guarded[1] or guarded[2] or "") if guarded else cleaned


def identifier(cell: str) -> str:
    if cell.isalnum() and cell.isascii():
        return str(cell)
    cleaned = unicodedata.normalize("NFKC", text(cell))
    if ROUNDED_BY_EXCEL.fullmatch(cleaned):
        raise BadValue(f"{quoted(cleaned)} has lost digits in a spreadsheet; format the column as text")
    return cleaned


def squash(cell: str) -> str:
    """Only the letters and digits, so that `Single-Family` and `single_family` compare equal."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", cell).casefold()))


def keyword(cell: str, choices: Iterable[str]) -> str:
    choices = list(choices)
    if cell in choices:
        return cell
    matches = [choice for choice in choices if squash(choice) == squash(cell)]
    # Squashing would make 1.2 of 12.
    if len(matches) != 1 or squash(cell).isdigit():
        raise BadValue(f"{quoted(cell)} is not one of {', '.join(choices)}")
    return matches[0]


def yes_or_no(cell: str) -> bool:
    word = squash(cell)
    if word not in YES and word not in NO:
        raise BadValue(f"{quoted(cell)} is neither yes nor no")
    return word in YES


def unit_or_none(cell: str) -> str | None:
    """Itron adds the commodity, as in CF_WAT."""
    return UNITS.get(squash(cell).removesuffix("water").removesuffix("wat"))


def unit(cell: str) -> str:
    if found := unit_or_none(cell):
        return found
    raise BadValue(f"{quoted(cell)} is not a known unit; use one of {', '.join(UNIT_SPELLINGS)}")


def inches(cell: str) -> Fraction | None:
    spaced = re.sub(r"(?<=\d)(?=[¼-¾⅛-⅞])", " ", cell)
    plain = unicodedata.normalize("NFKC", spaced).replace("\u2044", "/").replace("–", "-").replace(",", ".")
    # A 5/8 x 3/4 meter is a 5/8 meter with wider connections.
    plain = re.sub(r"^5/8\s*[x×]\s*(3/4|1/2)$", "5/8", INCHES.sub("", plain).strip(), flags=re.I)
    match = SIZE.fullmatch(plain)
    if not match:
        return None
    return int(match[1] or 0) + Fraction(int(match[2]), int(match[3])) if match[2] else Fraction(plain)


def size(cell: str, choices: Iterable[str]) -> str:
    """The choice that is the same number of inches."""
    choices, wanted = list(choices), inches(cell)
    for choice in choices:
        if choice == cell or (wanted is not None and inches(choice) == wanted):
            return choice
    if SIZE_AS_DATE.fullmatch(cell):
        raise BadValue(f"{quoted(cell)} is a size that a spreadsheet made a date; format the column as text")
    return keyword(cell, choices)
