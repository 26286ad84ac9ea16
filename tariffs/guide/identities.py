"""Keeps who each class, charge and stage is while its row is renamed or moved.

Terms, discounts, funds and reports know a row by its `key`, which is fixed once it is published.
"""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import count

from tariffs.engine.choices import loosely
from tariffs.engine.numbers import Exact, exact
from tariffs.guide.answers import Answers
from tariffs.zones import Zone

# In the answers of every sheet whose rows were given keys when it was saved.
KEYED = "keyed"
# The `key` of the class of customers who have none in their terms.
USUAL_CLASS = "usual_class"
# Marks a copy of a class until it is saved. It counts as a figure, so the copy is not taken for its original.
COPIED = "copied"
# A class's `key` ends the codes of its charges, and its `choice` is what customers' terms hold.
_NOT_FIGURES = ("key", "choice", "name", "name_es")
# The key of a class that began as the only one, and whose codes therefore have no ending.
ALONE = "0"
LARGEST_RISE = Exact(3, 2)
_KINDS = ("c", "flat", "fee", "stage")

Likeness = Callable[[Answers, Answers], bool]


def with_keys(answers: Mapping[str, str]) -> dict[str, str]:
    """Return the answers with the keys that a sheet's rows have by their names and order alone."""
    if KEYED in answers or not answers:
        return dict(answers)
    keyed = identified(answers, {}, [])
    del keyed[KEYED]
    # Before there were flat fees, a fee of no stated kind was a percentage.
    fees = Answers(answers).rows("fee")
    return keyed | {f"{row.prefix}kind": "%" for row in fees if not row["kind"]}


def identified(
    typed: Mapping[str, str],
    shown: Mapping[str, str],
    published: Sequence[Mapping[str, str]],
    zones: Sequence[Zone] = (),
) -> dict[str, str]:
    """Return what was typed with a key for each row.

    `shown` has the answers that the page opened with, and `published` those of each version, newest first.
    """
    result = {**typed, KEYED: "yes"}
    now = Answers(typed)
    earlier = Answers(with_keys(shown))
    versions = [Answers(with_keys(each)) for each in published]
    for kind in _KINDS:
        known = [row for version in versions for row in version.rows(kind)]
        rows = now.rows(kind)
        same = _paired(rows, earlier.rows(kind), known)
        taken = {str(row["key"]) for row in same.values()}
        for number, row in enumerate(rows, 1):
            old = same.get(row.prefix)
            key = str(old["key"]) if old else _new_key(kind, row, number, len(rows), taken, known)
            taken.add(key)
            result[f"{row.prefix}key"] = key
            if kind == "c" and (choice := (old and old["choice"]) or row["name"]):
                result[f"{row.prefix}choice"] = str(choice)
    if keys := [str(row["key"]) for row in Answers(result).rows("c")]:
        usual = (str(version[USUAL_CLASS]) for version in ([earlier, *versions] if versions else ()))
        result[USUAL_CLASS] = next((key for key in usual if key in keys), keys[0])
    zone_keys = {loosely(name): zone.key for zone in zones for name in (zone.key, zone.name)}
    for row in now.rows("zone"):
        result[f"{row.prefix}key"] = zone_keys.get(loosely(row["name"]), str(row["name"]))
    return result


def family_of(code: str) -> str:
    """Return what a charge is, whichever class or season it is for."""
    return re.sub(r"^(water|sewer)_(?:summer_)?(.+?)(?:_class_\d+)?$", r"\1_\2", code)


def _paired(rows: list[Answers], shown: list[Answers], known: list[Answers]) -> dict[str, Answers]:
    """Find the published row that each one is. A name counts most, then the figures, then the place."""
    pairs: dict[str, Answers] = {}
    published = {row["key"] for row in known}
    still_filled = [old for old in shown if any(row.prefix == old.prefix for row in rows)]
    attempts: list[tuple[list[Likeness], list[Answers]]] = [
        ([_same_name], shown),
        ([_same_place, _same_figures], shown),
        ([_same_figures], shown),
        ([_same_place, _near_figures], shown),
        ([_near_figures], still_filled),
        ([_same_place], shown),
        ([_same_name], known),
    ]
    for likenesses, others in attempts:
        for row in rows:
            taken = {old["key"] for old in pairs.values()}
            free = (old for old in others if old["key"] not in taken)
            alike = (old for old in free if all(is_alike(old, row) for is_alike in likenesses))
            if row.prefix not in pairs and (old := next(alike, None)):
                pairs[row.prefix] = old
    return {prefix: old for prefix, old in pairs.items() if old["key"] in published}


def _same_name(old: Answers, row: Answers) -> bool:
    return loosely(old["name"]) == loosely(row["name"])


def _same_place(old: Answers, row: Answers) -> bool:
    return old.prefix == row.prefix


def _same_figures(old: Answers, row: Answers) -> bool:
    return _figures(old) == _figures(row)


def _near_figures(old: Answers, row: Answers) -> bool:
    """Whether the same questions are answered, and no figure has moved by more than a rise would."""

    def is_near(was: str, now: str) -> bool:
        before, after = exact(was), exact(now)
        return was == now or bool(before and after and max(before / after, after / before) <= LARGEST_RISE)

    figures = _figures(old)
    return figures.keys() == _figures(row).keys() and all(
        is_near(was, row[name]) for name, was in figures.items()
    )


def _figures(row: Answers) -> dict[str, str]:
    return {question: answer for question, answer in row.filled().items() if question not in _NOT_FIGURES}


def _new_key(
    kind: str, row: Answers, number: int, rows: int, taken: Collection[str], known: list[Answers]
) -> str:
    if kind == "c" and rows == 1 and not known:
        return ALONE
    if kind == "flat":
        return next(key for key in _count_names(row["name"], number) if key not in taken)
    used = {*taken, *(old["key"] for old in known)}
    first = 2 if ALONE in used else 1
    return next(str(key) for key in count(first) if str(key) not in used)


def _count_names(name: str, number: int) -> Iterator[str]:
    """Name the term that counts a flat charge, as a file of customers heads its column."""
    term = "_".join(["count", *re.findall("[a-z0-9]+", name.lower())[:8]])[:70]
    if term != "count":
        yield term
    yield from (f"{term}_{each}" for each in count(number))
