"""The faults, which Cosmic Ray supplies, and putting one into this process. No file is changed."""

import ast
import gc
import re
from collections import defaultdict
from functools import cache
from importlib.machinery import SourceFileLoader
from types import CodeType, FunctionType
from typing import NamedTuple

from cosmic_ray.ast import ast_nodes, get_ast_from_path
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names

from tests.mutants import ROOT

# Slips that a person makes. A swap for a bit operator or `is` would nearly always crash and flatter us.
PLAUSIBLE = re.compile(
    r"core/(AddNot|NumberReplacer|Replace(And|Or|True|False|Break|Continue)With\w+|ZeroIterationForLoop"
    r"|ReplaceUnaryOperator_Delete_(Not|USub)"
    r"|ReplaceBinaryOperator_(Add_Sub|Sub_Add|Mul_Div|Div_Mul|FloorDiv_Mul|BitOr_BitAnd|BitAnd_BitOr)"
    r"|ReplaceComparisonOperator_(Eq_NotEq|NotEq_Eq|Is_IsNot|IsNot_Is|Lt_(LtE|Gt)|LtE_(Lt|Gt)|"
    r"Gt_(GtE|Lt)|GtE_(Gt|Lt)))"
)
OPERATORS = {name: get_operator(name)() for name in sorted(operator_names()) if PLAUSIBLE.fullmatch(name)}


class Mutant(NamedTuple):
    path: str
    line: int
    column: int
    operator: str
    occurrence: int

    def __str__(self):
        return (
            f"{self.path}:{self.line}:{self.column + 1}: {self.source().splitlines()[self.line - 1].strip()}"
        )

    def source(self):
        return mutate_code((ROOT / self.path).read_text(), OPERATORS[self.operator], self.occurrence)

    def code(self):
        return compile(self.source(), str(ROOT / self.path), "exec", dont_inherit=True)

    def compiles(self):
        """Cosmic Ray writes some that are not Python, such as `if not x := y`. They would flatter us too."""
        try:
            return bool(self.code())
        except SyntaxError:
            return False

    def statements(self):
        """Those that it lies in, outermost first."""
        statements = (node for node in _nodes(self.path) if isinstance(node, ast.stmt))
        return [node for node in statements if _holds(node, (self.line, self.column))]

    def function(self):
        """The outermost that it lies in, if only in a default."""
        return next((node for node in self.statements() if isinstance(node, ast.FunctionDef)), None)


def places(path):
    """The mutants of each place in a file."""
    nodes = list(ast_nodes(get_ast_from_path(ROOT / path)))
    hints = [getattr(node, name, None) for node in _nodes(path) for name in ("annotation", "returns")]
    hints = list(filter(None, hints))
    # Cosmic Ray takes the star before keyword-only parameters for a multiplication.
    stars = {node.start_pos for node in nodes if node == "*" and node.parent.type == "parameters"}
    found = defaultdict(list)
    for name, operator in OPERATORS.items():
        starts = (start for node in nodes for start, _ in operator.mutation_positions(node))
        for occurrence, start in enumerate(starts):
            if start not in stars and not any(_holds(hint, start) for hint in hints):
                found[start].append(Mutant(path, *start, name, occurrence))
    return [found[start] for start in sorted(found)]


def plant_before_import(mutant):
    code, get_code = mutant.code(), SourceFileLoader.get_code
    SourceFileLoader.get_code = lambda loader, name: (
        code if loader.path == code.co_filename else get_code(loader, name)
    )


def loaded_functions():
    """By file, name and first line. Decorators hide some of them from their modules."""
    found = defaultdict(list)
    for each in gc.get_objects():
        if type(each) is FunctionType:
            found[_identity(each.__code__)].append(each)
    return dict(found)


def plant_in_function(mutant, functions):
    """Swaps the code of a function that is loaded already, which saves importing the project again."""
    around = {node.name for node in mutant.statements() if isinstance(node, ast.FunctionDef)}
    swaps = [
        (function, code)
        for code in _within(mutant.code())
        if code.co_name in around
        for function in functions.get(_identity(code), ())
    ]
    if not swaps:
        raise LookupError(f"No loaded function holds {mutant}")
    for function, code in swaps:
        function.__code__ = code


@cache
def _nodes(path):
    return list(ast.walk(ast.parse((ROOT / path).read_text())))


def _holds(node, position):
    return (node.lineno, node.col_offset) <= position < (node.end_lineno, node.end_col_offset)


def _identity(code):
    return code.co_filename, code.co_qualname, code.co_firstlineno


def _within(code):
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _within(constant)
