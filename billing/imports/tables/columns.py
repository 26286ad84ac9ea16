"""Matching a file's headings to the columns that an importer knows."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

from ..errors import FileRefused, quoted
from ..values import words

BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
NUMBER_WORD = re.compile(r"(?:[\s_.-]|(?<=[a-z])(?=[A-Z]))(?i:no|num|nbr|nr|id)\.?$|\s*#$")
# Words in brackets that do not change what a column of numbers means.
HARMLESS = frozenset(("", "usd", "dollars", "optional", "required", "kva", "kw", "gpm", "in", "inches"))


class Holds(Enum):
    TEXT = auto()
    NUMBER = auto()
    DATE = auto()


@dataclass(frozen=True)
class Column:
    name: str
    # Other headings for it, best first, with commas between.
    aliases: str = ""
    holds: Holds = Holds.TEXT
    required: bool = False
    # Whether its heading may name a unit, as in "Usage (gal)".
    metered: bool = False

    @property
    def spellings(self) -> list[str]:
        return [spelling(name) for name in (self.name, *self.aliases.split(",")) if name.strip()]


@dataclass
class Layout:
    """Where each known column is in the file."""

    headings: list[str]
    places: dict[str, int] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    clashes: list[str] = field(default_factory=list)

    def heading(self, name: str) -> str:
        return self.headings[self.places[name]] if name in self.places else name

    @property
    def unknown(self) -> list[str]:
        used = set(self.places.values())
        return [heading for place, heading in enumerate(self.headings) if heading and place not in used]


def spelling(heading: str) -> str:
    """`Meter No.`, `meter_id` and `Meter #` are all `meternumber`."""
    return words.squash(NUMBER_WORD.sub(" number", heading.strip(" *:")))


def split_unit(heading: str) -> tuple[str, str]:
    """The heading without the unit that it names, and that unit."""
    for note in BRACKETS.findall(heading):
        if unit := words.unit_or_none(note):
            return BRACKETS.sub("", heading), unit
    parts = re.split(r"[\s_,]+", heading.strip())
    for cut in range(len(parts)):
        if unit := words.unit_or_none("".join(parts[cut:])):
            return re.sub(r" in$", "", " ".join(parts[:cut]), flags=re.I), unit
    return heading, ""


class Matcher:
    def __init__(self, columns: Sequence[Column], chosen: Mapping[str, str]) -> None:
        self._columns = {column.name: column for column in columns}
        self._chosen = {spelling(heading): name for heading, name in chosen.items()}
        self._known: dict[str, tuple[int, str]] = {}
        for column in columns:
            for rank, known in enumerate(column.spellings):
                self._known[known] = min((rank, column.name), self._known.get(known, (rank, column.name)))
        for name in chosen.values():
            if name and name not in self._columns:
                raise FileRefused(f"{quoted(name)} is not one of the columns {', '.join(self._columns)}.")

    def match(self, cells: Sequence[str]) -> Layout:
        layout = Layout([" ".join(words.INVISIBLE.sub("", cell).split()) for cell in cells])
        ranks: dict[str, int] = {}
        for place, heading in enumerate(layout.headings):
            rank, name = self._column_for(heading) if 0 < len(heading) < 200 else (0, "")
            if not name or rank > ranks.get(name, rank):
                continue
            if rank == ranks.get(name):
                layout.clashes.append(f"{quoted(layout.heading(name))} and {quoted(heading)} are both {name}")
                continue
            ranks[name], layout.places[name] = rank, place
            if self._columns[name].metered:
                layout.units[name] = split_unit(heading)[1]
        return layout

    def _column_for(self, heading: str) -> tuple[int, str]:
        if spelling(heading) in self._chosen:
            return -1, self._chosen[spelling(heading)]
        if found := self._known.get(spelling(heading)):
            return found
        bare, unit = split_unit(heading)
        if unit:
            found = self._known.get(spelling(bare) or "quantity")
            return found if found and self._columns[found[1]].metered else (0, "")
        found = self._known.get(spelling(BRACKETS.sub("", heading)))
        notes = {words.squash(note) for note in BRACKETS.findall(heading)}
        # "Usage (acre-feet)" or "Reading (previous)" must not pass for a plain column of numbers.
        if found and (self._columns[found[1]].holds is not Holds.NUMBER or notes <= HARMLESS):
            return found
        return 0, ""
