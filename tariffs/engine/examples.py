from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from .compiler import compile_version
from .definition import Definition, tidy
from .errors import InputError
from .pricing import price
from .quotes import Quote
from .versions import Version


class ExampleResult(NamedTuple):
    name: str
    expected: Decimal
    quote: Quote | None
    error: str

    @property
    def passed(self) -> bool:
        return self.quote is not None and self.quote.total == self.expected

    def __str__(self) -> str:
        outcome = self.error if self.quote is None else f"comes to {self.quote.total}"
        return f"{self.name}: {outcome}" + ("" if self.passed else f" (expected {self.expected})")


def run_examples(version: Version) -> list[ExampleResult]:
    """Prices each worked example under this version alone, whatever its dates."""
    always = [replace(version, effective_from=date.min)]
    results = []
    for number, example in enumerate(version.definition.get("examples", ()), 1):
        start, end = date.fromisoformat(example["start"]), date.fromisoformat(example["end"])
        try:
            quote, error = price(always, start, end, example.get("inputs", {})), ""
        except InputError as refusal:
            quote, error = None, str(refusal)
        name = example.get("name", f"Example {number}")
        results.append(ExampleResult(name, Decimal(example["total"]), quote, error))
    return results


def rework_examples(definition: Mapping[str, Any]) -> Definition:
    """A copy whose examples expect what they now come to. One that cannot be priced stays as it is."""
    result = tidy(definition)
    outcomes = run_examples(compile_version(result, effective_from=date.min))
    for example, outcome in zip(result.get("examples", ()), outcomes, strict=True):
        if outcome.quote is not None:
            example["total"] = str(outcome.quote.total)
    return result
