"""How much water a meter of each size can pass."""

from fractions import Fraction
from functools import lru_cache

# Gallons a minute by size in inches: the usual highest safe flow of the common kinds of meter.
MOST_GPM = {
    Fraction(5, 8): 20,
    Fraction(3, 4): 30,
    Fraction(1): 50,
    Fraction(3, 2): 100,
    Fraction(2): 160,
    Fraction(3): 450,
    Fraction(4): 1000,
    Fraction(6): 2000,
    Fraction(8): 3500,
    Fraction(10): 5500,
}
GPM_A_SQUARE_INCH = 55
MINUTES_A_DAY = 1440
# No meter is suspect below this.
LEAST_GALLONS_A_DAY = min(MOST_GPM.values()) * MINUTES_A_DAY


@lru_cache(maxsize=64)
def most_gpm(inches: Fraction) -> int:
    """A size between two listed ones counts as the larger."""
    listed = (gpm for size, gpm in MOST_GPM.items() if inches <= size)
    return next(listed, int(inches * inches * GPM_A_SQUARE_INCH))
