import pytest

from tests.tariffs.owrs.documents import amounts, bill


def lines(parts, **inputs):
    return [(line.label, line.kind, str(line.amount)) for line in bill(parts, **inputs).lines]


def test_each_term_of_the_bill_is_a_line():
    parts = """
        bill: service_charge + commodity_charge + 2 - rebate - 0.5
        commodity_charge: flat_rate * usage_ccf * 2
        service_charge: 12
        flat_rate: 1.5
        rebate: 3
    """
    assert lines(parts, usage_ccf=10) == [
        ("Service charge", "fixed", "12.00"),
        ("Commodity charge", "per_unit", "30.00"),
        ("Water service", "fixed", "2.00"),
        ("Rebate", "fixed", "-3.00"),
        ("Credit", "fixed", "-0.50"),
    ]


@pytest.mark.parametrize(("factor", "label"), [("city_tax", "City tax"), ("1.05", "Percentage adjustment")])
def test_a_factor_on_the_whole_bill_is_a_percentage_line(factor, label):
    parts = f"bill: (service_charge + pumping) * {factor}\nservice_charge: 12\npumping: 8\ncity_tax: 1.05"
    assert lines(parts) == [
        ("Service charge", "fixed", "12.00"),
        ("Pumping", "fixed", "8.00"),
        (label, "percentage", "1.00"),
    ]


TIERS = "commodity_charge: Tiered\ntier_starts: [0, 6]\ntier_prices: [1, 2]\n"


def test_a_part_that_is_added_twice_is_billed_twice():
    # 5 units at 1 and 3 at 2, then the same 11 again.
    assert amounts(TIERS + "bill: commodity_charge + commodity_charge", usage_ccf=8) == [
        "5.00",
        "6.00",
        "11.00",
    ]


def test_tiers_that_only_feed_a_formula_have_no_lines_of_their_own():
    assert amounts(TIERS + "bill: max(commodity_charge, 9)", usage_ccf=8) == ["11.00"]
