"""Parses a formula. Python's parser reads the text; nothing is ever run by Python."""

import ast
import re
import warnings

from .errors import Mistake, brief

LONGEST_FORMULA = 1000
MOST_NODES = 600
NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,79}")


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
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(formula, mode="eval").body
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
