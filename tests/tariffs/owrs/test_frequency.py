"""An uploaded file's figures are for one bill of its frequency, on whatever cycle they are billed."""

from datetime import date, timedelta

import pytest

from tariffs.engine import compile_version, price
from tests.tariffs.owrs.documents import document, read

TIERS = """
    service_charge: 40
    tier_starts: [0, 11]
    tier_prices: [2, 5]
    commodity_charge: Tiered
    bill: service_charge+commodity_charge
"""
TAXED = TIERS.replace("bill: service_charge+commodity_charge", "bill: 1.1*(service_charge+commodity_charge)")
BUDGET = """
    indoor: days_in_period/6
    budget: indoor
    tier_starts: [0, 100%]
    tier_prices: [2, 5]
    commodity_charge: Budget
    bill: commodity_charge
"""
BY_USE = """
    service_charge: {depends_on: usage_ccf, use_starts: [0, 10], values: [20, 60]}
    bill: service_charge
"""


@pytest.mark.parametrize(
    ("parts", "frequency", "days", "used", "total"),
    [
        (TIERS, "Bi-Monthly", 61, 12, "70.00"),
        (TIERS, "Bi-Monthly", 31, 6, "35.00"),
        (TIERS, "bimonthly", 15, 3, "17.50"),
        (TIERS, "Quarterly", 28, 4, "23.33"),
        (TIERS, "Monthly", 61, 24, "140.00"),
        (TIERS, "Now and then", 31, 12, "70.00"),
        (TAXED, "Bi-Monthly", 31, 6, "38.50"),
        (BUDGET, "Bi-Monthly", 60, 12, "30.00"),
        (BUDGET, "Bi-Monthly", 30, 6, "15.00"),
        (BY_USE, "Bi-Monthly", 30, 6, "30.00"),
    ],
)
def test_fixed_charges_and_limits_follow_the_bills_length(parts, frequency, days, used, total):
    [schedule] = read(document(parts, bill_frequency=frequency)).schedules()
    version = compile_version(schedule.versions[0].definition, effective_from=date.min)
    start = date(2026, 1, 1)
    assert str(price([version], start, start + timedelta(days), {"usage_ccf": used}).total) == total
