"""Compiles a definition's named things, each once and on first use, noting every mistake at its field."""

import keyword
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from operator import itemgetter
from typing import Any

from .definition import Definition, Item, name_of, truth
from .errors import AlreadyReported, InputError, Mistake, Problem, brief
from .formulas import FUNCTIONS, WORDS, bounded, compile_formula
from .inputs import FACTS, TYPES, Input, input_rule
from .measures import MEASURES, ZONE, check_params
from .numbers import DECIMAL, Exact, exact
from .periods import PERIOD_NAMES
from .scope import BOOLEAN, NUMBER, TEXT, Evaluator, Expression, constant
from .syntax import NAME
from .tables import Key, Table
from .wording import LINE_FIGURES

RESERVED = {*keyword.kwlist, *FUNCTIONS, *PERIOD_NAMES, *LINE_FIGURES, "true", "false", "none"}
NAMED_SECTIONS = ("inputs", "settings", "tables", "formulas")


def is_taken(name: str) -> bool:
    return name in RESERVED or name in FACTS


def needed(item: Item, field: str) -> Any:
    if field not in item:
        raise Mistake("this is required")
    return item[field]


def number(text: str) -> Exact:
    value = exact(text) if DECIMAL.fullmatch(text) else None
    if value is None:
        raise Mistake(f"{brief(text)} is not a number such as 1250.50, or has too many digits")
    return value


def one_of(value: str, options: Sequence[str] | Mapping[str, Any]) -> str:
    if value not in options:
        raise Mistake(f"{brief(value)} is not one of {', '.join(options)}")
    return value


def check_name(name: str) -> None:
    if not NAME.fullmatch(name):
        raise Mistake("a name starts with a letter and has only letters, digits and _, 80 at most")


class Namespace:
    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        self.problems: list[Problem] = []
        self.rules: dict[str, Evaluator] = {}
        self.inputs: dict[str, Input] = {}
        self.tables: dict[str, Table] = {}
        self.places: dict[str, tuple[str, int]] = {}
        self.nesting = 0
        self.follows_calendar = False
        self._compiled: dict[str, Expression | None] = {}
        self._open: list[str] = []
        for section in NAMED_SECTIONS:
            for position, item in enumerate(definition.get(section, ())):
                with self.carrying_on(), self.at(section, position, "name"):
                    name = needed(item, "name")
                    check_name(name)
                    if name in RESERVED or (name in FACTS and section != "inputs"):
                        raise Mistake(f"{name} has a meaning of its own; choose another name")
                    if name in self.places:
                        raise Mistake(f"{name} is already the name of one of the {self.places[name][0]}")
                    self.places[name] = section, position

    @contextmanager
    def at(
        self, section: str, position: int | None, field: str, row: int | None = None, column: str = ""
    ) -> Iterator[None]:
        """Notes a mistake at this field, and abandons the item."""
        try:
            yield
        except (Mistake, InputError) as mistake:
            name = "" if position is None else name_of(self.definition[section][position])
            self.problems.append(Problem(section, position, name, field, str(mistake), row, column))
            raise AlreadyReported from None

    @contextmanager
    def carrying_on(self) -> Iterator[None]:
        try:
            yield
        except AlreadyReported:
            assert self.problems

    def once(self, name: str, build: Callable[[], Expression]) -> Expression:
        if name in self._open:
            circle = " → ".join([*self._open[self._open.index(name) :], name])
            raise Mistake(f"these depend on each other in a circle: {circle}")
        if name not in self._compiled:
            self._open.append(name)
            self._compiled[name] = None
            try:
                found = build()
            finally:
                self._open.pop()
            run = self.rules[name] = found.run
            if found.constant is None:
                if found.depth > 1 and found.type == NUMBER:
                    self.rules[name] = lambda scope: bounded(run(scope))
                found = Expression(itemgetter(name), found.type, found.uses | {name}, found.depth + 3)
            self._compiled[name] = found
        if (result := self._compiled[name]) is None:
            raise AlreadyReported
        return result

    def value(self, name: str) -> Expression:
        if name in self.places:
            section, position = self.places[name]
            build = getattr(self, "_" + section.removesuffix("s"))
            return self.once(name, lambda: build(self.definition[section][position], position))
        if name in PERIOD_NAMES:
            of = PERIOD_NAMES[name]
            self.follows_calendar |= name != "days"
            return self.once(
                name, lambda: Expression(lambda scope: Exact(of(scope.start, scope.end)), NUMBER)
            )
        if name in FACTS:
            return self.once(name, lambda: Expression(input_rule(FACTS[name], None), TYPES[FACTS[name].kind]))
        # Comparing names is slow, and a file with many mistakes needs no hints.
        close = get_close_matches(name, [*self.places, *PERIOD_NAMES], 1) if len(self.problems) < 10 else []
        raise Mistake(f"unknown name {brief(name)}" + (f"; did you mean {close[0]}?" if close else ""))

    def is_input(self, name: str) -> bool:
        return name in self.places and self.places[name][0] == "inputs"

    def choices(self, name: str) -> Sequence[str]:
        item = self.inputs.get(name)
        return item.choices if item and item.kind == "choice" else ()

    def look_up(self, table: str, keys: Sequence[Expression]) -> Expression:
        if table not in self.places or self.places[table][0] != "tables":
            raise Mistake(f"{brief(table)} is neither a table nor one of {', '.join(FUNCTIONS)}")
        self.value(table)
        wanted = self.tables[table].keys
        if [key.type for key in keys] != [key.type for key in wanted.values()]:
            raise Mistake(
                f"{table} takes " + ", ".join(f"{WORDS[k.type]} for {n}" for n, k in wanted.items())
            )
        found = self.tables[table].look_up(keys)
        return found if found.constant is not None else found._replace(uses=found.uses | {table})

    def amount(self, function: str, code: str) -> Expression:
        raise NotImplementedError

    def resolved(self, values: Mapping[str, str]) -> dict[str, str]:
        """A parameter that names a setting takes its value, so that a season is written only once."""
        result = dict(values)
        for name, value in values.items():
            section, position = self.places.get(value, ("", 0))
            if section == "settings" and name != "of":
                result[name] = self.definition[section][position].get("value", "")
        return result

    def _setting(self, item: Item, position: int) -> Expression:
        with self.at("settings", position, "kind"):
            kind = one_of(item.get("kind", NUMBER), (NUMBER, TEXT, BOOLEAN))
        with self.at("settings", position, "value"):
            return constant(_typed(needed(item, "value"), kind))

    def _formula(self, item: Item, position: int) -> Expression:
        with self.at("formulas", position, "formula"):
            return compile_formula(needed(item, "formula"), self)

    def _input(self, item: Item, position: int) -> Expression:
        name = item["name"]
        with self.at("inputs", position, "kind"):
            kind = one_of(item.get("kind", NUMBER), TYPES)
        with self.at("inputs", position, "choices"):
            choices = tuple(needed(item, "choices") if kind == "choice" else item.get("choices", ()))
            if len({_typed(choice, TYPES[kind]) for choice in choices if choice}) < len(choices):
                raise Mistake("a choice is blank or listed twice")
        limits: dict[str, Any] = {}
        for limit in {"minimum", "maximum"} & item.keys():
            with self.at("inputs", position, limit):
                limits[limit] = number(item[limit])
        with self.at("inputs", position, "measure"):
            if item.get("measure") == ZONE:
                if kind != TEXT:
                    raise Mistake("a pressure zone is text")
            elif "measure" in item and one_of(item["measure"], MEASURES) and TYPES[kind] != NUMBER:
                raise Mistake("only a number can be measured")
        for labels in ("choice_labels", "choice_labels_es"):
            with self.at("inputs", position, labels):
                for choice in item.get(labels, ()):
                    one_of(choice, choices)
        with self.at("inputs", position, "replaced"):
            for removed, choice in item.get("replaced", {}).items():
                one_of(choice, choices)
                if removed in choices:
                    raise Mistake(f"{brief(removed)} is still one of the choices")
        with self.at("inputs", position, "params"):
            params = self.resolved(item.get("params", {}))
            if "measure" in item:
                check_params(item["measure"], params)
            elif params:
                raise Mistake("only a measured input has parameters")
        found = Input(
            name=name,
            label=item.get("label", name.replace("_", " ").capitalize()),
            label_es=item.get("label_es", ""),
            kind=kind,
            choices=choices,
            required=not item.keys() & {"default", "fallback", "optional"},
            unit=item.get("unit", params.get("unit", "")),
            measure=item.get("measure"),
            params=params,
            fallback=item.get("fallback", ""),
            rules=self.rules,
            alias=name[:-1] if name.endswith("_") and is_taken(name[:-1]) else "",
            choice_labels=item.get("choice_labels", {}),
            choice_labels_es=item.get("choice_labels_es", {}),
            replaced=item.get("replaced", {}),
            **limits,
        )
        with self.at("inputs", position, "default"):
            if "default" in item:
                if found.fallback:
                    raise Mistake("give a default or a fallback formula, not both")
                found = replace(found, default=found.clean(item["default"]))
        self.inputs[name] = found
        if not found.fallback:
            return Expression(input_rule(found, None), TYPES[kind])
        with self.at("inputs", position, "fallback"):
            fallback = compile_formula(found.fallback, self, TYPES[kind])
        return Expression(input_rule(found, fallback.run), TYPES[kind], fallback.uses, fallback.depth + 1)

    def _table(self, item: Item, position: int) -> Expression:
        with self.at("tables", position, "keys"):
            keys = {name: self.value(name) for name in needed(item, "keys")}
            if not len(keys) == len(item["keys"]) <= 8:
                raise Mistake("a table has up to 8 keys, all different")
        with self.at("tables", position, "ranges"):
            for name in item.get("ranges", ()):
                if keys[one_of(name, keys)].type != NUMBER:
                    raise Mistake(f"{name} is not a number, so it has no ranges")
        rows: dict[Key, Expression] = {}
        with self.at("tables", position, "rows"):
            for n, row in enumerate(needed(item, "rows")):
                with self.carrying_on():
                    with self.at("tables", position, "rows", n, "key"):
                        key = self._key(needed(row, "key"), keys)
                        if key in rows:
                            raise Mistake("an earlier row has the same key")
                    with self.at("tables", position, "rows", n, "value"):
                        rows[key] = compile_formula(needed(row, "value"), self, NUMBER)
            if len(rows) < len(item["rows"]):
                raise AlreadyReported
            table = self.tables[item["name"]] = Table(item["name"], keys, item.get("ranges", ()), rows)
            if not item.get("partial") and (gaps := table.missing({n: self._options(n) for n in keys})):
                raise Mistake(f"there is no row for {'; '.join(gaps)}")
            return table.look_up(list(keys.values()))

    def _options(self, name: str) -> list[Any]:
        item = self.inputs.get(name)
        if item is None or item.kind == "text":
            return []
        if item.kind == "boolean":
            return [False, True]
        return [_typed(choice, TYPES[item.kind]) for choice in item.choices]

    def _key(self, cells: Sequence[str], keys: Mapping[str, Expression]) -> Key:
        if len(cells) != len(keys):
            raise Mistake(f"give one value for each of {', '.join(keys)}")
        return tuple(
            self.inputs[name].read(cell) if self.choices(name) else _typed(cell, key.type)
            for cell, (name, key) in zip(cells, keys.items(), strict=True)
        )


def _typed(text: str, kind: str) -> Any:
    return number(text) if kind == NUMBER else truth(text) if kind == BOOLEAN else text
