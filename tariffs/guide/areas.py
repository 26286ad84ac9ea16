"""Prices that depend on where a service is: outside town, or in a pressure zone."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

from tariffs.engine.measures import ZONE
from tariffs.guide.answers import Answers
from tariffs.guide.drafting import Draft, Label

OUTSIDE = "outside"
OUTSIDE_LABEL = "Outside town", "Fuera del municipio"


class Area(NamedTuple):
    # What its questions begin with, such as `outside` or `zone2`.
    column: str
    label: Label


def areas_of(answers: Answers) -> list[Area]:
    """List those that can have prices of their own. The first that a service is in counts."""
    zones = [Area(row.row_name, (str(row["name"]), str(row["name"]))) for row in answers.rows("zone")]
    outside = Area(OUTSIDE, ("outside town", "fuera del municipio"))
    return [outside, *zones] if answers["outside.own"] else zones


def in_names(answers: Answers, column: str) -> str:
    """Put a zone's own mark in place of its row, so that its prices are compared with its earlier ones."""
    row, bar, rest = column.partition("_")
    if not row.startswith("zone"):
        return column
    return f"zone_{zlib.crc32(answers.part(row)['key'].encode()):08x}{bar}{rest}"


def is_in(draft: Draft, column: str) -> str:
    """Add the condition that a service is in an area, and return its name."""
    if column == OUTSIDE:
        return draft.add("inputs", "outside_town", OUTSIDE_LABEL, kind="boolean", default="false")
    zones = draft.answers.rows("zone")
    zone = draft.add(
        "inputs",
        "zone",
        ("Pressure zone", "Zona de presión"),
        kind="text",
        choices=[str(row["key"]) for row in zones],
        choice_labels={str(row["key"]): str(row["name"]) for row in zones},
        optional=True,
        measure=ZONE,
    )
    row = draft.answers.part(column)
    name = str(row["name"])
    formula = f"given({zone}) and {zone} == {str(row['key'])!r}"
    return draft.add("formulas", f"in_{in_names(draft.answers, column)}", (name, name), formula=formula)


def by_area(draft: Draft, prices: Sequence[tuple[str, str]], usual: str) -> str:
    """Write the choice among some areas' prices, each given with its column, and the usual one."""
    if not prices:
        return usual
    return "".join(f"{price} if {is_in(draft, column)} else " for column, price in prices) + usual
