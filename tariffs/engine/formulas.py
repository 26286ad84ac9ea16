"""Compiles the formula language to closures. Whatever is not handled here is refused."""

import ast
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from .arithmetic import minus, over, plus, times
from .choices import inches
from .errors import InputError, Mistake, brief
from .numbers import ZERO, Exact, exact, scaled
from .periods import day_of_year, season_days
from .scope import BOOLEAN, NUMBER, TEXT, Evaluator, Expression, Scope, constant
from .syntax import is_number, parse

DEEPEST = 150
MOST_BITS = 1000
WORDS = {NUMBER: "a number", TEXT: "text", BOOLEAN: "a condition"}


class Names(Protocol):
    """What a formula can refer to."""

    nesting: int
    follows_calendar: bool

    def value(self, name: str) -> Expression: ...
    def choices(self, name: str) -> Sequence[str]: ...
    def is_input(self, name: str) -> bool: ...
    def look_up(self, table: str, keys: Sequence[Expression]) -> Expression: ...
    def amount(self, function: str, code: str) -> Expression: ...


def compile_formula(formula: str, names: Names, wanted: str | None = None) -> Expression:
    return compile_node(parse(formula), names, wanted)


def compile_node(node: ast.expr, names: Names, wanted: str | None = None) -> Expression:
    names.nesting += 1
    try:
        result = _node(node, names) if names.nesting <= DEEPEST // 2 else None
    finally:
        names.nesting -= 1
    if result is None or result.depth > DEEPEST:
        raise Mistake("the formula, with those it uses, is nested too deeply")
    if wanted and result.type != wanted:
        subject = node.id if isinstance(node, ast.Name) else "this"
        raise Mistake(f"{subject} gives {WORDS[result.type]} where {WORDS[wanted]} is needed")
    return result


def combine(run: Evaluator, kind: str, parts: Sequence[Expression], *, fold: bool = True) -> Expression:
    if fold and all(part.constant is not None for part in parts):
        try:
            return constant(bounded(run(Scope({}, {}))))
        except InputError as error:
            raise Mistake(str(error)) from None
    uses = frozenset[str]().union(*(part.uses for part in parts))
    return Expression(run, kind, uses, 1 + max((part.depth for part in parts), default=0))


def bounded(value: Any) -> Any:
    """Formulas that multiply one another could otherwise make numbers that fill the memory."""
    if type(value) is Exact and value.numerator.bit_length() + value.denominator.bit_length() > MOST_BITS:
        raise InputError("a formula gives a number with too many digits")
    return value


def _divide(top: Exact, bottom: Exact) -> Exact:
    if not bottom:
        raise InputError("a formula divides by zero")
    return over(top, bottom)


def _round(value: Exact, places: Exact = ZERO) -> Exact:
    if places.denominator != 1 or not 0 <= places <= 12:
        raise InputError("round takes 0 to 12 decimal places")
    scale = 10**places.numerator
    return Exact(scaled(value, scale), scale)


def _number(text: str) -> Exact:
    value = exact(text)
    if value is None and (value := inches(text)) is None:
        raise InputError(f"{brief(text)} is not a number")
    return value


ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: plus,
    ast.Sub: minus,
    ast.Mult: times,
    ast.Div: _divide,
}
COMPARISONS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
# The function, the type of its arguments, and the fewest and most of them.
PLAIN_FUNCTIONS: dict[str, tuple[Callable[..., Exact], str, int, int]] = {
    "min": (min, NUMBER, 2, 20),
    "max": (max, NUMBER, 2, 20),
    "abs": (abs, NUMBER, 1, 1),
    "round": (_round, NUMBER, 1, 2),
    "round_even": (lambda value: Exact(round(value)), NUMBER, 1, 1),
    "floor": (lambda value: Exact(math.floor(value)), NUMBER, 1, 1),
    "ceil": (lambda value: Exact(math.ceil(value)), NUMBER, 1, 1),
    "number": (_number, TEXT, 1, 1),
}
FUNCTIONS = (*PLAIN_FUNCTIONS, "given", "season_days", "billed", "unrounded")


def _node(node: ast.expr, names: Names) -> Expression:
    match node:
        case ast.Constant() if is_number(node):
            if (number := exact(node.kind)) is None:
                raise Mistake(f"{brief(node.kind)} is not a plain number, or has too many digits")
            return constant(number)
        case ast.Constant(value=str() | bool()):
            return constant(node.value)
        case ast.Name(id="true" | "false"):
            return constant(node.id == "true")
        case ast.Name():
            return names.value(node.id)
        case ast.BinOp() if type(node.op) in ARITHMETIC:
            left, right = compile_node(node.left, names, NUMBER), compile_node(node.right, names, NUMBER)
            if isinstance(node.op, ast.Div) and right.constant == 0:
                raise Mistake("a formula divides by zero")
            return _pair(ARITHMETIC[type(node.op)], NUMBER, left, right)
        case ast.UnaryOp(op=ast.UAdd()):
            return compile_node(node.operand, names, NUMBER)
        case ast.UnaryOp(op=ast.USub()):
            return _pair(minus, NUMBER, constant(ZERO), compile_node(node.operand, names, NUMBER))
        case ast.UnaryOp(op=ast.Not()):
            return _pair(operator.eq, BOOLEAN, compile_node(node.operand, names, BOOLEAN), constant(False))
        case ast.BoolOp():
            parts = [compile_node(value, names, BOOLEAN) for value in node.values]
            return _joined(parts, both=isinstance(node.op, ast.And))
        case ast.Compare():
            steps = zip([node.left, *node.comparators], node.ops, node.comparators, strict=False)
            return _joined([_comparison(*step, names) for step in steps], both=True)
        case ast.IfExp():
            test, yes = compile_node(node.test, names, BOOLEAN), compile_node(node.body, names)
            return choose(test, yes, compile_node(node.orelse, names, yes.type))
        case ast.Call(func=ast.Name(id=function), keywords=[]):
            return _call(function, node.args, names)
        case ast.Tuple():
            raise Mistake("a comma does not belong here; write numbers without one, as 1250.50")
    raise Mistake(
        "a formula can use numbers, names, + - * /, comparisons, and, or, not, if-else and functions"
    )


def choose(test: Expression, yes: Expression, no: Expression) -> Expression:
    if test.constant is not None:
        return yes if test.constant else no
    holds, first, second = test.run, yes.run, no.run
    return combine(lambda scope: first(scope) if holds(scope) else second(scope), yes.type, [test, yes, no])


def _pair(apply: Callable[[Any, Any], Any], kind: str, left: Expression, right: Expression) -> Expression:
    first, second, fixed = left.run, right.run, right.constant
    if fixed is not None:
        return combine(lambda scope: apply(first(scope), fixed), kind, [left, right])
    return combine(lambda scope: apply(first(scope), second(scope)), kind, [left, right])


def _joined(parts: Sequence[Expression], *, both: bool) -> Expression:
    if len(parts) == 1:
        return parts[0]
    rest = _joined(parts[1:], both=both)
    first, second = parts[0].run, rest.run
    if both:
        return combine(lambda scope: first(scope) and second(scope), BOOLEAN, [parts[0], rest])
    return combine(lambda scope: first(scope) or second(scope), BOOLEAN, [parts[0], rest])


def _comparison(left_node: ast.expr, sign: ast.cmpop, right_node: ast.expr, names: Names) -> Expression:
    left = compile_node(
        left_node, names, None if isinstance(sign, ast.Eq | ast.NotEq | ast.In | ast.NotIn) else NUMBER
    )
    listed = isinstance(sign, ast.In | ast.NotIn)
    if not listed and type(sign) not in COMPARISONS:
        raise Mistake("compare with ==, !=, <, <=, >, >= or in")
    nodes = right_node.elts if listed and isinstance(right_node, ast.Tuple | ast.List) else [right_node]
    others = [compile_node(node, names, left.type) for node in nodes]
    if isinstance(left_node, ast.Name) and (choices := names.choices(left_node.id)):
        for other in others:
            if other.constant is not None and other.constant not in choices:
                raise Mistake(
                    f"{left_node.id} is never “{other.constant}”; it is one of {', '.join(choices)}"
                )
    if not listed:
        return _pair(COMPARISONS[type(sign)], BOOLEAN, left, others[0])
    if any(other.constant is None for other in others):
        raise Mistake("the list after “in” can hold only fixed values")
    value, members, inside = left.run, tuple(other.constant for other in others), isinstance(sign, ast.In)
    return combine(lambda scope: (value(scope) in members) is inside, BOOLEAN, [left])


def _call(function: str, nodes: Sequence[ast.expr], names: Names) -> Expression:
    if function in PLAIN_FUNCTIONS:
        apply, kind, fewest, most = PLAIN_FUNCTIONS[function]
        if not fewest <= len(nodes) <= most:
            count = "one value" if most == 1 else f"{fewest} to {most} values"
            raise Mistake(f"{function} takes {count}")
        parts = [compile_node(node, names, kind) for node in nodes]
        if len(parts) == 2:
            return _pair(apply, NUMBER, *parts)
        runs = [part.run for part in parts]
        return combine(lambda scope: apply(*[run(scope) for run in runs]), NUMBER, parts)
    match function, nodes:
        case "given", [ast.Name(id=name)] if names.is_input(name):
            return Expression(lambda scope: scope.has(name), BOOLEAN, frozenset({name}))
        case "given", _:
            raise Mistake("given takes the name of one input")
        case "season_days", _:
            names.follows_calendar = True
            return _season_days([compile_node(node, names, TEXT).constant for node in nodes])
        case (("billed" | "unrounded"), [ast.Constant(value=str(code))]):
            return names.amount(function, code)
        case (("billed" | "unrounded"), _):
            raise Mistake(f"{function} takes the code of one charge, in quotes")
    return names.look_up(function, [compile_node(node, names) for node in nodes])


def _season_days(limits: Sequence[str]) -> Expression:
    if len(limits) != 2 or None in limits:
        raise Mistake("season_days takes the season's first and last day, as season_days('06-01', '09-30')")
    first, last = limits
    try:
        day_of_year(first), day_of_year(last)
    except InputError as error:
        raise Mistake(str(error)) from None
    return Expression(
        lambda scope: Exact(season_days(scope.start, scope.end, first, last)), NUMBER, frozenset({"days"})
    )
