from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from .charges import Charge
from .errors import InputError, MissingInput
from .inputs import Input
from .scope import Evaluator, Scope


class Payment(NamedTuple):
    due_days: int
    late_percent: Decimal
    late_minimum: Decimal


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
