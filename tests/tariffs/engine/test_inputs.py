import pytest

from tariffs.engine import (
    InputError,
)
from tests.tariffs.engine.definitions import USE, bill, charge, version


def declared(**fields):
    return version(inputs=[{"name": "x", **fields}]).inputs["x"]


@pytest.mark.parametrize(
    ("fields", "given", "stored"),
    [
        ({}, "1.50", "1.5"),
        ({}, "1/3", "1/3"),
        ({"kind": "integer"}, "4.0", 4),
        ({"maximum": 9}, 9, "9"),
        ({"minimum": -2}, -2, "-2"),
        ({"choices": [1, 2]}, "2.0", "2"),
        ({"kind": "boolean"}, " YES ", True),
        ({"kind": "boolean"}, 0, False),
        ({"kind": "text"}, " Elm St ", "Elm St"),
    ],
)
def test_a_value_is_stored_in_one_form(fields, given, stored):
    cleaned = declared(**fields).clean(given)
    assert (cleaned, type(cleaned)) == (stored, type(stored))


@pytest.mark.parametrize(
    ("fields", "given", "cause"),
    [
        ({}, "ten", "ten is not a number"),
        ({}, True, "True is not a number"),
        ({}, "y" * 61, "y" * 57 + "... is not a number"),
        pytest.param({}, 10**5000, "that number is not a number, or has too many digits", id="huge"),
        ({"kind": "integer"}, "1.5", "1.5 is not a whole number"),
        ({"maximum": 9}, "9.01", "9.01 is more than 9"),
        ({"choices": [1, 2]}, 3, "3 is not one of 1, 2"),
        ({"kind": "boolean"}, "maybe", "maybe is neither true nor false"),
        ({"kind": "text"}, ["a"], "['a'] is not text"),
        ({"kind": "text"}, "a" * 201, "must be plain text of at most 200"),
        ({"kind": "text"}, "a\0", "must be plain text"),
    ],
)
def test_a_wrong_value_is_refused_by_name(fields, given, cause):
    with pytest.raises(InputError) as refusal:
        declared(**fields).read(given)
    assert str(refusal.value).startswith(f"x: {cause}")


def test_a_choice_is_still_matched_after_hundreds_of_spellings():
    street = declared(kind="choice", choices=["a_b_c"])
    assert {street.read(f"a{' ' * i}b{'-' * j}c") for i in range(1, 16) for j in range(1, 16)} == {"a_b_c"}


def test_a_fallback_is_used_only_when_the_input_is_not_given():
    compiled = version(
        charge("peak"), inputs=[USE | {"optional": True}, {"name": "peak", "fallback": "use / 2"}]
    )
    assert (bill(compiled, use=8, peak="").total, bill(compiled, use=8, peak=7).total) == (4, 7)
    with pytest.raises(InputError, match=r"peak: missing, and cannot be worked out \(use: missing\)"):
        bill(compiled)
