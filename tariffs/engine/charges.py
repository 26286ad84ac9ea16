"""The five kinds of charge, as quantities and prices."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from .arithmetic import minus, times
from .errors import InputError
from .months import split_by_month
from .numbers import HUNDRED, ONE, ZERO, Exact, is_above, scaled, shown
from .scope import Evaluator, Scope
from .wording import Template

KINDS = ("fixed", "per_unit", "blocks", "minimum", "percentage")
BY_USE = ("per_unit", "blocks")
# Block number, quantity, price and the block's limits (for a minimum: what is billed, and the minimum).
Part = tuple[int, Exact, Exact, Exact | None, Exact | None]


class Block(NamedTuple):
    up_to: Evaluator | None
    price: Evaluator


class Words(NamedTuple):
    """`labels` has the charge's label, then that of each block."""

    labels: tuple[str, ...]
    unit: str
    explain: Template


@dataclass(frozen=True, slots=True)
class Charge:
    code: str
    kind: str
    when: Evaluator | None
    quantity: Evaluator | None
    price: Evaluator
    blocks: tuple[Block, ...]
    of: tuple[str, ...]
    show_free: bool
    hidden: bool
    # Taken on lines that a rate change has already weighted.
    on_lines: bool
    evidence: Evaluator | None
    words: Mapping[str, Words]
    # For a charge stated per month: what its limits or minimum, and what its quantity, are multiplied by.
    months: Evaluator | None = None
    quantity_times: Evaluator | None = None
    each_month: bool = False

    def parts(self, scope: Scope) -> list[Part]:
        if self.on_lines:
            return self._on_lines(scope)
        quantity = ONE if self.quantity is None else self.quantity(scope)
        if self.quantity_times is not None:
            quantity = times(quantity, self.quantity_times(scope))
        if self.each_month and (uses := split_by_month(quantity, scope)):
            return self._blocks_by_month(uses, scope)
        if self.blocks:
            return self._blocks(quantity, scope, None if self.months is None else self.months(scope))
        price = self.price(scope) / HUNDRED if self.kind == "percentage" else self.price(scope)
        return [(0, quantity, price, None, None)] if quantity and (price or self.show_free) else []

    def unrounded(self, scope: Scope) -> Exact:
        if self.when is not None and not self.when(scope):
            return ZERO
        return sum((quantity * price for _, quantity, price, _, _ in self.parts(scope)), ZERO)

    def _blocks_by_month(self, uses: list[Exact], scope: Scope) -> list[Part]:
        """A line for each block, with what all of the months put into it."""
        parts: dict[int, Part] = {}
        for use in uses:
            for number, quantity, rate, low, high in self._blocks(use, scope, None):
                earlier = parts[number][1] if number in parts else ZERO
                parts[number] = number, earlier + quantity, rate, low, high
        return [parts[number] for number in sorted(parts)]

    def _blocks(self, quantity: Exact, scope: Scope, months: Exact | None) -> list[Part]:
        if quantity.numerator < 0:
            raise InputError(f"{self.code}: blocks cannot hold a negative quantity ({shown(quantity)})")
        parts: list[Part] = []
        low = ZERO
        for number, (up_to, price) in enumerate(self.blocks, 1):
            high = None if up_to is None else up_to(scope)
            if high is not None and months is not None:
                high = times(high, months)
            if high is None or not is_above(quantity, high):
                rate = price(scope)
                if is_above(quantity, low):
                    parts.append((number, quantity if low is ZERO else minus(quantity, low), rate, low, high))
                break
            if is_above(high, low):
                parts.append((number, minus(high, low), price(scope), low, high))
                low = high
        return parts

    def _on_lines(self, scope: Scope) -> list[Part]:
        billed = scope.billed
        cents = sum(billed.get(code, 0) for code in self.of) if self.of else sum(billed.values())
        price = self.price(scope)
        if self.kind == "percentage":
            return [(0, Exact(cents, 100), price / HUNDRED, None, None)] if cents and price else []
        if self.months is not None:
            price *= self.months(scope)
        least = scaled(price * scope.share, 100)
        if least <= cents:
            return []
        return [(0, ONE, Exact(least - cents, 100), Exact(cents, 100), Exact(least, 100))]
