from datetime import date

import pytest

from tariffs.engine import (
    InputError,
    price,
)
from tests.tariffs.engine.definitions import JUNE, SIZE, USE, charge, version

INPUTS = [
    SIZE,
    {"name": "pumps", "kind": "integer", "when": "size == 'large'"},
    {"name": "fine", "measure": "penalty"},
]


def test_a_requirement_that_rests_on_a_missing_term_is_not_met():
    compiled = version(
        inputs=INPUTS, requirements=[{"condition": "size == 'small' or has_contract", "message": "Sign."}]
    )
    assert compiled.unmet_requirements({"size": "large", "has_contract": True}) == []
    assert compiled.unmet_requirements({"size": "large"}) == compiled.unmet_requirements({}) == ["Sign."]


def test_a_wrong_term_is_refused_only_where_it_applies():
    compiled = version(inputs=INPUTS)
    assert compiled.clean_terms({"size": "SMALL", "pumps": "many", "fine": 3, "other": 1}) == {
        "size": "small"
    }
    with pytest.raises(InputError, match="pumps: many"):
        compiled.clean_terms({"size": "large", "pumps": "many"})


@pytest.mark.parametrize(
    ("terms", "missing"),
    [({}, ["size"]), ({"size": "small"}, []), ({"size": "large", "pumps": ""}, ["pumps"])],
)
def test_a_term_is_missing_only_where_it_applies(terms, missing):
    assert version(inputs=INPUTS).missing_terms(terms) == missing


def test_a_schedule_with_no_version_prices_nothing():
    with pytest.raises(InputError, match="no published version"):
        price([], *JUNE, {})


def test_each_version_in_a_period_can_have_its_own_measure():
    old, new = (
        version(charge("use"), inputs=[USE], key=1),
        version(charge("use"), inputs=[USE], key=2, since=date(2025, 6, 11)),
    )
    quote = price([old, new], *JUNE, {"use": 30}, inputs_by_version={2: {"use": 60}}, explain=False)
    # 10 of 30 days at 30, and 20 at 60.
    assert [(line.version, line.amount, line.explanation) for line in quote.lines] == [
        (1, 10, ""),
        (2, 40, ""),
    ]
