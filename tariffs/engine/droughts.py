"""How much of a period lies in each drought stage."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from .measures import DROUGHT
from .numbers import Exact, exact_text
from .versions import Version


class Spell(NamedTuple):
    stage: str
    start: date
    # The first day after it.
    end: date


def stages_of(version: Version) -> dict[str, str]:
    """Return the name of each stage that a version prices, by its key."""
    return {item.params["stage"]: item.label for item in version.inputs.values() if item.measure == DROUGHT}


def drought_shares(
    version: Version, in_force: Sequence[Version], start: date, end: date, spells: Sequence[Spell]
) -> dict[str, str]:
    """Return a version's drought inputs: each stage's share of the days that this version covers."""
    return shares_between(version, *version.part_of(start, end, in_force), spells)


def shares_between(version: Version, first: date, after: date, spells: Sequence[Spell]) -> dict[str, str]:
    """Return each stage's share of the days from `first` up to `after`, by the name of its input."""
    shares = {}
    for name, item in version.inputs.items():
        if item.measure == DROUGHT:
            own = (spell for spell in spells if spell.stage == item.params["stage"])
            days = sum(max((min(after, spell.end) - max(first, spell.start)).days, 0) for spell in own)
            shares[name] = exact_text(Exact(days, (after - first).days))
    return shares
