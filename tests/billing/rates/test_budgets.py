"""A water budget from the guided page, in real bills."""

from datetime import date
from decimal import Decimal

from billing.services.customers.terms import terms_on
from billing.services.records import moves
from tests.billing.rates.sheets import customer, february
from tests.factories import bill_through, live_bills, make_account, totals
from tests.tariffs.test_guide import BUDGET


def test_a_budget_follows_the_household_and_the_months_days(analyst):
    analyst.enter(BUDGET)
    home = customer(10000, people="6", irrigated_area="0")
    february(home)
    # 300 gallons a day: 9.3 x 2 + 0.7 x 5, and then 8.4 x 2 + 1.6 x 5.
    assert totals(home) == ["22.10", "24.80"]


def test_a_bill_says_what_the_budget_is_and_what_it_rests_on(analyst):
    analyst.enter(BUDGET)
    services = customer(10000), customer(10000, own_budget="9000")
    bill_through("2026-02-01")
    usual, by_hand = (live_bills(each)[0].lines.first().explanation for each in services)
    # 3 x 50 x 31 gallons, and 1,000 x 3.1 x 50% x 0.62.
    indoors = "The indoor budget is 4.65 thousand gallons, for a household of 3."
    assert usual.endswith(
        f"Your water budget for this bill is 5.611 thousand gallons. {indoors} "
        "The outdoor budget is 0.961 thousand gallons, for 1,000 square feet."
    )
    assert by_hand.endswith(f"is 9 thousand gallons. {indoors}")


def test_the_next_household_keeps_the_lawn_and_not_the_people(analyst):
    analyst.enter(BUDGET)
    home = customer(months=0, people="6", own_budget="9000", irrigated_area="500")
    day = date(2026, 1, 20)
    moves.move_out(home, day, {home.meter.pk: Decimal(0)}, today=day, actor=None)
    tenant = moves.move_in(home, make_account(), day, {}, number="S-next", today=day, actor=None)
    assert terms_on(tenant, day) == {"irrigated_area": "500"}
