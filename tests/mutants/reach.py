"""Which of the quick tests run each line, and what each costs. Kept until the code or the test changes."""

import ast
import hashlib
import json
import re
import sys
import time
from collections import Counter, defaultdict
from functools import cache

from coverage import Coverage

from tests.mutants import ROOT, target_files
from tests.mutants.running import EMPTY_DATABASE, KEPT, in_fork, make_empty_database, scratch_data, with_suite

MAP = KEPT / "reach.json"
PRODUCT = ["billing", "ratesite", "tariffs", "templates", "locale"]
TOO_SLOW = {"tests/billing/services/test_any_order.py"}


class Reach:
    def __init__(self, kept):
        tests = {name: test for file in kept["files"].values() for name, test in file["tests"].items()}
        self.seconds = {name: test["seconds"] for name, test in tests.items()}
        self.files = sorted(file for file, found in kept["files"].items() if found["tests"])
        self._lines = {name: test["lines"] for name, test in tests.items()}
        self._on_import = kept["on_import"]
        self._transactional = {name for name, test in tests.items() if test["transactional"]}

    def runs_on_import(self, mutant):
        function = mutant.function()
        if not function or mutant.line < function.body[0].lineno:
            return True
        return not set(_lines_of(mutant.statements()[-1])).isdisjoint(self._on_import.get(mutant.path, ()))

    def tests_for(self, mutant):
        """All that run its line: for a default its function, for a constant or prepared query its file."""
        function = mutant.function()
        # Its lines run only in the first test that needs it.
        is_prepared = function and "prepared" in map(ast.unparse, function.decorator_list)
        if not self.runs_on_import(mutant) and not is_prepared:
            # A line that only continues a statement may have no code of its own.
            return self._running(mutant.path, [mutant.line]) or self._running(
                mutant.path, _lines_of(mutant.statements()[-1])
            )
        if function and mutant.line < function.body[0].lineno:
            return self._running(mutant.path, _lines_of(function))
        return [name for name, lines in self._lines.items() if mutant.path in lines]

    def in_order(self, mutant, catchers):
        """Those that caught its neighbors first, then the near, the cheap and the unlike."""
        folder, subject = mutant.path.split("/")[-2:]
        alike, rank = Counter(), {}

        def cost(name):
            distance = (1 if subject[:5] in name else 3) * (1 if folder in name else 3)
            return self.seconds[name] * distance

        for name in sorted(self.tests_for(mutant), key=cost):
            alike[route := tuple(self._lines[name][mutant.path])] += 1
            # A test that commits empties the database after it, of what migrations put there too.
            rank[name] = (
                name in self._transactional,
                cost(name) * alike[route] ** 0.5 / (1 + 9 * catchers[name]),
            )
        return sorted(rank, key=rank.get)

    def _running(self, path, wanted):
        wanted = set(wanted)
        return [name for name, lines in self._lines.items() if not wanted.isdisjoint(lines.get(path, ()))]


def load_reach():
    """Measures whatever has changed since the last run."""
    KEPT.mkdir(exist_ok=True)
    sources = (path for name in PRODUCT for path in (ROOT / name).rglob("*") if path.suffix != ".pyc")
    product = _digest([*sources, ROOT / "requirements.txt", ROOT / "tests/mutants/__init__.py"])
    kept = json.loads(MAP.read_text()) if MAP.exists() and EMPTY_DATABASE.exists() else {}
    if kept.get("product") != product:
        in_fork(make_empty_database)
        kept = {"product": product, "on_import": {}, "files": {}}
    digests = _test_files()
    files = {file: found for file, found in kept["files"].items() if found["digest"] == digests.get(file)}
    if changed := sorted(digests.keys() - files.keys()):
        print(f"Finding the lines that {len(changed)} test files run.")
        tests, on_import = in_fork(lambda: _measure(changed))
        if failures := [f"{name}: {test['failure']}" for name, test in tests.items() if test["failure"]]:
            sys.exit("\n".join(["These tests fail without any mutant:", *failures]))
        for file in changed:
            own = {name: test for name, test in tests.items() if name.startswith(f"{file}::")}
            files[file] = {"digest": digests[file], "tests": own}
        for path, lines in on_import.items():
            kept["on_import"][path] = sorted({*lines, *kept["on_import"].get(path, ())})
    kept["files"] = files
    MAP.write_text(json.dumps(kept))
    return Reach(kept)


def _measure(files):
    coverage = Coverage(data_file=None, config_file=False, include=target_files())
    coverage.set_option("run:core", "ctrace")
    coverage.set_option("run:disable_warnings", ["no-data-collected"])

    def run_all(suite):
        suite.warm_up()
        tests, results = {}, suite.run(suite.tests)
        for name, test in suite.tests.items():
            coverage.switch_context(name)
            started = time.process_time()
            _, failure = next(results)
            seconds = round(time.process_time() - started, 3)
            tests[name] = {"seconds": seconds, "failure": failure, "transactional": _commits(test)}
        return tests

    with scratch_data(), coverage.collect():
        tests = with_suite(files, run_all)
    data, lines = coverage.get_data(), defaultdict(lambda: defaultdict(list))
    for path in target_files():
        for line, contexts in sorted(data.contexts_by_lineno(str(ROOT / path)).items()):
            for context in contexts:
                lines[context][path].append(line)
    return {name: test | {"lines": dict(lines[name])} for name, test in tests.items()}, dict(lines[""])


def _commits(test):
    marker = test.get_closest_marker("django_db")
    return "transactional_db" in test.fixturenames or bool(marker and marker.kwargs.get("transaction"))


def _test_files():
    """A digest of each, with its fixtures and the test modules that it imports."""
    digests = {}
    for path in (ROOT / "tests/billing").rglob("test_*.py"):
        fixtures = [folder / "conftest.py" for folder in path.parents if folder.is_relative_to(ROOT)]
        used = set().union(*map(_with_imports, [path, ROOT / "tests/settings.py", *fixtures]))
        digests[path.relative_to(ROOT).as_posix()] = _digest(used)
    return {file: digest for file, digest in digests.items() if file not in TOO_SLOW}


@cache
def _with_imports(path):
    if not path.exists():
        return set()
    modules = re.findall(r"^\s*from (tests\.[\w.]+) import", path.read_text(), re.MULTILINE)
    return {path}.union(*(_with_imports(ROOT / f"{name.replace('.', '/')}.py") for name in modules))


def _digest(paths):
    return hashlib.sha256(
        b"\0".join(path.read_bytes() for path in sorted(paths) if path.is_file())
    ).hexdigest()


def _lines_of(node):
    return range(node.lineno, node.end_lineno + 1)
