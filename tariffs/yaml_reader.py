"""Reads YAML within limits. Every value stays text, so no figure passes through a float."""

import codecs
from typing import Any

import yaml

from tariffs.encodings import NOT_WESTERN
from tariffs.engine import TariffError
from tariffs.engine.errors import brief

LARGEST_FILE = 1_000_000
DEEPEST = 20
MOST_VALUES = 200_000
PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class Text(str):
    line = 0


class Items(list[Any]):
    line = 0


class Fields(dict[str, Any]):
    line = 0


def at_line(node: object, message: str) -> TariffError:
    line = getattr(node, "line", 0)
    return TariffError(f"line {line}: {message}" if line else message)


def read_yaml(content: bytes) -> Any:
    if len(content) > LARGEST_FILE:
        raise TariffError(f"a tariff file has at most {LARGEST_FILE:,} bytes")
    builder, text = _Builder(), _decode(content)
    try:
        for event in yaml.parse(text, Loader=PARSER):
            builder.take(event)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise TariffError(
            f"line {line}: not valid YAML: {error.problem} {error.context or ''}".strip()
        ) from None
    except yaml.YAMLError:
        raise TariffError("not a YAML text file: it holds control characters") from None
    documents = [document for document in builder.documents if document]
    if len(documents) != 1:
        raise (
            at_line(documents[1], "a second YAML document") if documents else TariffError("the file is empty")
        )
    return documents[0]


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    if odd := NOT_WESTERN.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        raise TariffError(f"line {line}: not UTF-8 or Windows-1252 text; save the file as UTF-8")
    return text


class _Builder:
    """Counts an alias at its full size and depth, which is what a reader of the result would meet."""

    def __init__(self) -> None:
        self.documents: list[Any] = []
        self.count = 0
        self.anchors: dict[str | None, tuple[Any, int, int]] = {}
        # For each open collection: its start, the count before it, its children and their depths.
        self.open: list[tuple[Any, int, list[Any], list[int]]] = []

    def take(self, event: Any) -> None:
        here = Text(getattr(event, "value", ""))
        here.line = event.start_mark.line + 1
        if isinstance(event, yaml.ScalarEvent):
            self._add(here, event.anchor, size=1, depth=0, new=1)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise at_line(here, f"the alias *{brief(event.anchor)} refers to nothing above it")
            node, size, depth = self.anchors[event.anchor]
            self._add(node, None, size=size, depth=depth, new=size)
        elif isinstance(event, yaml.CollectionStartEvent):
            self.open.append((event, self.count, [], [0]))
        elif isinstance(event, yaml.CollectionEndEvent):
            start, before, children, depths = self.open.pop()
            node = _fields(children) if isinstance(start, yaml.MappingStartEvent) else Items(children)
            node.line = start.start_mark.line + 1
            self._add(node, start.anchor, size=self.count - before + 1, depth=max(depths) + 1, new=1)
        if self.count > MOST_VALUES:
            raise at_line(here, f"the file has more than {MOST_VALUES:,} values, with its aliases expanded")
        if self.open and len(self.open) + self.open[-1][3][-1] > DEEPEST:
            raise at_line(here, f"the file is nested more than {DEEPEST} levels deep")

    def _add(self, node: Any, anchor: str | None, *, size: int, depth: int, new: int) -> None:
        self.count += new
        if anchor:
            self.anchors[anchor] = node, size, depth
        if self.open:
            self.open[-1][2].append(node)
            self.open[-1][3].append(depth)
        else:
            self.documents.append(node)


def _fields(children: list[Any]) -> Fields:
    own: dict[str, Any] = {}
    merged: dict[str, Any] = {}
    for key, value in zip(children[::2], children[1::2], strict=True):
        if not isinstance(key, str):
            raise at_line(key, "a key must be plain text")
        if key == "<<" and isinstance(value, dict):
            merged = {**value, **merged}
        elif own.setdefault(key, value) != value:
            raise at_line(key, f"{brief(key)} is given twice, with different values")
    return Fields({**merged, **own})
