"""The debts that a payment is given, going by what its payer was told."""

import pytest

from billing.services.ledger.dues import meant_by
from tests.billing.services.ledger.on_paper import Paper, autopay, installment_id, naming, pairs, turn_of

MARCH = installment_id("03-01")
APRIL = installment_id("04-01")
MAY = installment_id("05-01")


@pytest.mark.parametrize(
    ("cents", "day", "names"),
    [
        (100, "02-10", [(1, 100)]),
        (180, "02-10", [(1, 100), (2, 80)]),
        (80, "02-10", [(2, 80)]),
        (60, "02-10", [(3, 60)]),
        (50, "02-10", []),
        (100, "02-21", [(1, 100)]),
        (80, "02-21", []),
    ],
)
def test_an_amount_that_was_told_names_its_debts_but_skips_nothing_past_due(cents, day, names):
    ledger = Paper()
    ledger.bill(100, "02-02", "02-20")
    ledger.bill(80, "02-02", "02-25", supply="trash")
    ledger.deposit(60, "02-02", "02-25")
    assert pairs(meant_by(ledger.standing(day), cents)) == names


def test_a_later_bills_amount_names_nothing_while_an_earlier_one_for_that_supply_is_unpaid():
    ledger = Paper()
    ledger.bill(100, "02-02", "02-20")
    ledger.bill(80, "02-02", "02-25")
    assert meant_by(ledger.standing("02-10"), 80) == []


def test_debts_that_the_payer_named_are_kept():
    ledger = Paper()
    ledger.bill(100, "02-02", "02-20")
    deposit = ledger.deposit(100, "02-02", "02-25")
    assert pairs(meant_by(ledger.standing("02-10"), 100, naming(deposit, 100))) == [(2, 100)]


@pytest.mark.parametrize(
    ("cents", "day", "names"),
    [
        (30, "02-10", [(1, 30)]),
        (100, "02-10", [(3, 100)]),
        (30, "02-16", []),
        (100, "02-16", [(3, 100)]),
        (60, "02-16", [(2, 60)]),
    ],
)
def test_beside_autopay_a_payment_is_for_the_customers_share_unless_it_is_just_the_debit(cents, day, names):
    ledger = Paper()
    ledger.bill(50, "01-25", "02-15", supply="trash")
    ledger.deposit(60, "02-01", "02-25")
    turn = turn_of(ledger.bill(100, "02-02", "02-23", statement_id=7), 100, only_its_own=True)
    assert pairs(meant_by(ledger.standing(day, autopay=autopay(), turns=[turn]), cents)) == names


@pytest.mark.parametrize(
    ("cents", "day", "names"),
    [
        (80, "02-10", [(2, 80)]),
        (100, "02-10", [(MARCH, 100), (1, 100)]),
        (30, "02-10", [(2, 30)]),
        (30, "02-26", [(2, 30)]),
        (330, "02-10", [(2, 80), (MARCH, 100), (APRIL, 100), (MAY, 50), (1, 250)]),
        (400, "04-20", [(2, 80), (MARCH, 100), (APRIL, 100), (MAY, 100), (1, 300)]),
    ],
)
def test_under_a_plan_a_payment_goes_by_date_and_names_the_debt_behind_its_installments(cents, day, names):
    ledger = Paper()
    ledger.bill(300, "01-02", "01-20")
    plan = ledger.plan()
    ledger.bill(80, "02-05", "02-25")
    assert pairs(meant_by(ledger.standing(day, plans=[plan]), cents)) == names
