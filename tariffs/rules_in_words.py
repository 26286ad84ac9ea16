"""The rules behind a version's prices, in sentences: rounding, averages, budgets, zones and droughts."""

import re
from collections.abc import Iterator, Mapping
from datetime import date

from django.utils.dates import MONTHS
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from tariffs.engine import Input, Version
from tariffs.engine.measures import AVERAGES, DROUGHT, ZONE
from tariffs.engine.numbers import Exact, shown
from tariffs.engine.periods import day_of_year
from tariffs.input_fields import label_of, unit_shown
from tariffs.naming import Item
from tariffs.reach import names_behind, names_reached
from tariffs.town import town


def rules_of(version: Version, charge: Item) -> list[str]:
    """Say how a charge's quantity is found."""
    behind = names_behind(version, charge) | names_reached(version, [charge.get("when", "")])
    inputs = [item for name, item in version.inputs.items() if name in behind]
    return list(dict.fromkeys([*_of_quantity(version, charge), *_of_inputs(version, charge, inputs)]))


def reading_rules(version: Version) -> dict[str, str]:
    """Say how the meter is read, for each input that takes only whole steps."""
    words = _("Meters are read in whole steps of %(step)s; the rest carries over to the next bill.")
    return {
        name: words % {"step": f"{shown(Exact(item.params['read_step']))} {unit_shown(item)}"}
        for name, item in version.inputs.items()
        if "read_step" in item.params
    }


def zone_names(item: Input) -> dict[str, str]:
    """Return today's name for each zone that an input prices, by its key."""
    names = {zone.key: zone.name for zone in town().zones()}
    return {key: names.get(key) or item.choice_labels.get(key, key) for key in item.choices}


def renamed_zones(version: Version) -> dict[str, str]:
    """Return today's name for each zone, by the one that a version has for it."""
    return {
        item.choice_labels.get(key, key): name
        for item in version.inputs.values()
        if item.measure == ZONE
        for key, name in zone_names(item).items()
    }


def with_zone_renamed(label: str, zones: Mapping[str, str]) -> str:
    """Bring a price's label up to date, where it is a zone's name or ends with one."""
    old = next((name for name in zones if label == name or label.endswith(f", {name}")), None)
    return label.removesuffix(old) + zones[old] if old else label


def zones_between(low: Exact, high: Exact | None) -> str:
    """Name the zones whose elevation designators lie from `low` up to, and not including, `high`."""
    zones = (zone for zone in town().zones() if low <= zone.elevation_designator)
    return ", ".join(zone.name for zone in zones if high is None or zone.elevation_designator < high)


def _of_quantity(version: Version, charge: Item) -> Iterator[str]:
    quantity = charge.get("quantity", "")
    formulas = {item["name"]: item["formula"] for item in version.definition.get("formulas", ())}
    by_area = formulas.get("stormwater_units", "") if "stormwater_units" in quantity else ""
    whole = f"{quantity} {by_area}"
    if "ceil(" in whole:
        yield _("A part of a unit counts as a whole one.")
    elif re.search(r"round\(.* \* 10\) / 10", whole):
        yield _("Units are rounded to the nearest tenth.")
    elif "round(" in whole:
        yield _("Units are rounded to the nearest whole one.")
    if "min(usage, winter_average)" in quantity:
        yield _("It is billed on the water used or on the winter average, whichever is lower.")
    elif "winter_average" in quantity:
        yield _("It is billed on the winter average.")
    if by_area:
        yield _("Its units are a property's area divided by a unit's area, or one if no area is known.")


def _of_inputs(version: Version, charge: Item, inputs: list[Input]) -> Iterator[str]:
    limits = names_reached(version, [block.get("up_to", "") for block in charge.get("blocks", ())])
    for item in inputs:
        if item.measure in AVERAGES:
            yield from _of_average(item)
        elif item.measure == DROUGHT:
            yield _("It applies only for the days on which this stage is declared.")
        elif item.measure == ZONE:
            yield _("Zones that are not named pay the usual prices.")
            if any(each.name == "outside_town" for each in inputs):
                yield _("Outside town, its price applies in any zone.")
        elif item.name == "home_area":
            yield _("A home whose area is known pays the price for its size.")
        elif item.name.startswith("count_") and not item.default:
            yield _("Only those who sign up pay it.")
        elif item.name == "dwellings":
            words = (
                _("The limits are multiplied by: %(count)s.")
                if item.name in limits
                else _("It is multiplied by: %(count)s.")
            )
            yield words % {"count": label_of(item)}
        elif item.name == "people":
            yield _("The indoor budget is the number of people, times the gallons for each, times the days.")
        elif item.name == "irrigated_area":
            yield _(
                "The outdoor budget is the irrigated area, times the period's water loss, times the share "
                "that is budgeted. The water budget is the indoor and outdoor budgets together."
            )


def _of_average(item: Input) -> Iterator[str]:
    season = {"first": _day(item.params["season_start"]), "last": _day(item.params["season_end"])}
    if item.measure == "average_use":
        yield _("The average is of your use from %(first)s to %(last)s.") % season
    else:
        yield _("The average is of your bills whose middle day is from %(first)s to %(last)s.") % season
    if item.params.get("drop_extremes") == "true":
        yield _("The highest and the lowest bill are left out.")
    if "renewed_month" in item.params:
        yield _("It is renewed with the bill for %(month)s.") % {
            "month": MONTHS[int(item.params["renewed_month"])]
        }
    yield _("A leak that we forgave is left out.")
    if item.fallback == "usage":
        yield _("Until your first winter, the water that you use is billed.")


def _day(text: str) -> str:
    month, day = day_of_year(text)
    if month == 2 and day >= 28:
        return _("the end of February")
    return date_format(date(2000, month, day), "MONTH_DAY_FORMAT")
