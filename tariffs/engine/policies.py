"""Rules of a schedule that billing applies outside a bill, and the parameters of each."""

from collections.abc import Collection, Mapping

from .errors import Mistake, brief
from .measures import VOLUMES
from .namespace import number, one_of
from .periods import day_of_year

# For each parameter: its label, and the kind of its value.
POLICIES = {
    "billing_frequency": {
        "required_above": ("Monthly billing is required above this average monthly bill ($)", "number"),
        "allowed_from": ("Staff may choose monthly billing from this average ($)", "number"),
    },
    "contract_demand": {
        "term": ("Input that holds contract demand", "input"),
        "annual_term": ("Input that holds the annual volume, if any", "optional input"),
        "unit": ("Unit of both", "unit"),
        "season_start": ("First on-peak day", "day"),
        "season_end": ("Last on-peak day", "day"),
        "months": ("Months looked back over", "count"),
        "repeated_percent": ("It may be raised when passed by this percentage…", "number"),
        "repeated_periods": ("…in this many periods", "count"),
        "single_percent": ("…or by this percentage in one", "number"),
    },
}


def check_policy(name: str, values: Mapping[str, str], inputs: Collection[str]) -> None:
    parameters = POLICIES[one_of(name, POLICIES)]
    for parameter in values:
        one_of(parameter, parameters)
    for parameter, (_, kind) in parameters.items():
        if not (value := values.get(parameter, "")):
            if kind != "optional input":
                raise Mistake(f"{parameter} is required")
        elif kind.endswith("input") and value not in inputs:
            raise Mistake(f"{parameter}: {brief(value)} is not an input")
        elif kind == "count" and not (value.isascii() and value.isdecimal() and 1 <= int(value) <= 120):
            raise Mistake(f"{parameter}: must be a whole number from 1 to 120")
        elif kind == "unit":
            one_of(value, VOLUMES)
        elif kind == "day":
            day_of_year(value)
        elif kind == "number":
            number(value)
