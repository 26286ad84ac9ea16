"""Puts small faults into the money and permission code, one at a time, and counts those that tests catch.

Cosmic Ray supplies the faults. There are thousands, so a seeded sample of places is tried, each in a copy
of the source and against the tests that run its line.
"""

import argparse
import ast
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import Queue
from typing import NamedTuple

from cosmic_ray.ast import ast_nodes, get_ast_from_path
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names
from coverage import CoverageData

from tests.servers import ROOT

TARGETS = [
    "billing/services/ledger",
    "billing/services/money",
    "billing/services/pipeline",
    "billing/web/permissions.py",
    "billing/staff/access.py",
    "billing/api/access.py",
    "billing/portal/lookup.py",
]
COPIED = [
    "billing",
    "ratesite",
    "tariffs",
    "templates",
    "static",
    "locale",
    "tests",
    "pyproject.toml",
    "manage.py",
]
PYTEST = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "--reuse-db", "--dist=no"]
QUICK = [
    "tests/billing",
    "-m",
    "not postgres and not slow",
    "--ignore",
    "tests/billing/services/test_any_order.py",
]
# Slips that a person makes. A swap for a bit operator or `is` would nearly always crash and flatter us.
PLAUSIBLE = re.compile(
    r"core/(AddNot|NumberReplacer|Replace(And|Or|True|False|Break|Continue)With\w+|ZeroIterationForLoop"
    r"|ReplaceUnaryOperator_Delete_(Not|USub)"
    r"|ReplaceBinaryOperator_(Add_Sub|Sub_Add|Mul_Div|Div_Mul|FloorDiv_Mul|BitOr_BitAnd|BitAnd_BitOr)"
    r"|ReplaceComparisonOperator_(Eq_NotEq|NotEq_Eq|Is_IsNot|IsNot_Is|Lt_(LtE|Gt)|LtE_(Lt|Gt)|"
    r"Gt_(GtE|Lt)|GtE_(Gt|Lt)))"
)
TIMEOUT_SECONDS = 240
_known_to_pass = set()


class Mutant(NamedTuple):
    path: Path
    line: int
    operator: str
    occurrence: int


def annotation_spans(path):
    nodes = ast.walk(ast.parse(path.read_text()))
    found = (getattr(node, name, None) for node in nodes for name in ("annotation", "returns"))
    return [
        ((each.lineno, each.col_offset), (each.end_lineno, each.end_col_offset)) for each in found if each
    ]


def places(path):
    """The mutants of each place in a file."""
    nodes = list(ast_nodes(get_ast_from_path(ROOT / path)))
    annotations = annotation_spans(ROOT / path)
    found = defaultdict(list)
    for name in filter(PLAUSIBLE.fullmatch, sorted(operator_names())):
        operator = get_operator(name)()
        starts = (start for node in nodes for start, _ in operator.mutation_positions(node))
        for occurrence, start in enumerate(starts):
            if not any(first <= start < last for first, last in annotations):
                found[start].append(Mutant(path, start[0], name, occurrence))
    return [found[start] for start in sorted(found)]


def run_tests(copy, *arguments, timeout=None):
    # Without cached bytecode, which a mutant of the same size and second would not replace.
    settings = {"RATESITE_TEST_DIR": str(copy / "data"), "PYTHONDONTWRITEBYTECODE": "1", "DATABASE_URL": ""}
    environment = {name: value for name, value in (os.environ | settings).items() if value}
    command = [*PYTEST, *arguments]
    # What one run leaves in the database would fail the next, and pass for a catch.
    if (copy / "empty.sqlite3").exists():
        for left in (copy / "data").glob("test.sqlite3*"):
            left.unlink()
        shutil.copy(copy / "empty.sqlite3", copy / "data/test.sqlite3")
    return subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True, timeout=timeout)


def copy_source(folder):
    (folder / "data").mkdir(parents=True)
    for name in COPIED:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    run_tests(folder, "tests/billing/test_roles.py::test_every_route_is_listed")
    shutil.copy(folder / "data/test.sqlite3", folder / "empty.sqlite3")
    return folder


def tests_by_line(copy):
    done = run_tests(copy, *QUICK, "--cov=billing", "--cov-context=test", "--cov-report=")
    if done.returncode:
        sys.exit(f"The tests fail without any mutant:\n{done.stdout[-3000:]}")
    data = CoverageData(str(copy / ".coverage"))
    data.read()
    if len(data.measured_contexts()) < 2:
        sys.exit("Coverage did not record which test ran each line.")
    return {
        Path(file).relative_to(copy): {
            line: {context.rpartition("|")[0] for context in contexts if context}
            for line, contexts in data.contexts_by_lineno(file).items()
        }
        for file in data.measured_files()
    }


def tests_for(mutant, covering):
    """Those that run its statement or, for a constant, its file; the nearest in subject first."""
    lines = covering[mutant.path]
    statement = max((line for line in lines if line <= mutant.line), default=0)
    tests = lines.get(statement) or set().union(*lines.values())
    return sorted(
        tests, key=lambda test: (mutant.path.stem[:5] not in test, mutant.path.parent.name not in test, test)
    )


def is_caught(mutant, copy, tests):
    if not tests:
        return False
    file = copy / mutant.path
    source = file.read_text()
    file.write_text(mutate_code(source, get_operator(mutant.operator)(), mutant.occurrence))
    for cached in file.parent.glob(f"__pycache__/{file.stem}.*"):
        cached.unlink()
    try:
        (copy / "chosen").write_text("\n".join(tests))
        done = run_tests(copy, "-x", "@chosen", timeout=TIMEOUT_SECONDS)
        if "not found" in done.stderr:
            sys.exit(done.stderr)
    except subprocess.TimeoutExpired:
        print(f"Timed out, which counts as caught: {mutant.path}:{mutant.line}", flush=True)
        return True
    finally:
        file.write_text(source)
    failed = re.search(r"^FAILED (\S+::\w+)", done.stdout, re.MULTILINE)
    if failed and failed[1] not in _known_to_pass:
        if run_tests(copy, failed[1]).returncode:
            sys.exit(f"{failed[1]} fails without the mutant too.")
        _known_to_pass.add(failed[1])
    return done.returncode != 0


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sample", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    options = parser.parse_args()
    paths = [path for name in TARGETS for path in sorted((ROOT / name).glob("*.py")) or [ROOT / name]]
    every_place = [place for path in paths for place in places(path.relative_to(ROOT))]
    chance = random.Random(options.seed)
    mutants = [
        chance.choice(place) for place in chance.sample(every_place, min(options.sample, len(every_place)))
    ]
    with tempfile.TemporaryDirectory(prefix="ratesite-mutants-") as scratch:
        copies = [copy_source(Path(scratch).resolve() / str(number)) for number in range(options.workers)]
        covering = tests_by_line(copies[0])
        free = Queue()
        for copy in copies:
            free.put(copy)

        def attempt(mutant):
            copy = free.get()
            try:
                if not (caught := is_caught(mutant, copy, tests_for(mutant, covering))):
                    code = (copy / mutant.path).read_text().splitlines()[mutant.line - 1].strip()
                    print(f"Survived: {mutant.path}:{mutant.line} {mutant.operator[5:]}: {code}", flush=True)
                return caught
            finally:
                free.put(copy)

        with ThreadPoolExecutor(options.workers) as pool:
            caught = sum(pool.map(attempt, mutants))
    print(
        f"Caught {caught} of {len(mutants)} ({caught / len(mutants):.0%}), from {len(every_place):,} places."
    )


if __name__ == "__main__":
    main()
