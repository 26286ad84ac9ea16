from decimal import Decimal

import pytest

from tests.tariffs.owrs.documents import bill, refusal


@pytest.mark.parametrize(
    ("formula", "total"),
    [
        ("20 - (x - 1)", "16"),
        ("(x + 1) * 2", "12"),
        ("60 / (x * 2)", "6"),
        ("-(x - 9)", "4"),
        ("+x", "5"),
        ("pmin(x, 3) + pmax(x, 30)", "33"),
        ("round(x / 2)", "2"),
        ("ceiling(x / 4) + floor(x / 4)", "3"),
        ("abs(1 - x)", "4"),
        ("007.50", "7.50"),
        ("[8]", "8"),
    ],
)
def test_a_formula_means_what_it_does_in_r(formula, total):
    assert bill(f"bill: 1 * fee\nfee: {formula}", x=5).total == Decimal(total)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("", "fee: a number or a formula is needed here"),
        ("[1, 2]", "fee: a number or a formula is needed here"),
        ("2 *", "fee: “2 *” is not a formula"),
        ("x ^ 2", "a formula can hold only numbers"),
        ("sqrt(x)", "a formula can hold only numbers"),
        ("+".join("x" * 62), "fee: a formula has at most 60 operations"),
    ],
)
def test_a_wrong_formula_is_refused_at_its_line(formula, cause):
    assert refusal(f"bill: fee\nfee: {formula}").startswith(f"line 5: {cause}")
