"""OWRS formulas, which are arithmetic in R, rewritten in the engine's language."""

import ast
from collections.abc import Callable
from typing import Any

from tariffs.engine.errors import Mistake
from tariffs.engine.syntax import is_number, parse
from tariffs.yaml_reader import at_line

SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}
FUNCTIONS = {"min": "min", "pmin": "min", "max": "max", "pmax": "max", "abs": "abs"}
FUNCTIONS |= {"round": "round_even", "floor": "floor", "ceiling": "ceil"}
MOST_OPERATIONS = 60


def parse_part(value: Any, name: str) -> ast.expr:
    if not isinstance(value, str) or not value.strip():
        raise at_line(value, f"{name}: a number or a formula is needed here")
    try:
        tree = parse(value)
    except Mistake as mistake:
        raise at_line(value, f"{name}: {mistake}") from None
    if sum(isinstance(node, ast.BinOp | ast.UnaryOp | ast.Call) for node in ast.walk(tree)) > MOST_OPERATIONS:
        raise at_line(value, f"{name}: a formula has at most {MOST_OPERATIONS} operations")
    return tree


def terms_of(node: ast.expr) -> list[tuple[str, ast.expr]]:
    """A sum's terms, each with its sign."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        return terms_of(node.left) + terms_of(node.right)
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Sub):
        return [*terms_of(node.left), ("-", node.right)]
    return [("+", node)]


def factors_of(node: ast.expr) -> list[ast.expr]:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
        return factors_of(node.left) + factors_of(node.right)
    return [node]


def write(node: ast.expr, refer: Callable[[str], str]) -> str:
    def operand(child: ast.expr, weakest: int) -> str:
        return write(child, refer) if _strength(child) >= weakest else f"({write(child, refer)})"

    match node:
        case ast.Constant() if is_number(node):
            return str(node.kind)
        case ast.Name():
            return refer(node.id)
        case ast.BinOp() if type(node.op) in SIGNS:
            level = _strength(node)
            return f"{operand(node.left, level)} {SIGNS[type(node.op)]} {operand(node.right, level + 1)}"
        case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
            return ("-" if isinstance(node.op, ast.USub) else "") + operand(node.operand, 3)
        case ast.Call(func=ast.Name(id=function), keywords=[]) if function in FUNCTIONS:
            return f"{FUNCTIONS[function]}({', '.join(write(argument, refer) for argument in node.args)})"
    raise Mistake(f"a formula can hold only numbers, names, + - * / and {', '.join(FUNCTIONS)}")


def _strength(node: ast.expr) -> int:
    if not isinstance(node, ast.BinOp):
        return 3
    return 1 if isinstance(node.op, ast.Add | ast.Sub) else 2
