"""Matching a file's headings to the columns that an importer knows."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from ..errors import FileRefused, quoted
from ..values import words

BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
NUMBER_WORD = re.compile(r"(?:[\s_.-]|(?<=[a-z])(?=[A-Z]))(?i:no|num|nbr|nr|id)\.?$|\s*#$")
POSITION = re.compile(r"#[1-9][0-9]{0,2}")
IN_CENTS = re.compile(r"[\s_(\[]+(in[\s_]+)?(cents|pennies)[)\]]?$", re.I)
# Words in brackets that do not change what a column of numbers means.
HARMLESS = frozenset(("", "usd", "dollars", "optional", "required", "kva", "kw", "gpm", "in", "inches"))
# Nor, in a column of dates, do these. A format or a zone is put to use.
ABOUT_DATES = re.compile(
    r"[ymd]{3,10}(hh?mm(ss)?)?|hh?mm(ss)?|local(time)?|iso(8601)?|utc|gmt|[ecmp][sd]t|date|unix|epoch"
)
ANOTHER_TIME = re.compile(r"prev|prior|old|last|former")
# A heading with one of these words may change what its row means.
TELLING_WORDS = re.compile(
    r"units?|uom|status|stat|result|outcome|sign|dr|cr|debit|credit|kind|type|flag|quality|"
    r"estimated?|void(ed)?|revers(al|ed)|refund(ed)?|return(ed)?|declined|cancell?ed|nsf|chargeback|deleted|"
    r"(in)?active|currency|direction|commodity|multiplier|scale|factor"
)
CHOSEN, SPECIFIC = -1, 0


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
    # Headings that say more than its others, and so win over them.
    specific: str = ""
    # Headings of its pieces, in order, with semicolons between the pieces. They are joined.
    pieces: str = ""
    joined_by: str = ""

    @property
    def spellings(self) -> list[str]:
        return _spellings(f"{self.name},{self.aliases},{self.specific}")


class Join(NamedTuple):
    places: list[int]
    separator: str


@dataclass
class Layout:
    """Where each known column is in the file. A joined one has a place past the file's own."""

    headings: list[str]
    places: dict[str, int] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    clashes: list[str] = field(default_factory=list)
    joins: dict[str, Join] = field(default_factory=dict)
    # Places that someone must decide about, and those that they said to leave out.
    undecided: set[int] = field(default_factory=set)
    set_aside: set[int] = field(default_factory=set)
    # Those that lost to a more specific heading.
    outranked: set[int] = field(default_factory=set)

    def heading(self, name: str) -> str:
        if name in self.joins:
            return " + ".join(self.headings[place] for place in self.joins[name].places)
        return self.headings[self.places[name]] if name in self.places else name

    def names_by_place(self) -> dict[int, str]:
        plain = {place: name for name, place in self.places.items() if name not in self.joins}
        return plain | {place: name for name, join in self.joins.items() for place in join.places}

    @property
    def unknown(self) -> list[str]:
        used = self.names_by_place()
        return [heading for place, heading in enumerate(self.headings) if heading and place not in used]

    def telling(self) -> list[int]:
        """Unused places whose heading speaks of a unit, status, sign or kind."""
        settled = {*self.names_by_place(), *self.set_aside, *self.outranked}
        return [
            place
            for place, heading in enumerate(self.headings)
            if place not in settled and any(map(TELLING_WORDS.fullmatch, words_in(heading)))
        ]


def spelling(heading: str) -> str:
    """`Meter No.`, `meter_id` and `Meter #` are all `meternumber`."""
    return words.squash(NUMBER_WORD.sub(" number", heading.strip(" *:")))


def words_in(heading: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200]).lower())


def notes_in(heading: str) -> set[str]:
    return {words.squash(note) for note in BRACKETS.findall(heading)}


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


def _spellings(listed: str) -> list[str]:
    return [spelling(name) for name in listed.split(",") if name.strip()]


class Matcher:
    def __init__(self, columns: Sequence[Column], chosen: Mapping[str, str]) -> None:
        self.columns = {column.name: column for column in columns}
        self._chosen = {
            key if POSITION.fullmatch(key) else spelling(key): name for key, name in chosen.items()
        }
        self._known: dict[str, tuple[int, str]] = {}
        self._pieces: dict[str, tuple[int, str]] = {}
        for column in columns:
            specific = _spellings(column.specific)
            for rank, known in enumerate(column.spellings, 1):
                found = SPECIFIC if known in specific else rank, column.name
                self._known[known] = min(found, self._known.get(known, found))
            for order, listed in enumerate(column.pieces.split(";")):
                self._pieces |= dict.fromkeys(_spellings(listed), (order, column.name))
        for name in chosen.values():
            if name and name not in self.columns:
                raise FileRefused(f"{quoted(name)} is not one of the columns {', '.join(self.columns)}.")

    def match(self, cells: Sequence[str], *, by_position: bool = True) -> Layout:
        layout = Layout([" ".join(words.INVISIBLE.sub("", cell).split()) for cell in cells])
        while layout.headings and not layout.headings[-1] and f"#{len(layout.headings)}" not in self._chosen:
            layout.headings.pop()
        fitting: dict[str, list[tuple[int, int]]] = defaultdict(list)
        pieces: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for place, heading in enumerate(layout.headings):
            own = spelling(heading[:200])
            chosen = self._chosen.get(f"#{place + 1}") if by_position else None
            chosen = self._chosen.get(own) if chosen is None and own else chosen
            rank, name = (CHOSEN, chosen) if chosen is not None else self._column_for(heading)
            if name:
                fitting[name].append((rank, place))
            if chosen == "":
                layout.set_aside.add(place)
            elif chosen is None and own in self._pieces:
                pieces[self._pieces[own][1]].append((self._pieces[own][0], place))
        for name in dict.fromkeys([*fitting, *pieces]):
            self._place(self.columns[name], sorted(fitting[name]), sorted(pieces[name]), layout)
        return layout

    def _place(
        self, column: Column, fitting: list[tuple[int, int]], pieces: list[tuple[int, int]], layout: Layout
    ) -> None:
        """Both lists hold a rank and a place."""
        name = column.name
        chosen = [place for rank, place in fitting if rank == CHOSEN]
        in_pieces = [place for _, place in pieces]
        is_whole = any(place not in in_pieces for _, place in fitting)
        if not chosen and not is_whole and len(dict(pieces)) == len(pieces) > 1:
            chosen = in_pieces
        if len(chosen) > 1 and column.joined_by:
            layout.places[name] = len(layout.headings) + len(layout.joins)
            layout.joins[name] = Join(chosen, column.joined_by)
            return
        if not fitting:
            return
        best, place = fitting[0]
        # Of two plain headings for a figure or a date, neither is the better.
        decides = best <= SPECIFIC or column.holds is Holds.TEXT
        rivals = [other for rank, other in fitting[1:] if rank == best or not decides]
        if rivals:
            layout.undecided |= {place, *rivals}
            both = f"{quoted(layout.headings[place])} and {quoted(layout.headings[rivals[0]])}"
            layout.clashes.append(f"{both} are both {name}")
        layout.outranked |= {other for _, other in fitting[1:]}
        layout.places[name] = place
        if column.metered:
            layout.units[name] = split_unit(layout.headings[place])[1]

    def _column_for(self, heading: str) -> tuple[int, str]:
        if not 0 < len(heading) < 200:
            return 0, ""
        if found := self._known.get(spelling(heading)):
            return found
        # "Reading (current)" is "Current reading".
        turned = " ".join([*BRACKETS.findall(heading), BRACKETS.sub("", heading)])
        if (found := self._known.get(spelling(turned))) and found[0] == SPECIFIC:
            return found
        bare, unit = split_unit(heading)
        if unit:
            found = self._known.get(spelling(bare) or "quantity")
            others = {note for note in notes_in(heading) if not words.unit_or_none(note)}
            return found if found and self.columns[found[1]].metered and others <= HARMLESS else (0, "")
        heading = (
            IN_CENTS.sub("", heading)
            if "amount" in self.columns or "opening_balance" in self.columns
            else heading
        )
        if not (found := self._known.get(spelling(BRACKETS.sub("", heading)))):
            return 0, ""
        # "Usage (acre-feet)" or "Date (previous)" must not pass for the plain column.
        notes = notes_in(heading) - HARMLESS
        is_plain = {
            Holds.NUMBER: not notes,
            Holds.DATE: all(map(ABOUT_DATES.fullmatch, notes)),
            Holds.TEXT: not any(map(ANOTHER_TIME.match, notes)),
        }
        return found if is_plain[self.columns[found[1]].holds] else (0, "")
