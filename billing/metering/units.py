"""Units of what meters measure, converted exactly."""

from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from tariffs.engine.numbers import half_away

WATER, ENERGY, APPARENT_ENERGY = "gal", "kWh", "kVAh"

# A channel is named for its base unit. A CCF is 748 gallons, as rate schedules define it.
_GALLONS_PER_LITRE = 1 / Fraction("3.785411784")
_SIZES: dict[str, tuple[str, Fraction]] = {
    "gal": (WATER, Fraction(1)),
    "kgal": (WATER, Fraction(1000)),
    "cf": (WATER, Fraction("7.48")),
    "ccf": (WATER, Fraction(748)),
    "l": (WATER, _GALLONS_PER_LITRE),
    "m3": (WATER, 1000 * _GALLONS_PER_LITRE),
    "kWh": (ENERGY, Fraction(1)),
    "kVAh": (APPARENT_ENERGY, Fraction(1)),
}
UNIT_LABELS = {
    "gal": "gallons",
    "kgal": "thousand gallons",
    "cf": "cubic feet",
    "ccf": "CCF",
    "l": "liters",
    "m3": "cubic meters",
    "kWh": "kWh",
    "kVAh": "kVAh",
}
# A rate unit's channel, and the seconds in which one base unit makes a rate of one.
RATE_UNITS = {"gpm": (WATER, 60), "kW": (ENERGY, 3600), "kVA": (APPARENT_ENERGY, 3600)}


class UnitMismatch(ValueError):
    pass


def channel_of(unit: str) -> str:
    return _SIZES[unit][0]


def convert(quantity: Decimal | Fraction | int, unit: str, to: str) -> Fraction:
    return _converted(*quantity.as_integer_ratio(), unit, to)


# A run converts every period, and most are a few whole units.
@lru_cache(maxsize=4096)
def _converted(top: int, bottom: int, unit: str, to: str) -> Fraction:
    if unit == to:
        return Fraction(top, bottom)
    if channel_of(unit) != channel_of(to):
        raise UnitMismatch(f"{UNIT_LABELS[unit]} cannot be converted to {UNIT_LABELS[to]}.")
    size = _SIZES[unit][1]
    target = _SIZES[to][1]
    return Fraction(top * size.numerator * target.denominator, bottom * size.denominator * target.numerator)


def rounded(value: Fraction, places: int = 3) -> Decimal:
    """Half away from zero, for display and for totals that no charge depends on."""
    return Decimal(f"{half_away(value.numerator * 10**places, value.denominator)}E-{places}")


def plain(value: Decimal) -> str:
    """A number without trailing zeros or an exponent."""
    text = f"{value:f}"
    return text.rstrip("0").rstrip(".") if "." in text else text
