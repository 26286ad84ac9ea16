"""Parses a formula. Python's parser reads the text; nothing is ever run by Python."""

import ast
import re
import warnings
from contextlib import suppress
from threading import RLock

from .errors import Mistake, brief

LONGEST_FORMULA = 1000
MOST_NODES = 600
NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,79}")
_PARSING = RLock()


def one_line(formula: str) -> str:
    return re.sub(r"\s*[\r\n]\s*", " ", formula.strip())


def parse(formula: str) -> ast.expr:
    """Each number's node keeps its text in `kind`, as Python would make a float of it."""
    if len(formula) > LONGEST_FORMULA:
        raise Mistake(f"a formula has at most {LONGEST_FORMULA:,} characters")
    formula = one_line(formula)
    if "#" in re.sub(r"'[^']*'|\"[^\"]*\"", "", formula):
        raise Mistake("a formula cannot hold a comment")
    try:
        tree = _tree_of(formula)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise Mistake(f"“{brief(formula)}” is not a formula; check its brackets and signs") from None
    nodes = list(ast.walk(tree))
    if len(nodes) > MOST_NODES:
        raise Mistake("the formula has too many parts; split it into named formulas")
    source = formula.encode()
    for node in nodes:
        if is_number(node):
            assert isinstance(node, ast.Constant)
            node.kind = source[node.col_offset : node.end_col_offset].decode()
    return tree


def is_number(node: ast.AST) -> bool:
    return isinstance(node, ast.Constant) and type(node.value) in (int, float)


def _tree_of(formula: str) -> ast.expr:
    """Parse one formula at a time, and again if a parse elsewhere in the process got in the way.

    Some releases of Python 3.11 and 3.12 raise SystemError when two parses overlap (CPython issue 106905).
    """
    with _PARSING, warnings.catch_warnings(action="ignore"):
        for _ in range(3):
            with suppress(SystemError):
                return ast.parse(formula, mode="eval").body
        return ast.parse(formula, mode="eval").body
