"""The simulation's own parts. `.ci/run` runs the town itself."""

import ast
import re
import subprocess
import sys
from collections import Counter
from datetime import date

import pytest

from tests.servers import ROOT
from tests.simulation.old_faults import FAULTS
from tests.simulation.rates import Prices, Rates
from tests.simulation.words import Told, read

HERE = ROOT / "tests/simulation"
TODAY = date(2026, 3, 2)
DUE = date(2026, 3, 23)


def modules_imported_by(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def test_the_checks_import_nothing_of_the_products():
    seen = {HERE / "window.py", *(HERE / "promises").glob("*.py")}
    waiting = list(seen)
    while waiting:
        path = waiting.pop()
        for name in modules_imported_by(path):
            assert name.partition(".")[0] not in ("billing", "tariffs", "ratesite"), path
            if (other := ROOT / f"{name.replace('.', '/')}.py").exists() and other not in seen:
                seen.add(other)
                waiting.append(other)
    assert HERE / "words.py" in seen


@pytest.mark.parametrize("name", FAULTS)
def test_each_old_fault_still_fits_the_code(name):
    fault = FAULTS[name]
    assert ast.dump(ast.parse(fault.source())) != ast.dump(ast.parse((ROOT / fault.path).read_text()))


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("Amount due: $1,020.00\nDue date: Mar 23, 2026", Told(102000, dues=Counter({DUE: 102000}))),
        (
            "Amount due $5.00 Do not pay. Autopay pays on Mar 23, 2026.",
            Told(500, autopay=Counter({DUE: 500})),
        ),
        (
            "Amount due $9.00 $2.00 is past due. Please pay it now. Pay $3.00 by Mar 23, 2026. "
            "Autopay will pay $4.00 in the next few days.",
            Told(900, 200, Counter({DUE: 300}), Counter({TODAY: 400})),
        ),
    ],
)
def test_a_resident_reads_each_amount_with_its_date(text, told):
    assert read(text, TODAY) == told


def test_the_towns_arithmetic_weighs_a_change_of_rates_and_a_discount_by_days():
    rates = Rates({})
    rates.prices["water"] = {date(2020, 1, 1): Prices(2000, 500), date(2026, 4, 11): Prices(2300, 800)}
    # A third and two thirds: $6.67 + $15.33 and $15.00 + $48.00, less half the base for half the days.
    assert rates.cents_for("water", date(2026, 4, 1), date(2026, 5, 1), 9, assisted_days=15) == 7950


@pytest.mark.parametrize(
    ("terms", "day", "charges"),
    [
        ({"late_percent": "1.5"}, date(2026, 3, 23), []),
        ({"late_percent": "1.5"}, date(2026, 4, 24), [152, 152]),
        ({"late_flat": "5", "late_percent": "1", "grace_days": 3}, date(2026, 4, 26), [601]),
        ({"late_percent": "1", "late_minimum": "5", "late_once": True}, date(2026, 9, 1), [500]),
    ],
)
def test_the_towns_arithmetic_gives_an_unpaid_bills_late_charges(terms, day, charges):
    assert Rates({"water": terms}).late_charges(10100, DUE, day) == charges


@pytest.mark.slow
def test_a_broken_promise_exits_1_with_a_history_that_its_seed_replays():
    def simulate(arguments):
        command = [sys.executable, "-m", "tests.simulation", *arguments.split()]
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)

    first = simulate("--seed 1 --accounts 12 --years 0.4 --put-back overdue-gets-new-date")
    assert first.returncode == 1 and "Broken promise on" in first.stdout, first.stdout + first.stderr
    assert "A new customer" in first.stdout
    assert simulate(re.search('ARGS="(.*)"', first.stdout)[1]).stdout == first.stdout
