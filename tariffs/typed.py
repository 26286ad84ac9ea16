"""Figures and units as people type them: $5.41, 50%, 2,000, "gallons"."""

import re
from typing import NamedTuple

from tariffs.engine.numbers import Exact, exact, exact_text

LITER = Exact(10**9, 3_785_411_784)
GALLONS_IN = {
    "gal": Exact(1),
    "kgal": Exact(1000),
    "cf": Exact(748, 100),
    "ccf": Exact(748),
    "l": LITER,
    "m3": 1000 * LITER,
}
UNIT_SPELLINGS = {
    "gal": "gal, gals, gallon, gallons",
    "kgal": "kgal, kgals, thousand gallons, 1000 gallons, 1000 gal",
    "cf": "cf, cu ft, cubic foot, cubic feet",
    "ccf": "ccf, hcf, hundred cubic feet, 100 cubic feet, 100 cf, 100 cu ft",
    "l": "l, liter, liters",
    "m3": "m3, cubic meter, cubic meters",
    "kWh": "kwh, kilowatt hour, kilowatt hours",
    "gpm": "gpm, gallons a minute, gallons per minute",
    "kVA": "kva",
    "kW": "kw",
}
_UNITS = {spelling: code for code, spellings in UNIT_SPELLINGS.items() for spelling in spellings.split(", ")}
_FIGURE = re.compile(
    r"(-?) ?(\$?) ?(-?)([0-9]{1,3}(?:,[0-9]{3})+(?:\.[0-9]*)?|[0-9]+\.?[0-9]*|\.[0-9]+) ?(.*)"
)


class Figure(NamedTuple):
    # Plain digits, with the decimals that were typed.
    number: str
    # `$`, `%`, `times`, a unit's code, or empty.
    mark: str = ""

    @property
    def value(self) -> Exact:
        return exact(self.number) or Exact(0)

    def in_unit(self, unit: str) -> str | None:
        """None if it is marked as something that cannot be put in that unit."""
        if self.mark in ("", unit):
            return self.number
        if self.mark in GALLONS_IN and unit in GALLONS_IN:
            return exact_text(self.value * GALLONS_IN[self.mark] / GALLONS_IN[unit])
        return None


def unit_code(text: str) -> str | None:
    words = " ".join(re.sub(r"[.,]", "", text.lower()).replace("-", " ").split())
    return _UNITS.get(words.removeprefix("per "))


def read_figure(text: str) -> Figure | None:
    """None for anything but one figure, such as a formula."""
    if not (found := _FIGURE.fullmatch(" ".join(text.replace("\N{MINUS SIGN}", "-").split())[:60])):
        return None
    before, dollars, after, digits, rest = found.groups()
    number = (before or after) + re.sub(r"^0+(?=\d)|\.$", "", "0" + digits.replace(",", ""))
    if (value := exact(number)) is None or (dollars and rest):
        return None
    word = rest.lower()
    if word in ("¢", "cents"):
        return Figure(exact_text(value / 100), "$")
    marks = {"": dollars, "%": "%", "percent": "%", "x": "times", "times": "times"}
    mark = marks.get(word, unit_code(word))
    return None if mark is None else Figure(number, mark)
