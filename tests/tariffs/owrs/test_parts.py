import pytest

from tests.tariffs.owrs.documents import amounts, bill, refusal


def tiers(starts, prices="[1, 2]", kind="Tiered"):
    return f"bill: commodity_charge\ncommodity_charge: {kind}\ntier_starts: {starts}\ntier_prices: {prices}\n"


@pytest.mark.parametrize(
    ("kind", "start", "lines"),
    [
        ("Tiered", "15", ["14.00", "12.00"]),
        ("Tiered", "3 * 5", ["14.00", "12.00"]),
        ("Budget", "15", ["15.00", "10.00"]),
    ],
)
def test_a_start_is_a_tiers_first_unit_but_the_top_of_the_block_before_in_a_budget(kind, start, lines):
    assert amounts(tiers(f"[0, {start}]", kind=kind), usage_ccf=20) == lines


def test_a_budgets_terms_and_starts_are_each_rounded_half_to_even():
    parts = tiers("[0, indoor, 100%, 125%]", "[1, 2, 3, 4]", "Budget")
    parts += "budget: indoor + outdoor\nindoor: hhsize * 3.25\noutdoor: 4.5"
    # 6.5 makes 6 and 4.5 makes 4, so the budget is 10, not 11; 125% is 12.5, which makes 12.
    assert amounts(parts, usage_ccf=15, hhsize=2) == ["6.00", "8.00", "6.00", "12.00"]


def test_each_charge_uses_the_parts_with_its_own_suffix():
    parts = """
        bill: commodity_charge + variable_drought_surcharge
        commodity_charge: Budget
        tier_starts_commodity: [0, indoor, 100%]
        tier_prices_commodity: [1, 2, 3]
        budget_commodity: indoor + 3
        indoor_commodity: gpcd / 10
        gpcd_commodity: 50
        gpcd: 900
        variable_drought_surcharge: Tiered
        tier_starts_drought: [0, 10]
        tier_prices_drought: [0.1, 0.5]
    """
    # 5 indoors, 3 more within the budget and 4 over it; then 9 and 3 under the drought's tiers.
    assert amounts(parts, usage_ccf=12) == ["5.00", "6.00", "12.00", "0.90", "1.50"]


@pytest.mark.parametrize(("zone", "total"), [("town", 30), ("hill", 76), ("farm", 72)])
def test_rows_of_a_table_may_have_different_numbers_of_tiers(zone, total):
    starts = "{depends_on: zone, values: {town: [0, 5, 7], hill: [0, 9], farm: 0}}"
    prices = "{depends_on: zone, values: {town: [1, 1, 4], hill: [5, 9], farm: 6}}"
    # Town: 4 + 2 + 6 * 4. Hill: 8 * 5 + 4 * 9. Farm: 12 * 6.
    assert bill(tiers(starts, prices), usage_ccf=12, zone=zone).total == total


def test_a_broken_part_that_the_bill_does_not_reach_is_ignored():
    assert bill("old: 2 *\nloop: loop\nsewer_charge: Tiered\nfee: 9\nbill: fee").total == 9


def test_a_part_may_have_a_name_that_the_engine_keeps_for_itself():
    assert bill("bill: days * price\ndays: 3\nprice: 4").total == 12


CHAIN = "bill: 2 * p0\n" + "".join(f"p{n}: p{n + 1}\n" for n in range(21))


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ("bill: 2 * a\na: b\nb: a", "line 5: these depend on each other in a circle: a → b → a"),
        ("bill: a\na: b\nb: a", "in a circle"),
        (CHAIN, "line 25: parts refer to each other more than 20 deep"),
        (
            "bill: commodity_charge\ncommodity_charge: Tiered",
            "line 5: commodity_charge is Tiered, but there is no tier_starts",
        ),
        (tiers("[0, 5, 9]"), "line 7: commodity_charge: give one price for each tier start"),
        (tiers(list(range(51)), [1] * 51), "50 at most"),
        (tiers("[0, half%]", kind="Budget"), "line 6: commodity_charge: half% is not a percentage"),
        (tiers("{depends_on: zone, values: {a: []}}"), "line 6: the list of tiers is empty"),
        (tiers("[0, 9, 5]", "[1, 2, 3]"), "line 6: commodity_charge: the blocks are out of order"),
    ],
    ids=lambda text: text[-25:],
)
def test_wrong_parts_are_refused_with_their_cause(parts, cause):
    assert cause in refusal(parts)
