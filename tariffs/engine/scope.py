from collections.abc import Callable, Mapping
from datetime import date
from typing import Any, NamedTuple

from .numbers import ONE, Exact

NUMBER, TEXT, BOOLEAN = "number", "text", "boolean"
Evaluator = Callable[["Scope"], Any]


class Scope(dict[str, Any]):
    """The values of one bill under one version. Each is worked out when first asked for."""

    __slots__ = ("billed", "end", "given", "rules", "share", "start")

    def __init__(
        self,
        rules: Mapping[str, Evaluator],
        given: Mapping[str, object],
        start: date = date(2001, 6, 1),
        end: date = date(2001, 7, 1),
        share: Exact = ONE,
    ) -> None:
        self.rules = rules
        self.given = given
        self.start = start
        self.end = end
        self.share = share
        self.billed: dict[str, int] = {}

    def __missing__(self, name: str) -> Any:
        value = self[name] = self.rules[name](self)
        return value

    def has(self, name: str) -> bool:
        value = self.given.get(name)
        return value is not None and value != ""


class Expression(NamedTuple):
    """A compiled formula. `uses` has every name that it can reach, through other formulas too."""

    run: Evaluator
    type: str
    uses: frozenset[str] = frozenset()
    depth: int = 1
    constant: Any = None


def constant(value: Any) -> Expression:
    kind = BOOLEAN if isinstance(value, bool) else TEXT if isinstance(value, str) else NUMBER
    return Expression(lambda scope: value, kind, constant=value)
