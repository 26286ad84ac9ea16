"""Tries mutants against the tests that reach them."""

import gc
import sys
import time
from collections import Counter, defaultdict
from importlib import import_module

from tests.mutants.faults import loaded_functions, plant_before_import, plant_in_function
from tests.mutants.running import (
    CannotCollect,
    OutOfTime,
    in_fork,
    limit_processor_time,
    scratch_data,
    with_suite,
)

CAUGHT, SURVIVED, TIMED_OUT, UNDECIDED = "Caught", "Survived", "Timed out", "Undecided"
# A test may use this many times its usual processor time, and some seconds more for starting.
SLOWDOWN = 5
SPARE_SECONDS = 5
IMPORT_SECONDS = 60


class Trials:
    def __init__(self, reach, give_up_after=None):
        self._reach = reach
        self._give_up_after = give_up_after
        self._catchers = defaultdict(Counter)
        self._known_to_pass = set()

    def run(self, mutants):
        """Returns each one's outcome. It leaves the project imported, so call it in a fork."""
        on_import = [mutant for mutant in mutants if self._reach.runs_on_import(mutant)]
        in_functions = [mutant for mutant in mutants if mutant not in on_import]

        def try_in_functions(suite):
            suite.warm_up()
            # Some are imported only when first needed.
            for mutant in in_functions:
                import_module(mutant.path.removesuffix(".py").replace("/", "."))
            functions = loaded_functions()
            gc.freeze()

            def run_in_suite(mutant, tests):
                if mutant:
                    plant_in_function(mutant, functions)
                return self._first_failure(suite, tests)

            return {mutant: self._try(mutant, run_in_suite) for mutant in in_functions}

        with scratch_data():
            outcomes = {mutant: self._try(mutant, self._run_from_import) for mutant in on_import}
            return outcomes | (with_suite(self._reach.files, try_in_functions) if in_functions else {})

    def _run_from_import(self, mutant, tests):
        if mutant:
            plant_before_import(mutant)
        limit_processor_time(IMPORT_SECONDS)
        files = sorted({name.partition("::")[0] for name in tests})
        try:
            return with_suite(files, lambda suite: self._first_failure(suite, tests))
        except CannotCollect:
            # The check without the mutant shows whether it is the cause.
            return tests[0]

    def _first_failure(self, suite, tests):
        results = suite.run(tests)
        for name in tests:
            limit_processor_time(SPARE_SECONDS + SLOWDOWN * self._reach.seconds[name])
            if next(results)[1] is not None:
                return name
        return None

    def _try(self, mutant, run):
        function = mutant.function()
        catchers = self._catchers[mutant.path, function and function.name]
        reaching = self._reach.in_order(mutant, catchers)
        tests, started = self._affordable(reaching), time.monotonic()
        try:
            if catcher := self._catcher(mutant, tests, run):
                catchers[catcher] += 1
                return CAUGHT
            outcome = SURVIVED if tests == reaching else UNDECIDED
        except OutOfTime:
            outcome = TIMED_OUT
        seconds = time.monotonic() - started
        print(f"{outcome} ({len(tests)} tests, {seconds:.0f} s): {mutant}", file=sys.__stdout__, flush=True)
        return outcome

    def _affordable(self, tests):
        spent = 0
        for count, name in enumerate(tests):
            spent += self._reach.seconds[name]
            if count and self._give_up_after and spent > self._give_up_after:
                return tests[:count]
        return tests

    def _catcher(self, mutant, tests, run):
        """A test that, run alone, fails with the mutant and passes without it."""
        if not tests or not (failed := in_fork(lambda: run(mutant, tests))):
            return None
        if failed != tests[0] and not in_fork(lambda: run(mutant, [failed])):
            return self._catcher(mutant, tests[tests.index(failed) + 1 :], run)
        if failed not in self._known_to_pass and in_fork(lambda: run(None, [failed])):
            raise RuntimeError(f"{failed} fails without the mutant too.")
        self._known_to_pass.add(failed)
        return failed
