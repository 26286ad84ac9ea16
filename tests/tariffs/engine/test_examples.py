from datetime import date

from tariffs.engine import (
    compile_version,
    rework_examples,
    run_examples,
)
from tests.tariffs.engine.definitions import USE, charge, mistakes


def example(total, **inputs):
    return {"start": "2020-01-01", "end": "2020-02-01", "total": total, "inputs": inputs}


DEFINITION = {
    "inputs": [USE],
    "charges": [charge("use * 2")],
    "examples": [example("6", use=3) | {"name": "Small"}, example("9", use=4), example("1")],
}


def test_examples_are_priced_whatever_their_dates_and_say_how_they_fail():
    results = run_examples(compile_version(DEFINITION, effective_from=date(2030, 1, 1)))
    assert [(result.passed, str(result)) for result in results] == [
        (True, "Small: comes to 6.00"),
        (False, "Example 2: comes to 8.00 (expected 9)"),
        (False, "Example 3: use: missing (expected 1)"),
    ]


def test_reworking_accepts_new_totals_and_leaves_what_cannot_be_priced():
    assert [item["total"] for item in rework_examples(DEFINITION)["examples"]] == ["6.00", "8.00", "1"]
    assert DEFINITION["examples"][1]["total"] == "9"


def test_an_example_needs_real_dates():
    assert (
        mistakes(examples=[example("1") | {"end": "2020-02-30"}])
        == "examples > 1 > end: 2020-02-30 is not a date such as 2025-07-01"
    )
