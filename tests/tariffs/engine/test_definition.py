from decimal import Decimal

import pytest

from tariffs.engine import (
    DefinitionError,
    tidy,
)
from tests.tariffs.engine.definitions import charge


def test_tidying_orders_fields_writes_numbers_as_text_and_drops_blanks():
    found = tidy(
        {
            "charges": [{"price": Decimal("1.50"), "hidden": "no", "of": "a", "when": "", "code": " b "}],
            "tables": [],
            "inputs": [{"default": True, "optional": "Yes", "params": {"months": 3, "unit": None}}],
        }
    )
    assert found == {
        "inputs": [{"default": "true", "optional": True, "params": {"months": "3"}}],
        "charges": [{"code": "b", "price": "1.50", "of": ["a"]}],
    }
    assert (list(found), list(found["charges"][0])) == (["inputs", "charges"], ["code", "price", "of"])


@pytest.mark.parametrize(
    ("definition", "start"),
    [
        ([], "a definition is a set of named sections"),
        ({"fees": []}, "fees: not a section"),
        ({"charges": "fee"}, "charges: must be a list"),
        ({"charges": [{}] * 2001}, "charges: has more than 2,000 entries"),
        ({"charges": ["fee"]}, "charges > 1: must have named fields: code, kind"),
        ({"policies": ["a"]}, "policies: must be a set of names"),
        ({"charges": [charge(cost="1")]}, "charges > fee > cost: not a field"),
        ({"charges": [charge(blocks=[{"top": "1"}])]}, "charges > fee > blocks > 1 > top: not a field"),
        ({"charges": [charge(1.5)]}, "charges > fee > price: must be a single value"),
        ({"charges": [charge(label="a" * 2001)]}, "charges > fee > label: is longer than 2,000"),
        ({"charges": [charge(label="a\0b")]}, "charges > fee > label: holds a control character"),
        ({"charges": [charge(hidden="maybe")]}, "charges > fee > hidden: maybe is neither true nor false"),
    ],
)
def test_a_wrong_shape_is_refused_at_its_place(definition, start):
    with pytest.raises(DefinitionError) as refusal:
        tidy(definition)
    assert str(refusal.value).startswith(start)
