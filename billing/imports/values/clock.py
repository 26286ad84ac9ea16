"""Local times as instants, on the two days a year when that is not simple."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime, tzinfo
from functools import lru_cache
from typing import NamedTuple


class Twice(NamedTuple):
    """A time in the hour that the clocks repeat."""

    first: int
    second: int


class Never(NamedTuple):
    """A time in the hour that the clocks skip. `jump` is set if it is the very moment they change."""

    description: str
    jump: int | None


# Unix seconds, unless the clocks were changing.
Stamp = int | Twice


@lru_cache(maxsize=50_000)
def instant(moment: datetime, zone: tzinfo) -> Stamp | Never:
    if moment.tzinfo:
        return int(moment.timestamp())
    first, second = (int(moment.replace(tzinfo=zone, fold=fold).timestamp()) for fold in (0, 1))
    if first <= second:
        return first if first == second else Twice(first, second)
    before, after = (datetime.fromtimestamp(at, zone).utcoffset() for at in (first - 1, first))
    return Never(f"{moment:%Y-%m-%d %H:%M} does not exist in {zone}", first if before != after else None)


def earliest(stamp: Stamp) -> int:
    return stamp if isinstance(stamp, int) else stamp.first


def settle(stamps: Sequence[Stamp]) -> tuple[list[int], int]:
    """One meter's stamps, given in the file's order, as instants; and how many had to be guessed.

    A repeated time is the earlier one when it first appears, and the later one when it comes again or
    after the clock has stepped back.
    """
    walls = [earliest(stamp) for stamp in stamps]
    places = [place for place, stamp in enumerate(stamps) if not isinstance(stamp, int)]
    steps = [(walls[at + 1] > walls[at]) - (walls[at + 1] < walls[at]) for at in range(len(walls) - 1)]
    if sum(steps) < 0:
        places.reverse()
    nights: dict[int, list[tuple[int, Twice]]] = {}
    for place in places:
        stamp = stamps[place]
        assert isinstance(stamp, Twice)
        night = next((start for start in nights if abs(start - stamp.first) < 86400), stamp.first)
        nights.setdefault(night, []).append((place, stamp))
    guessed = 0
    for night_stamps in nights.values():
        counts, seen = Counter(stamp for _, stamp in night_stamps), Counter[Twice]()
        previous, stepped_back = None, False
        for place, stamp in night_stamps:
            stepped_back = stepped_back or (previous is not None and stamp.first <= previous)
            later = seen[stamp] % 2 if counts[stamp] > 1 else stepped_back
            walls[place] = stamp.second if later else stamp.first
            seen[stamp] += 1
            previous = stamp.first
        if not stepped_back:
            guessed += len(night_stamps)
    return walls, guessed
