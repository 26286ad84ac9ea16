from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from .charges import Charge
from .errors import InputError, MissingInput
from .inputs import Input
from .measures import AVERAGES, DROUGHT
from .scope import Evaluator, Scope


class Payment(NamedTuple):
    due_days: int
    late_percent: Decimal
    late_minimum: Decimal


class Timing(NamedTuple):
    """When a bill falls due, and when and how often it draws a late charge."""

    # Of the month. With one, the payment's `due_days` is the least time allowed.
    due_day: int = 0
    working_day: bool = False
    grace_days: int = 0
    late_flat: Decimal = Decimal(0)
    late_once: bool = False


class Rule(NamedTuple):
    holds: Evaluator
    message: str


@dataclass(frozen=True, eq=False)
class Version:
    """A compiled definition. It is shared between callers, so nothing in it may be changed."""

    key: int
    effective_from: date
    definition: Mapping[str, Any] = field(repr=False)
    inputs: Mapping[str, Input] = field(repr=False)
    payment: Payment = field(repr=False)
    policies: Mapping[str, Mapping[str, str]] = field(repr=False)
    rules: Mapping[str, Evaluator] = field(repr=False)
    charges: tuple[Charge, ...] = field(repr=False)
    checks: tuple[Rule, ...] = field(repr=False)
    requirements: tuple[Rule, ...] = field(repr=False)
    remembers: tuple[str, ...] = field(repr=False)
    timing: Timing = field(default=Timing(), repr=False)
    # Whether any charge already takes account of the period's length.
    follows_days: bool = field(default=False, repr=False)
    # Every name that a charge rests on.
    priced_on: frozenset[str] = field(default=frozenset(), repr=False)
    # Whether any formula asks when the period lies, and not only how long it is.
    follows_calendar: bool = field(default=True, repr=False)

    @property
    def averages_use(self) -> bool:
        return any(item.measure in AVERAGES for item in self.inputs.values())

    @cached_property
    def has_drought_stages(self) -> bool:
        return any(item.measure == DROUGHT for item in self.inputs.values())

    def part_of(self, start: date, end: date, in_force: Sequence["Version"]) -> tuple[date, date]:
        """Return its first day within a period, and the day after its last."""
        first = max(start, self.effective_from)
        return first, min([end, *(each.effective_from for each in in_force if each.effective_from > first)])

    def without(self, codes: Collection[str]) -> "Version":
        """Return a copy in which these charges never apply."""
        charges = (replace(each, when=_never) if each.code in codes else each for each in self.charges)
        return replace(self, charges=tuple(charges))

    def class_billed(self, terms: Mapping[str, object]) -> str:
        """Return the class in a service's terms, the one that has taken its place, or else the usual one."""
        given = str(terms.get("customer_class", ""))
        item = self.inputs.get("customer_class")
        return str(item.replaced.get(given, given) or item.default or "") if item else given

    @property
    def may_need_meter(self) -> bool:
        return bool(self._metered_inputs)

    def needs_meter(self, terms: Mapping[str, object]) -> bool:
        return any(item.applies(terms) for item in self._metered_inputs)

    @cached_property
    def _metered_inputs(self) -> list[Input]:
        return [
            item
            for name, item in self.inputs.items()
            if item.measure in ("use", "peak_rate", "peak_day") and name in self.priced_on
        ]

    @property
    def has_late_charge(self) -> bool:
        return bool(self.payment.late_percent or self.payment.late_minimum or self.timing.late_flat)

    @cached_property
    def aliases(self) -> dict[str, str]:
        return {
            item.alias: name
            for name, item in self.inputs.items()
            if item.alias and item.alias not in self.inputs
        }

    def by_own_names(self, given: Mapping[str, object]) -> Mapping[str, object]:
        if not self.aliases:
            return given
        return {self.aliases.get(name, name): value for name, value in given.items()}

    def unmet_requirements(self, terms: Mapping[str, object]) -> list[str]:
        """A requirement that rests on a missing term is not met."""
        unmet = []
        for holds, message in self.requirements:
            try:
                if not holds(Scope(self.rules, terms)):
                    unmet.append(message)
            except MissingInput:
                unmet.append(message)
        return unmet

    def clean_terms(self, terms: Mapping[str, object]) -> dict[str, Any]:
        """The terms that this version knows, checked and JSON-safe. Blanks are left out."""
        cleaned = {}
        for name, item in self.inputs.items():
            value = terms.get(name)
            if item.measure or value is None or value == "":
                continue
            try:
                cleaned[name] = item.clean(value)
            except InputError:
                if item.applies(terms):
                    raise
        return cleaned

    def missing_terms(self, terms: Mapping[str, object]) -> list[str]:
        """The names of the terms without which the service cannot be billed."""
        return [
            name
            for name, item in self.inputs.items()
            if item.required and not item.measure and terms.get(name) in (None, "") and item.applies(terms)
        ]


def _never(scope: Scope) -> bool:
    return False
