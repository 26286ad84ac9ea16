"""The measures that billing can take an input from, and the parameters of each."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from .errors import InputError, Mistake, brief
from .numbers import Exact
from .periods import day_of_year

VOLUMES = ("gal", "kgal", "cf", "ccf", "l", "m3")
SEASON = ("season_start", "season_end")
ZONE = "zone"
DROUGHT = "drought"
AVERAGES = ("average_use", "mean_use")
WHOLE_NUMBERS = {
    "minutes": (1, 1440),
    "from_hour": (0, 23),
    "to_hour": (1, 24),
    "months": (1, 120),
    "renewed_month": (1, 12),
}


class Measure(NamedTuple):
    label: str
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    units: tuple[str, ...] = ()


MEASURES = {
    "use": Measure("Use in the period", ("unit",), ("read_step",), (*VOLUMES, "kWh")),
    "peak_rate": Measure(
        "Highest interval",
        ("unit", "minutes"),
        ("from_hour", "to_hour", *SEASON, "optional", "register"),
        ("gpm", "kVA", "kW"),
    ),
    "peak_day": Measure("Highest day", ("unit",), SEASON, (*VOLUMES, "kWh")),
    "highest_earlier": Measure("Highest value on earlier bills", ("of", "months"), ("unit",)),
    "average_use": Measure("Average use per 30 days in a season", ("unit", *SEASON), units=(*VOLUMES, "kWh")),
    "mean_use": Measure(
        "Mean of a season's bills", ("unit", *SEASON), ("renewed_month", "drop_extremes"), (*VOLUMES, "kWh")
    ),
    "fire_use": Measure("Water used on documented fires", ("unit",), units=VOLUMES),
    "penalty": Measure("Penalty set by staff"),
    "meter_count": Measure("Number of meters"),
    "arrears": Measure("Amount past due"),
    ZONE: Measure("The service's pressure zone"),
    DROUGHT: Measure("Share of the days in a drought stage", ("stage",)),
}


def in_whole_steps(use: Exact, params: Mapping[str, str]) -> Exact:
    """Cut use down to the steps that are read, as for a meter with nothing carried over."""
    step = Exact(params.get("read_step", 0))
    return use // step * step if step else use


def check_params(name: str, params: Mapping[str, str]) -> None:
    measure = MEASURES[name]
    known = measure.required + measure.optional
    for param in measure.required:
        if param not in params:
            raise Mistake(f"{name} needs the parameter {param}")
    for param, value in params.items():
        if param not in known:
            raise Mistake(f"{name} has no parameter {brief(param)}; it takes {', '.join(known) or 'none'}")
        if param == "unit" and measure.units and value not in measure.units:
            raise Mistake(f"unit: {brief(value)} is not one of {', '.join(measure.units)}")
        if param in ("optional", "register", "drop_extremes") and value not in ("true", "false"):
            raise Mistake(f"{param}: must be true or false")
        if param == "read_step" and not (
            re.fullmatch(r"[0-9]{1,9}(\.[0-9]{1,6})?", value) and value.strip("0.")
        ):
            raise Mistake("read_step: must be a number above zero, such as 1000")
        if param in WHOLE_NUMBERS:
            low, high = WHOLE_NUMBERS[param]
            if not (re.fullmatch(r"[0-9]{1,4}", value) and low <= int(value) <= high):
                raise Mistake(f"{param}: must be a whole number from {low} to {high}")
        if param in SEASON:
            try:
                day_of_year(value)
            except InputError as error:
                raise Mistake(f"{param}: {error}") from None
    if ("season_start" in params) != ("season_end" in params):
        raise Mistake("a season needs both season_start and season_end")
    if int(params.get("from_hour", 0)) >= int(params.get("to_hour", 24)):
        raise Mistake("to_hour must be later than from_hour")
