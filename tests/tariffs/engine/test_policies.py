import pytest

from tests.tariffs.engine.definitions import USE, mistakes, version

DEMAND = {
    "term": "use",
    "unit": "kgal",
    "season_start": "06-01",
    "season_end": "09-30",
    "months": "120",
    "repeated_percent": "5",
    "repeated_periods": "2",
    "single_percent": "20",
}


def test_a_whole_policy_is_kept_and_needs_no_annual_term():
    assert version(inputs=[USE], policies={"contract_demand": DEMAND}).policies == {"contract_demand": DEMAND}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"term": ""}, "term is required"),
        ({"annual_term": "yearly"}, "annual_term: yearly is not an input"),
        ({"months": "121"}, "months: must be a whole number from 1 to 120"),
        ({"unit": "kW"}, "kW is not one of gal"),
        ({"season_end": "13-01"}, "13-01 is not a day"),
        ({"single_percent": "20%"}, "20% is not a number"),
        ({"weeks": "1"}, "weeks is not one of term"),
    ],
)
def test_a_policys_parameters_are_checked(change, cause):
    assert mistakes(inputs=[USE], policies={"contract_demand": DEMAND | change}).startswith(
        f"policies > contract_demand: {cause}"
    )
