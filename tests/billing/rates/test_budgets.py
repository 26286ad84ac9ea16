"""A water budget from the guided page, in real bills."""

from datetime import date
from decimal import Decimal

from billing.services.customers.terms import terms_on
from billing.services.records import moves
from tests.billing.rates.sheets import customer, february
from tests.factories import make_account, totals
from tests.tariffs.test_guide import BUDGET


def test_a_budget_follows_the_household_and_the_months_days(analyst):
    analyst.enter(BUDGET)
    home = customer(10000, people="6", irrigated_area="0")
    february(home)
    # 300 gallons a day: 9.3 x 2 + 0.7 x 5, and then 8.4 x 2 + 1.6 x 5.
    assert totals(home) == ["22.10", "24.80"]


def test_the_next_household_keeps_the_lawn_and_not_the_people(analyst):
    analyst.enter(BUDGET)
    home = customer(months=0, people="6", own_budget="9000", irrigated_area="500")
    day = date(2026, 1, 20)
    moves.move_out(home, day, {home.meter.pk: Decimal(0)}, today=day, actor=None)
    tenant = moves.move_in(home, make_account(), day, {}, number="S-next", today=day, actor=None)
    assert terms_on(tenant, day) == {"irrigated_area": "500"}
