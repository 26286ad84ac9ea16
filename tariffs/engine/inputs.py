from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

from .choices import loosely, spellings
from .definition import TRUTH, UNPRINTABLE
from .errors import InputError, MissingInput, brief
from .numbers import ZERO, Exact, exact, exact_text, is_above
from .scope import BOOLEAN, NUMBER, TEXT, Evaluator, Scope

TYPES = {"number": NUMBER, "integer": NUMBER, "choice": TEXT, "text": TEXT, "boolean": BOOLEAN}


@dataclass(frozen=True, eq=False)
class Input:
    """Something a bill needs to be told. `default` is JSON-safe, as `clean` gives it, or None."""

    name: str
    label: str
    kind: str
    label_es: str = ""
    choices: tuple[str, ...] = ()
    default: Any = None
    required: bool = False
    unit: str = ""
    measure: str | None = None
    params: Mapping[str, str] = field(default_factory=dict)
    minimum: Exact = ZERO
    maximum: Exact | None = None
    fallback: str = ""
    condition: Evaluator | None = field(default=None, repr=False)
    rules: Mapping[str, Evaluator] = field(default_factory=dict, repr=False)
    # For `month_` and the like: the name as a rate file writes it, which formulas keep for their own use.
    alias: str = ""
    # What a choice is called now. Customers' terms keep the choice itself.
    choice_labels: Mapping[str, str] = field(default_factory=dict)
    # For each choice that was removed: the one that its customers are billed as.
    replaced: Mapping[str, str] = field(default_factory=dict)
    choice_labels_es: Mapping[str, str] = field(default_factory=dict)

    @property
    def known_as(self) -> str:
        return self.alias or self.name

    def applies(self, terms: Mapping[str, object]) -> bool:
        """A condition on a term that is missing does not hold."""
        if self.condition is None:
            return True
        try:
            return bool(self.condition(Scope(self.rules, terms)))
        except MissingInput:
            return False

    def read(self, value: object) -> Any:
        """The value as formulas see it."""
        if self.kind in ("choice", "text"):
            return value if value in self.choices else self._text(value)
        if self.kind != "boolean":
            return self._number(value)
        word = brief(value).strip().lower()
        if word not in TRUTH:
            raise self._wrong(value, "is neither true nor false")
        return TRUTH[word]

    def clean(self, value: object) -> str | int | bool:
        """The value as it is stored."""
        value = self.read(value)
        if isinstance(value, str | bool):
            return value
        assert isinstance(value, Exact)
        return value.numerator if self.kind == "integer" else exact_text(value)

    def _number(self, value: object) -> Exact:
        # Not for True or 1.0, which equal 1 as keys and must be refused.
        return self._known_number(value) if type(value) in (str, int) else self._checked_number(value)

    @cached_property
    def _known_number(self) -> Callable[[Any], Exact]:
        """A run gives most inputs the same few values."""
        return lru_cache(maxsize=256)(self._checked_number)

    def _checked_number(self, value: object) -> Exact:
        number = exact(value)
        if number is None:
            if isinstance(value, float):
                raise self._wrong(value, "is a float; give the number as text")
            raise self._wrong(value, "is not a number, or has too many digits")
        if self.kind == "integer" and number.denominator != 1:
            raise self._wrong(value, "is not a whole number")
        if is_above(self.minimum, number):
            raise self._wrong(value, f"is less than {exact_text(self.minimum)}")
        if self.maximum is not None and is_above(number, self.maximum):
            raise self._wrong(value, f"is more than {exact_text(self.maximum)}")
        if self.choices and number not in self._numbers:
            raise self._wrong(value, f"is not one of {', '.join(self.choices)}")
        return number

    def _text(self, value: object) -> str:
        if not isinstance(value, str | bool) and exact(value) is None:
            raise self._wrong(value, "is not text")
        text = str(value).strip()
        if len(text) > 200 or UNPRINTABLE.search(text):
            raise InputError(f"{self.known_as}: must be plain text of at most 200 characters")
        if text in self.choices:
            return text
        if text in self.replaced:
            return self.replaced[text]
        if match := self._matches.get(text) or self._spellings.get(loosely(text)):
            if len(self._matches) < 200:
                self._matches[text] = match
            return match
        if self.kind == "choice":
            names = (self.choice_labels.get(choice, choice) for choice in self.choices)
            raise self._wrong(value, f"is not one of {', '.join(names)}")
        return text

    def _wrong(self, value: object, why: str) -> InputError:
        return InputError(f"{self.known_as}: {brief(value)} {why}")

    @cached_property
    def _numbers(self) -> list[Exact | None]:
        return [exact(choice) for choice in self.choices]

    @cached_property
    def _spellings(self) -> dict[str, str]:
        renamed = {loosely(label): choice for choice, label in self.choice_labels.items()}
        return renamed | spellings(self.choices)

    @cached_property
    def _matches(self) -> dict[str, str]:
        return {}


def input_rule(item: Input, fallback: Evaluator | None) -> Evaluator:
    """What is given, else the fallback formula, else the default."""
    name, read = item.name, item.read
    default = None if item.default is None else read(item.default)

    def rule(scope: Scope) -> Any:
        value = scope.given.get(name)
        if value is not None and value != "":
            return read(value)
        if fallback is not None:
            try:
                return fallback(scope)
            except MissingInput as error:
                raise MissingInput(f"{item.known_as}: missing, and cannot be worked out ({error})") from None
        if default is None:
            raise MissingInput(f"{item.known_as}: missing")
        return default

    return rule


# What billing knows of a service's contract. Requirements can use these without declaring them.
FACTS = {
    fact.name: fact
    for fact in (
        Input("has_contract", "Has a contract", "boolean", default=False),
        Input("board_approved", "The board approved the contract", "boolean", default=False),
        Input("contract_years", "Whole years of the contract's term", "number", default="0"),
        Input("single_phase_motor_hp", "Largest single-phase motor", "number", default="0"),
        Input("motor_approved", "The motor is approved in writing", "boolean", default=False),
    )
}
