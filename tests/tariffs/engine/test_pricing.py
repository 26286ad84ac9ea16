import gzip
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction as F
from math import floor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tariffs.engine import DefinitionError, InputError, compile_version, price, raise_prices, run_examples
from tariffs.engine.numbers import exact
from tests.tariffs.shipped import shipped

START = date(2026, 3, 1)
HOME = {"customer_class": "single_family", "meter_size": "5/8", "cycle_months": 1}
amounts = st.decimals(0, 90_000, places=3)
periods = st.integers(1, 100)
REQUESTS = st.one_of(
    st.tuples(
        st.just("retail"),
        st.just("usage_ccf"),
        st.fixed_dictionaries(
            {
                "customer_class": st.sampled_from(["single_family", "multi_family", "other"]),
                "meter_size": st.sampled_from(["5/8", "2", "18"]),
                "cycle_months": st.sampled_from([1, 2]),
                "elevation_designator": st.integers(0, 9),
            }
        ),
    ),
    st.tuples(
        st.just("wholesale"),
        st.just("usage_kgal"),
        st.fixed_dictionaries({"max_daily_demand_gal": amounts, "prior_demand_kgal": amounts}),
    ),
    st.tuples(
        st.just("standby"),
        st.just("usage_kgal"),
        st.fixed_dictionaries(
            {"contract_demand_kgal": amounts, "peak_day_kgal": amounts, "toll_percent": st.integers(0, 9)}
        ),
    ),
    st.tuples(
        st.just("pumping"),
        st.just("usage_kwh"),
        st.fixed_dictionaries(
            {"demand_kva": amounts, "transformer_kva": amounts, "tax_percent": st.integers(0, 9)}
        ),
    ),
)


def quote(code, inputs, days=30, start=START):
    return price(shipped(code), start, start + timedelta(days), inputs)


def cents(dollars):
    return floor(dollars * 100 + F(1, 2))


@pytest.mark.parametrize("code", ["retail", "wholesale", "standby", "pumping"])
def test_every_shipped_example_passes(code):
    results = [result for version in shipped(code) for result in run_examples(version)]
    assert results
    assert [str(result) for result in results if not result.passed] == []


@given(REQUESTS, amounts, periods)
def test_lines_explain_themselves_and_sum_to_the_total(asked, use, days):
    code, usage, inputs = asked
    bill = quote(code, {**inputs, usage: use}, days)
    assert sum(line.amount for line in bill.lines) == bill.total
    for line in bill.lines:
        assert line.cents == cents(line.exact_quantity * line.exact_price)
        assert line.explanation.endswith(".") and "{" not in line.explanation


@given(REQUESTS, amounts, amounts, periods)
def test_more_water_never_costs_less(asked, use, more, days):
    code, usage, inputs = asked
    assert (
        quote(code, {**inputs, usage: use + more}, days).cents
        >= quote(code, {**inputs, usage: use}, days).cents
    )


@given(st.decimals(0, 200, places=3), periods, st.integers(0, 9))
def test_a_home_agrees_with_exact_fractions(use, days, designator):
    used, first, second = F(use), F(172 * days, 748), F(393 * days, 748)
    lines = [
        F("32.70") * (1 if 25 <= days <= 35 else F(days, 30)),
        min(used, first) * F("4.99"),
        max(0, min(used, second) - first) * F("6.86"),
        max(0, used - second) * F("9.06"),
        used * F("2.09" if designator > 5 else "1.01" if designator > 1 else 0),
    ]
    inputs = {**HOME, "usage_ccf": use, "elevation_designator": designator}
    assert quote("retail", inputs, days).cents == sum(map(cents, lines))


@given(amounts, st.integers(0, 3_000_000))
def test_wholesale_agrees_with_exact_fractions(use, daily):
    def blocks(quantity, low, high):
        return cents(min(quantity, 10_000) * F(low)) + cents(max(0, quantity - 10_000) * F(high))

    expected = blocks(F(daily * 365, 12_000), "0.2781", "0.2397") + blocks(F(use), "0.5217", "0.4851")
    assert quote("wholesale", {"usage_kgal": use, "max_daily_demand_gal": daily}).cents == max(
        expected, 374_400
    )


def test_a_rate_change_weights_each_version_by_its_days():
    [old] = shipped("retail")
    new = compile_version(
        raise_prices(old.definition, ["service", "water_general"], 10), effective_from=date(2026, 3, 11)
    )
    bill = price(
        [old, replace(new, key=2)],
        START,
        date(2026, 3, 31),
        {**HOME, "customer_class": "other", "usage_ccf": 30},
    )
    # A third at 32.70 and 7.02; two thirds at 35.97 and 7.72.
    assert [str(line.amount) for line in bill.lines] == ["10.90", "70.20", "23.98", "154.40"]


@pytest.mark.parametrize(
    ("changes", "total"),
    [
        ({"meter_size": "6", "oversized_for_pressure": True}, "425.11"),
        ({"meter_size": "6", "oversized_for_pressure": True, "customer_class": "other"}, "842.48"),
        ({"service_type": "nonpotable", "usage_ccf": 10, "elevation_designator": 6}, "108.30"),
        ({"customer_class": "multi_family", "usage_ccf": 10}, "103.20"),
        ({"customer_class": "individually_metered", "usage_ccf": 5}, "57.65"),
    ],
)
def test_retail_clauses(changes, total):
    assert quote("retail", {**HOME, "usage_ccf": 0, **changes}).total == Decimal(total)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"meter_size": "7"}, "meter_size: 7 is not one of"),
        ({"usage_ccf": None}, "usage_ccf: missing"),
        ({"usage_ccf": "-1"}, "less than 0"),
        ({"usage_ccf": 1.5}, "float"),
        ({"usage_cff": 1}, "usage_cff"),
        ({"service_type": "fire", "fire_use_ccf": 2}, "more water is put down to fires"),
    ],
)
def test_a_wrong_input_is_named_and_never_a_zero(changes, cause):
    with pytest.raises(InputError, match=cause):
        quote("retail", {**HOME, "usage_ccf": 1, **changes})


def test_a_period_before_the_first_rates_is_refused():
    with pytest.raises(InputError, match="before the schedule's first rates"):
        quote("retail", {**HOME, "usage_ccf": 1}, start=date(2023, 6, 30))


@pytest.mark.parametrize(
    "formula",
    ["__import__('os')", "(1).real", "[1][0]", "lambda: 1", "(" * 900 + "1" + ")" * 900, "1+" * 990 + "1"],
)
def test_formulas_are_small_arithmetic_only(formula):
    with pytest.raises(DefinitionError):
        compile_version(
            {"charges": [{"code": "a", "kind": "fixed", "label": "A", "price": formula}]},
            effective_from=START,
        )


def test_reading_one_digit_leaves_the_interpreter_whole():
    assert [exact(digit) for digit in "0123456789"] == list(range(10))
    assert gzip.decompress(b"\x1f\x8b\x08\x08" + bytes(6) + b"a\0" + gzip.compress(b"whole")[10:]) == b"whole"
