import pytest

from tests.tariffs.engine.definitions import SIZE, USE, mistakes


@pytest.mark.parametrize(
    ("sections", "cause"),
    [
        ({"inputs": [{"label": "Use"}]}, "inputs > 1 > name: this is required"),
        ({"inputs": [{"name": "days"}]}, "days has a meaning of its own"),
        ({"settings": [{"name": "has_contract", "value": 1}]}, "has_contract has a meaning of its own"),
        ({"inputs": [USE], "settings": [USE]}, "use is already the name of one of the inputs"),
        (
            {"formulas": [{"name": "a", "formula": "b"}, {"name": "b", "formula": "a"}]},
            "in a circle: a → b → a",
        ),
        ({"inputs": [SIZE | {"choices": ["a", "a"]}]}, "choices: a choice is blank or listed twice"),
        ({"inputs": [SIZE | {"measure": "penalty"}]}, "measure: only a number can be measured"),
        ({"inputs": [USE | {"params": {"unit": "gal"}}]}, "params: only a measured input has parameters"),
        (
            {"inputs": [USE | {"default": 1, "fallback": "2"}]},
            "default: give a default or a fallback formula, not both",
        ),
        ({"inputs": [SIZE | {"default": "tiny"}]}, "default: size: tiny is not one of small, large"),
    ],
)
def test_a_wrong_name_or_declaration_is_refused(sections, cause):
    assert cause in mistakes(**sections)
