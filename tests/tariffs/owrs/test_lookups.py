import pytest

from tariffs.engine import InputError
from tests.tariffs.owrs.documents import bill, refusal


def fee(table):
    return f"bill: fee\nfee: {table}"


@pytest.mark.parametrize(
    "table",
    [
        "{depends_on: zone, values: {low: 3, high: 7}}",
        "{depends_on: [zone], values: [{low: 3}, {high: [7]}]}",
    ],
)
def test_a_table_with_one_key_is_read_in_each_form(table):
    assert [bill(fee(table), zone=zone).total for zone in ("low", "high")] == [3, 7]


TWO_KEYS = fee("""{depends_on: [meter_size, zone], values: {'1"|low': 3, '1"|high': 4, '1|1/2"|low': 7}}""")


@pytest.mark.parametrize(
    ("size", "zone", "total"), [('1"', "low", 3), ('1"', "high", 4), ('1|1/2"', "low", 7)]
)
def test_several_keys_are_joined_by_a_bar_that_a_meter_size_may_also_hold(size, zone, total):
    assert bill(TWO_KEYS, meter_size=size, zone=zone).total == total


def test_a_combination_that_the_file_leaves_out_has_no_price():
    with pytest.raises(InputError, match="zone high has no row in the table fee"):
        bill(TWO_KEYS, meter_size="1.5", zone="high")


@pytest.mark.parametrize(("area", "total"), [(4999, 3), (5000, 7), (80_000, 7)])
def test_a_table_with_starts_holds_from_each_up_to_the_next(area, total):
    assert bill(fee("{depends_on: lot, lot_starts: [0, 5000], values: [3, 7]}"), lot=area).total == total


def test_a_table_can_depend_on_another_part():
    assert bill(fee("{depends_on: band, values: {1: 3, 2: 7}}\nband: floors - 1"), floors=3).total == 7


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("{values: {a: 1}}", "a table needs depends_on and values"),
        ("{depends_on: zone}", "a table needs depends_on and values"),
        ("{depends_on: lot, lot_starts: [0], values: [3, 7]}", "give one value for each start"),
        ("{depends_on: zone, values: [3, 7]}", "values must pair each zone with its value"),
        ("{depends_on: [zone, size], values: {low: 1}}", "the key low needs 2 parts, joined by |"),
    ],
)
def test_a_wrong_table_is_refused_at_its_line(table, cause):
    assert refusal(fee(table)) == f"line 5: fee: {cause}"
