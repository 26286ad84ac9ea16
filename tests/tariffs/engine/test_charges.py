import pytest

from tariffs.engine import (
    InputError,
)
from tests.tariffs.engine.definitions import USE, amounts, bill, blocks, charge, version


def test_each_block_holds_its_own_part_of_the_use():
    compiled = version(blocks(("10", "1"), ("20", "2"), (None, "3")), inputs=[USE])
    assert amounts(bill(compiled, use=0)) == []
    assert amounts(bill(compiled, use=10)) == ["10.00"]
    assert amounts(bill(compiled, use="20.5")) == ["10.00", "20.00", "1.50"]


def test_a_block_whose_limit_falls_below_the_one_before_holds_nothing():
    compiled = version(
        blocks(("10", "1"), ("allowance", "2"), (None, "3")), inputs=[USE, {"name": "allowance"}]
    )
    assert amounts(bill(compiled, use=15, allowance=4)) == ["10.00", "15.00"]


def test_blocks_refuse_a_negative_quantity():
    with pytest.raises(InputError, match=r"fee: blocks cannot hold a negative quantity \(-2\)"):
        bill(version(blocks((None, "1"), quantity="use - 5"), inputs=[USE]), use=3)


@pytest.mark.parametrize(("use", "lines"), [(3, ["1.01", "1010.00", "1005.00"]), (1, [])])
def test_billed_is_the_rounded_amount_and_unrounded_the_exact_one(use, lines):
    compiled = version(
        charge("1.005", when="use > 2"),
        charge("billed('fee') * 1000", code="a"),
        charge("unrounded('fee') * 1000", code="b"),
        inputs=[USE],
    )
    assert amounts(bill(compiled, use=use)) == lines


@pytest.mark.parametrize(
    ("use", "lines"), [(4, ["4.00", "50.00", "6.00", "6.00"]), (10, ["10.00", "50.00", "6.00"])]
)
def test_a_minimum_counts_the_charges_it_names_and_a_percentage_all_before_it(use, lines):
    compiled = version(
        charge("use"),
        charge("50", code="other"),
        charge("10", code="least", kind="minimum", of=["fee"]),
        charge("10", code="tax", kind="percentage"),
        inputs=[USE],
    )
    assert amounts(bill(compiled, use=use)) == lines


def test_an_amount_too_large_to_store_is_refused():
    with pytest.raises(InputError, match="fee: the amount is too large to bill"):
        bill(version(charge("1e13")))
