import pytest

from tariffs.engine import (
    InputError,
)
from tests.tariffs.engine.definitions import SIZE, USE, bill, charge, mistakes, version

INPUTS = [USE, SIZE, {"name": "senior", "kind": "boolean", "default": False}]


def table(keys, *rows, **fields):
    listed = [{"key": key, "value": value} for *key, value in rows]
    return {"inputs": INPUTS, "tables": [{"name": "rate", "keys": keys, "rows": listed, **fields}]}


BANDS = table(["size", "use"], ("small", 5, 1), ("small", 10, 2), ("large", 0, 3), ranges=["use"])


@pytest.mark.parametrize(
    ("size", "use", "total"), [("small", "9.99", 1), ("small", 10, 2), ("small", 99, 2), ("large", 99, 3)]
)
def test_a_range_holds_from_its_number_up_to_the_next(size, use, total):
    assert bill(version(charge("rate"), **BANDS), size=size, use=use).total == total


def test_a_value_below_every_range_has_no_price():
    with pytest.raises(InputError, match=r"size small, use 4\.5 has no row in the table rate"):
        bill(version(charge("rate"), **BANDS), size="small", use="4.5")


def test_a_table_can_be_read_for_other_keys_than_the_bills():
    assert bill(version(charge("rate('small', use * 2)"), **BANDS), size="large", use=6).total == 2
    assert "rate takes text for size, a number for use" in mistakes(charge("rate(1)"), **BANDS)


@pytest.mark.parametrize(
    ("sections", "cause"),
    [
        (table(["use", "use"], (1, 1, 1)), "keys: a table has up to 8 keys, all different"),
        (table(["size"], ("small", 1), ranges=["size"]), "ranges: size is not a number, so it has no ranges"),
        (table(["use"], (1, 1), ("1.0", 2)), "rows > 2 > key: an earlier row has the same key"),
        (table(["size", "use"], ("small", 1)), "rows > 1 > key: give one value for each of size, use"),
        (table(["size"], ("small", 1)), "rows: there is no row for size large"),
        (table(["senior"], ("yes", 1)), "rows: there is no row for senior False"),
    ],
)
def test_a_wrong_table_is_refused_at_its_row(sections, cause):
    assert mistakes(**sections) == f"tables > rate > {cause}"


def test_a_table_can_be_keyed_by_the_month():
    assert bill(version(charge("rate"), **table(["month"], (5, 1), (6, 2))), use=0, size="small").total == 2
