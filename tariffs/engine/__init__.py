"""Exact pricing from a definition that is plain data. No Django, database or clock."""

from .compiler import compile_version
from .definition import tidy
from .errors import DefinitionError, InputError, Problem, TariffError
from .examples import ExampleResult, rework_examples, run_examples
from .inputs import Input
from .measures import MEASURES
from .pricing import price, versions_in_force
from .quotes import Line, Quote
from .rises import prices_of, raise_prices
from .versions import Version

__all__ = [
    "MEASURES",
    "DefinitionError",
    "ExampleResult",
    "Input",
    "InputError",
    "Line",
    "Problem",
    "Quote",
    "TariffError",
    "Version",
    "compile_version",
    "price",
    "prices_of",
    "raise_prices",
    "rework_examples",
    "run_examples",
    "tidy",
    "versions_in_force",
]
