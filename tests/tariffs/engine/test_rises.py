import pytest

from tariffs.engine import (
    TariffError,
    raise_prices,
)
from tests.tariffs.engine.definitions import USE, charge


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("10", "11.00"),
        ("0.1234", "0.1357"),
        ("0.15", "0.17"),
        ("-5", "-5.50"),
        ("-(5 + use)", "-(5.50 + use)"),
        ("30 * days / 30", "33.00 * days / 30"),
        ("max(5, 2 * use)", "max(5.50, 2.20 * use)"),
        ("round(2 * use, 1)", "round(2.20 * use, 1)"),
        ("5 if use > 100 else 0", "5.50 if use > 100 else 0"),
        ("use * days", "use * days"),
        ("billed('base') * 0.5", "billed('base') * 0.5"),
        ("number('2') * 3", "number('2') * 3.30"),
    ],
)
def test_a_rise_changes_the_prices_in_a_formula_and_no_other_number(before, after):
    definition = {"inputs": [USE], "charges": [charge("7", code="base"), charge(before)]}
    assert [item["price"] for item in raise_prices(definition, ["fee"], 10)["charges"]] == ["7", after]


def test_a_shared_price_rises_once_and_a_percentage_not_at_all():
    definition = {
        "settings": [{"name": "factor", "value": "2"}, {"name": "rate", "value": "4.00", "unit": "$"}],
        "charges": [
            charge("factor * rate"),
            charge("rate", code="again"),
            charge("5", code="tax", kind="percentage"),
        ],
    }
    raised = raise_prices(definition, ["fee", "again", "tax"], "25")
    assert [item["value"] for item in raised["settings"]] == ["2", "5.00"]
    assert raised["charges"] == definition["charges"]


@pytest.mark.parametrize(
    ("code", "percent", "cause"),
    [
        ("fee", -100, "above -100 and up to 1,000, not -100"),
        ("fee", 1001, "not 1001"),
        ("fee", "lots", "not lots"),
        ("gone", 5, "No charge has the code gone"),
    ],
)
def test_an_impossible_rise_is_refused(code, percent, cause):
    with pytest.raises(TariffError, match=cause):
        raise_prices({"charges": [charge()]}, [code], percent)


def test_a_rise_reaches_every_row_of_a_table_but_not_its_keys():
    rate = {"name": "rate", "keys": ["use"], "rows": [{"key": [1], "value": 2}, {"key": [5], "value": 3}]}
    raised = raise_prices({"inputs": [USE], "tables": [rate], "charges": [charge("rate(5)")]}, ["fee"], 10)
    assert raised["tables"][0]["rows"] == [{"key": ["1"], "value": "2.20"}, {"key": ["5"], "value": "3.30"}]
    assert raised["charges"][0]["price"] == "rate(5)"
