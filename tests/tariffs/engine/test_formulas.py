from decimal import Decimal

import pytest

from tariffs.engine import (
    InputError,
)
from tests.tariffs.engine.definitions import JUNE, SIZE, USE, bill, charge, mistakes, version

INPUTS = [USE, SIZE, {"name": "note", "kind": "text", "optional": True}]


def worked(formula, period=JUNE, **inputs):
    compiled = version(charge(formula, show_free=True), inputs=INPUTS)
    return bill(compiled, period, **{"use": "2.5", "size": "small", **inputs}).lines[0].price


@pytest.mark.parametrize(
    ("formula", "answer"),
    [
        ("1 + use * 4 - 6 / 3", "9"),
        ("-use + +1", "-1.5"),
        ("min(9, use, 4)", "2.5"),
        ("max(use, 4)", "4"),
        ("abs(1 - use)", "1.5"),
        ("round(use)", "3"),
        ("round(-use)", "-3"),
        ("round(use / 20, 2)", "0.13"),
        ("round_even(use)", "2"),
        ("round_even(use + 1)", "4"),
        ("floor(-use)", "-3"),
        ("ceil(use)", "3"),
        ("number('1-1/2')", "1.5"),
        ("number('250.75')", "250.75"),
        ("1 if true else 2", "1"),
        ("1 if false else 2", "2"),
    ],
)
def test_arithmetic_and_functions_give_the_usual_answers(formula, answer):
    assert worked(formula) == Decimal(answer)


@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        ("0.1 + 0.2 == 0.3", True),
        ("2 < use <= 2.5", True),
        ("2 < use < 2.5", False),
        ("use >= 2.5 and use != 3", True),
        ("use > 2.5 or size == 'small'", True),
        ("not use > 2", False),
        ("size in ('large',)", False),
        ("use not in [1, 2]", True),
        ("given(use)", True),
        ("given(note)", False),
        ("use > 9 and note == 'unread'", False),
    ],
)
def test_conditions_choose_a_branch(condition, holds):
    assert worked(f"1 if {condition} else 2") == (1 if holds else 2)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("size", "size gives text where a number is needed"),
        ("use > 1", "this gives a condition where a number is needed"),
        ("1 if use > 1 else 'a'", "this gives text where a number"),
        ("use / 0", "divides by zero"),
        ("round(1, 13)", "round takes 0 to 12"),
        ("round(1, 0.5)", "round takes 0 to 12"),
        ("number('wide')", "wide is not a number"),
        ("0x10", "0x10 is not a plain number"),
        ("1,250.50", "a comma does not belong"),
        ("use ** 2", "a formula can use numbers"),
        ("1 if use is 1 else 2", "compare with =="),
        ("1 if size == 'tiny' else 2", "size is never “tiny”; it is one of small, large"),
        ("1 if 1 in (use, 2) else 2", "only fixed values"),
        ("min(1)", "min takes 2 to 20 values"),
        ("abs(1, 2)", "abs takes one value"),
        ("given(days)", "given takes the name of one input"),
        ("billed(fee)", "billed takes the code of one charge, in quotes"),
        ("season_days('06-01')", "first and last day"),
        ("season_days(note, '06-01')", "first and last day"),
        ("season_days('06-01', '09-31')", "09-31 is not a day of the year"),
        ("sqrt(4)", "sqrt is neither a table nor one of min"),
        ("usee", "unknown name usee; did you mean use?"),
        ("-" * 80 + "use", "nested too deeply"),
        ("1 # dollar", "cannot hold a comment"),
        ("(1 +", "“(1 +” is not a formula"),
        ("1" * 1001, "at most 1,000 characters"),
        ("+".join("1" * 250), "too many parts"),
    ],
    ids=lambda text: text[:30],
)
def test_a_wrong_formula_is_refused_with_its_cause(formula, cause):
    found = mistakes(charge(formula), inputs=INPUTS)
    assert found.startswith("charges > fee > price: ") and cause in found


def test_a_formula_may_run_over_lines_and_quote_a_number_sign():
    assert worked("7 if note == '#4'\n  else 8", note="#4") == 7


def test_dividing_by_an_input_of_zero_refuses_the_bill():
    with pytest.raises(InputError, match="divides by zero"):
        worked("1 / use", use=0)


def test_formulas_that_keep_squaring_are_stopped():
    squares = [{"name": f"f{n + 1}", "formula": f"f{n} * f{n}"} for n in range(12)]
    compiled = version(charge("f12"), inputs=[{"name": "f0"}], formulas=squares)
    with pytest.raises(InputError, match="too many digits"):
        bill(compiled, f0=3)
