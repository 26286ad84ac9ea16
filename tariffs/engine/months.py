"""Charges that follow a period's length in months."""

from functools import lru_cache

from .errors import InputError, brief
from .inputs import Input
from .numbers import ZERO, Exact, exact
from .scope import Scope

SHORTEST_MONTH = 25
LONGEST_MONTH = 35
STANDARD_MONTH = 30
MOST_MONTHS = 120
# The unit of a charge that is stated for so many months.
PERIOD_WORDS = {1: "month", 2: "two months", 3: "quarter", 6: "half year", 12: "year"}

# A version gains these when one of its charges is per month, or tiered month by month.
CYCLE_MONTHS = Input(
    "cycle_months",
    "Months in a billing period",
    "integer",
    "Meses del período",
    tuple(map(str, range(1, 13))),
)
USE_BY_MONTH = Input(
    "use_by_month",
    "Use in each month, with spaces between",
    "text",
    "Consumo de cada mes, separado por espacios",
    measure="use_by_month",
)
# Billing gives a service without a meter its cycle under this name, which no tariff's input can have.
PRORATED_CYCLE = "prorated cycle"


@lru_cache(maxsize=1024)
def months_in(days: int, cycle_months: int) -> Exact:
    """The cycle's months while read dates only drift; otherwise by days."""
    if SHORTEST_MONTH * cycle_months <= days <= LONGEST_MONTH * cycle_months:
        return Exact(cycle_months)
    return Exact(days, STANDARD_MONTH)


def cycle_of(scope: Scope) -> int:
    """Where none is given, the whole number of months nearest to the period."""
    if scope.has(CYCLE_MONTHS.name):
        return int(CYCLE_MONTHS.clean(scope.given[CYCLE_MONTHS.name]))
    return max(1, ((scope.end - scope.start).days + STANDARD_MONTH // 2) // STANDARD_MONTH)


def months_of(scope: Scope) -> Exact:
    return months_in((scope.end - scope.start).days, cycle_of(scope))


def split_by_month(quantity: Exact, scope: Scope) -> list[Exact]:
    """The quantity in the proportions of each month's use. Empty when those are not known."""
    words = str(scope.given.get(USE_BY_MONTH.name) or "").split()
    uses = [use for use in map(exact, words[:MOST_MONTHS]) if use is not None and use >= ZERO]
    if len(uses) < len(words):
        raise InputError(f"{USE_BY_MONTH.name}: {brief(' '.join(words))} is not a list such as 80 78 385")
    total = sum(uses, ZERO)
    return [quantity * use / total for use in uses] if total else []
