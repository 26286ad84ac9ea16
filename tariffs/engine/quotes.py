from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from .numbers import Exact, digits, dollars


class Line(NamedTuple):
    """`exact_quantity * exact_price`, rounded once, is the amount. The Decimals are made on demand."""

    code: str
    block: int
    kind: str
    label: str
    exact_quantity: Exact
    unit: str
    exact_price: Exact
    cents: int
    explanation: str
    version: int
    evidence: tuple[str, ...]

    @property
    def quantity(self) -> Decimal:
        return Decimal(self.quantity_text)

    @property
    def quantity_text(self) -> str:
        return digits(self.exact_quantity, 4, 2 if self.unit == "$" else 0)

    @property
    def price(self) -> Decimal:
        return Decimal(self.price_text)

    @property
    def price_text(self) -> str:
        return digits(self.exact_price, 6, 2)

    @property
    def amount(self) -> Decimal:
        return dollars(self.cents)


class Quote(NamedTuple):
    lines: tuple[Line, ...]
    cents: int
    remembered: Mapping[str, str]

    @property
    def total(self) -> Decimal:
        return dollars(self.cents)
