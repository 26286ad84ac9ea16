"""The shape of a definition, and its one tidy form."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from .errors import DefinitionError, Mistake, Problem, brief

Definition = dict[str, Any]
Item = Mapping[str, Any]

LONGEST_TEXT = 2000
MOST_ITEMS = 2000


def _fields(names: str) -> tuple[str, ...]:
    return tuple(names.split())


# Every field holds text, except those named below.
SECTIONS = {
    "inputs": _fields(
        "name label label_es kind choices choice_labels choice_labels_es replaced unit default minimum "
        "maximum optional when fallback measure params"
    ),
    "settings": _fields("name label label_es kind value unit assumption note"),
    "tables": _fields("name label label_es keys ranges unit partial rows"),
    "formulas": _fields("name label label_es formula"),
    "charges": _fields(
        "code kind label label_es when quantity unit price of blocks explanation explanation_es "
        "evidence per_month each_month show_free hidden supplies follows"
    ),
    "checks": _fields("condition message"),
    "requirements": _fields("condition message"),
    "examples": _fields("name start end inputs total"),
}
PAYMENT = _fields(
    "due_days due_day working_day grace_days late_percent late_minimum late_flat late_once assumption note"
)
NESTED = {"rows": _fields("key value"), "blocks": _fields("up_to price label label_es")}
FLAGS = set(
    _fields("optional assumption partial per_month each_month show_free hidden working_day late_once")
)
LISTS = {"choices", "keys", "ranges", "of", "key"}
MAPPINGS = {"params", "inputs", "choice_labels", "choice_labels_es", "replaced"}
ORDER = _fields("inputs settings tables formulas charges checks payment requirements policies examples")
TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def tidy(definition: object) -> Definition:
    """A copy with its fields in order, numbers as text and blanks left out. Only the shape is checked."""
    if not isinstance(definition, Mapping):
        raise DefinitionError([Problem("", None, "", "", "a definition is a set of named sections")])
    problems = [
        Problem(brief(name), None, "", "", f"not a section; the sections are {', '.join(ORDER)}")
        for name in definition
        if name not in ORDER
    ]
    result: Definition = {}
    for section in ORDER:
        content = definition.get(section)
        if not content:
            continue
        place = Problem(section, None, "", "", "")
        try:
            if section == "payment":
                result[section] = _item(content, PAYMENT, place, problems)
            elif section == "policies":
                result[section] = {text(name): _mapping(values) for name, values in _pairs(content)}
            else:
                result[section] = [
                    _item(item, SECTIONS[section], place._replace(position=n, name=name_of(item)), problems)
                    for n, item in enumerate(_list(content))
                ]
        except Mistake as mistake:
            problems.append(place._replace(message=str(mistake)))
    if problems:
        raise DefinitionError(problems)
    return {section: content for section, content in result.items() if content}


def name_of(item: object) -> str:
    return brief(item.get("name") or item.get("code") or "") if isinstance(item, Mapping) else ""


def text(value: object) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if value is None:
        return ""
    if not isinstance(value, str | int | Decimal):
        raise Mistake("must be a single value, with any number written as text")
    result = str(value).strip()
    if len(result) > LONGEST_TEXT:
        raise Mistake(f"is longer than {LONGEST_TEXT:,} characters")
    if UNPRINTABLE.search(result):
        raise Mistake("holds a control character")
    return result


def truth(value: object) -> bool:
    word = text(value).lower()
    if word not in TRUTH:
        raise Mistake(f"{brief(word)} is neither true nor false")
    return TRUTH[word]


def _item(item: object, fields: tuple[str, ...], place: Problem, problems: list[Problem]) -> dict[str, Any]:
    def at(field: str, message: str = "") -> Problem:
        if place.row is None:
            return place._replace(field=field, message=message)
        return place._replace(column=field, message=message)

    if not isinstance(item, Mapping):
        problems.append(place._replace(message=f"must have named fields: {', '.join(fields)}"))
        return {}
    for name in item:
        if name not in fields:
            problems.append(at(brief(name), f"not a field; the fields are {', '.join(fields)}"))
    result: dict[str, Any] = {}
    for name in fields:
        value = item.get(name)
        if value is None or value == "":
            continue
        try:
            if name in NESTED:
                rows = enumerate(_list(value))
                value = [_item(row, NESTED[name], at(name)._replace(row=n), problems) for n, row in rows]
            elif name in LISTS:
                value = [text(cell) for cell in _list(value if isinstance(value, list | tuple) else [value])]
            else:
                value = (
                    truth(value) if name in FLAGS else _mapping(value) if name in MAPPINGS else text(value)
                )
        except Mistake as mistake:
            problems.append(at(name, str(mistake)))
        if value:
            result[name] = value
    return result


def _list(value: object) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise Mistake("must be a list")
    if len(value) > MOST_ITEMS:
        raise Mistake(f"has more than {MOST_ITEMS:,} entries")
    return list(value)


def _pairs(value: object) -> list[tuple[Any, Any]]:
    if not isinstance(value, Mapping):
        raise Mistake("must be a set of names with their values")
    return _list(list(value.items()))


def _mapping(value: object) -> dict[str, str]:
    return {text(name): text(cell) for name, cell in _pairs(value) if text(cell)}
