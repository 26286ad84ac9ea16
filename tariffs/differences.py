"""What differs between two definitions, figure by figure."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from tariffs.engine.definition import SECTIONS, name_of
from tariffs.engine.numbers import exact

Place = tuple[str, str, str]


class Difference(NamedTuple):
    section: str
    item: str
    part: str
    old: str
    new: str

    @property
    def percent(self) -> str:
        old, new = exact(self.old), exact(self.new)
        return f"{float((new - old) / old):+.1%}" if old and new is not None else ""


def differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[Difference]:
    before, after = dict(_figures(old)), dict(_figures(new))
    labels = {
        (section, name_of(item)): item["label"]
        for definition in (old, new)
        for section in SECTIONS
        for item in definition.get(section, ())
        if "label" in item
    }
    found = [
        Difference(
            place[0], labels.get(place[:2], place[1]), place[2], before.get(place, ""), after.get(place, "")
        )
        for place in {**after, **before}
        if before.get(place) != after.get(place)
    ]
    orders = [[name_of(charge) for charge in each.get("charges", ())] for each in (old, new)]
    shared = [", ".join(code for code in order if all(code in other for other in orders)) for order in orders]
    return found if shared[0] == shared[1] else [*found, Difference("charges", "All", "order", *shared)]


def _figures(definition: Mapping[str, Any]) -> Iterator[tuple[Place, str]]:
    named = [("payment", "", definition.get("payment", {}))]
    named += [("policies", name, values) for name, values in definition.get("policies", {}).items()]
    for section in SECTIONS:
        named += [
            (section, name_of(item) or str(n), item) for n, item in enumerate(definition.get(section, ()), 1)
        ]
    for section, name, item in named:
        for part, value in _parts(item):
            yield (
                (section, name, part.replace("_", " ")),
                ", ".join(value) if isinstance(value, list) else str(value),
            )


def _parts(item: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for field, value in item.items():
        if field == "rows":
            yield from ((" | ".join(row.get("key", ())), row.get("value", "")) for row in value)
        elif field == "blocks":
            for n, block in enumerate(value, 1):
                yield from ((f"block {n} {name}", cell) for name, cell in block.items())
        elif isinstance(value, Mapping):
            yield from value.items()
        elif field not in ("name", "code"):
            yield field, value
