"""Charges that follow a period's length, and inputs whose names formulas keep for themselves."""

from datetime import date, timedelta

import pytest

from tariffs.engine import DefinitionError, InputError, compile_version, price
from tariffs.owrs import OwrsFile
from tariffs.yaml_reader import read_yaml
from tests.billing.whole_town import GALLONS, blocks, fixed, per_thousand

START = date(2026, 1, 1)
TIERS = ("gallons / 1000", ("2", "0"), ("", "5"))
MEAN = {
    "name": "mean",
    "measure": "mean_use",
    "params": {"unit": "gal", "season_start": "01-01", "season_end": "03-31"},
}


def version(*charges, **sections):
    return compile_version({"inputs": [GALLONS, MEAN], "charges": charges, **sections}, effective_from=START)


def total(charges, days, **inputs):
    return str(price([version(*charges)], START, START + timedelta(days), inputs, strict=False).total)


@pytest.mark.parametrize(
    ("days", "cycle", "expected"),
    [
        (24, 1, "24.00"),
        (25, 1, "30.00"),
        (35, 1, "30.00"),
        (36, 1, "36.00"),
        (92, 3, "90.00"),
        (55, 3, "55.00"),
        (92, "", "90.00"),
        (10, "", "10.00"),
    ],
)
def test_a_charge_per_month_follows_the_period(days, cycle, expected):
    assert total([fixed("30", per_month=True)], days, cycle_months=cycle) == expected


def test_an_allowance_a_minimum_and_a_mean_follow_it_too():
    assert total([blocks(*TIERS, per_month=True)], 91, gallons=10000) == "20.00"
    assert (
        total([per_thousand("1"), {**fixed("10", per_month=True), "kind": "minimum"}], 91, gallons=1000)
        == "30.00"
    )
    assert total([per_thousand("1", "mean", per_month=True)], 91, mean=9000) == "9.00"
    assert total([per_thousand("1", "mean", per_month=True)], 45, mean=9000, cycle_months=3) == "4.50"


def test_monthly_tiers_go_by_each_months_use_where_that_is_known():
    charges = [blocks(*TIERS, each_month=True)]
    assert total(charges, 91, gallons=9000, use_by_month="0 1 8") == "30.00"
    assert total(charges, 91, gallons=9000) == "15.00"
    with pytest.raises(InputError, match="use_by_month"):
        total(charges, 91, gallons=9000, use_by_month="1 lots")


@pytest.mark.parametrize(
    ("charge", "payment", "cause"),
    [
        (per_thousand("1", per_month=True), {}, "already follows"),
        (fixed("1", each_month=True), {}, "only blocks"),
        (fixed("1"), {"due_day": "0"}, "from 1 to 31"),
        (fixed("1"), {"grace_days": "1.5"}, "whole number"),
    ],
)
def test_what_makes_no_sense_is_refused(charge, payment, cause):
    with pytest.raises(DefinitionError, match=cause):
        version(charge, payment=payment)


@pytest.mark.parametrize("name", ["month", "days", "unit", "price", "class", "max", "has_contract"])
def test_an_owrs_input_can_have_any_name(name):
    text = f"rate_structure: {{HOME: {{fee: {{depends_on: {name}, values: {{1: 10, 7: 70}}}}, bill: fee}}}}"
    rates = OwrsFile(read_yaml(text.encode())).version("HOME", dated=False)
    period = START, date(2026, 2, 1)
    for given in (name, f"{name}_"):
        assert price([rates], *period, {given: "7", "usage_ccf": 0}).cents == 7000
    with pytest.raises(InputError, match=f"^{name}: missing"):
        price([rates], *period, {}, strict=False)


def test_an_owrs_month_by_name_comes_from_the_period():
    names = "January February March April May June July August September October November December"
    values = ", ".join(f"{name}: {number}" for number, name in enumerate(names.split(), 1))
    text = f"rate_structure: {{HOME: {{fee: {{depends_on: month, values: {{{values}}}}}, bill: fee}}}}"
    rates = OwrsFile(read_yaml(text.encode())).version("HOME", dated=True)
    found = [price([rates], date(2026, m, 1), date(2026, m, 28), {}, strict=False).cents for m in (1, 7, 12)]
    assert found == [100, 700, 1200]
