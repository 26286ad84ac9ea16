"""Money is whole cents in the database and Decimal in code."""

from decimal import Decimal

from tariffs.engine.numbers import dollars


def to_cents(amount: Decimal) -> int:
    """Refuses a fraction of a cent, because rounding here would hide a fault."""
    cents = amount.scaleb(2)
    if not cents.is_finite() or cents != cents.to_integral_value():
        raise ValueError(f"{amount} is not a whole number of cents.")
    return int(cents)


def format_money(cents: int) -> str:
    return f"{'-' if cents < 0 else ''}${dollars(abs(cents)):,}"
