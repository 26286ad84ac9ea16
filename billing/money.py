"""Money is whole cents in the database and Decimal in code."""

from collections.abc import Mapping
from decimal import Decimal
from typing import TypeVar

from tariffs.engine.numbers import dollars

Key = TypeVar("Key")


def to_cents(amount: Decimal) -> int:
    """Refuses a fraction of a cent, because rounding here would hide a fault."""
    cents = amount.scaleb(2)
    if not cents.is_finite() or cents != cents.to_integral_value():
        raise ValueError(f"{amount} is not a whole number of cents.")
    return int(cents)


def format_money(cents: int) -> str:
    return f"{'-' if cents < 0 else ''}${dollars(abs(cents)):,}"


def pro_rata(cents: int, weights: Mapping[Key, int]) -> dict[Key, int]:
    """Share out whole cents. The odd ones go to the largest remainders, and among equals to the first."""
    whole = sum(weights.values())
    parts = {key: divmod(cents * weight, whole) for key, weight in weights.items()}
    odd = cents - sum(part for part, _ in parts.values())
    ranked = sorted(parts, key=lambda key: -parts[key][1])
    return {key: parts[key][0] + (rank < odd) for rank, key in enumerate(ranked)}
