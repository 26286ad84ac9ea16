"""Credits that name their debts, money left over, and the ledgers of release 1.2."""

import pytest

from billing.services.ledger.replay import replayed, since_settled, unpaid_of
from tests.billing.by_hand import on
from tests.billing.services.ledger.on_paper import RELEASE_1_2, Paper, installment_id, naming


def test_a_credit_pays_what_it_names_and_the_rest_follows_the_order():
    ledger = Paper()
    ledger.bill(100, "01-02", "01-20")
    later = ledger.bill(100, "01-02", "01-25")
    credit = ledger.pay(50, "01-10", debts=naming(later, 30))
    assert ledger.unpaid() == [80, 70]
    assert replayed(ledger).left_over == {credit.id: 20}


@pytest.mark.parametrize(("supply", "unpaid"), [("water", [100, 70]), ("trash", [70, 100])])
def test_a_name_for_another_supply_pays_nothing_of_that_bill(supply, unpaid):
    ledger = Paper()
    ledger.bill(100, "01-02", "01-20")
    later = ledger.bill(100, "01-02", "01-25")
    ledger.pay(30, "01-10", debts=naming(later, 30, supply=supply))
    assert ledger.unpaid() == unpaid


def test_a_backdated_credit_pays_the_bill_that_it_names_though_that_came_later():
    ledger = Paper()
    ledger.bill(100, "01-02", "01-20")
    later = ledger.bill(100, "01-15", "01-30")
    ledger.pay(100, "01-10", debts=naming(later, 100))
    ledger.pay(40, "01-12")
    assert [debt.unpaid_cents for debt in replayed(ledger, as_of=on("01-12")).unpaid()] == [60]
    assert ledger.unpaid() == [60, 0]


def test_a_bill_is_not_unpaid_before_it_is_made():
    ledger = Paper()
    ledger.bill(100, "01-15", "01-30")
    assert replayed(ledger, as_of=on("01-14")).unpaid() == []


def test_money_left_over_pays_later_bills_in_the_order_that_it_came():
    ledger = Paper()
    first = ledger.bill(30, "01-02", "01-20")
    ledger.pay(50, "01-10", debts=naming(first, 30))
    ledger.pay(70, "01-11")
    ledger.bill(20, "02-02", "02-20")
    ledger.bill(45, "03-02", "03-20")
    ledger.bill(45, "04-02", "04-20")
    paid = [[(each.day, each.cents, each.by.id) for each in item.payments] for item in replayed(ledger).items]
    assert paid == [
        [(on("01-10"), 30, 2)],
        [(on("02-02"), 20, 2)],
        [(on("03-02"), 45, 3)],
        [(on("04-02"), 25, 3)],
    ]


@pytest.mark.parametrize("kind", ["refund", "recovery"])
def test_a_credit_goes_to_its_refund_or_recovery_and_not_to_a_bill_of_that_day(kind):
    ledger = Paper()
    ledger.pay(50, "01-10")
    ledger.add(kind, 50, "01-12")
    ledger.bill(100, "01-12", "01-30")
    assert ledger.unpaid() == [0, 100]


def test_a_credit_goes_to_a_bill_before_a_fee_of_the_same_day():
    ledger = Paper()
    ledger.pay(50, "01-10")
    ledger.fee(30, "01-12")
    ledger.bill(100, "01-12", "01-30")
    assert ledger.unpaid() == [30, 50]


@pytest.mark.parametrize(
    ("owed", "paid", "rules", "unpaid"),
    [
        (100, 100, {}, [0, 40]),
        (1, 1, {}, [0, 40]),
        (100, 110, {}, [0, 30]),
        (100, 99, {}, [41, 0]),
        (100, 100, RELEASE_1_2, [40, 0]),
    ],
)
def test_a_payment_that_cleared_the_account_is_not_moved_to_a_later_bill_of_its_day(
    owed, paid, rules, unpaid
):
    ledger = Paper()
    ledger.bill(owed, "01-02", "01-30")
    ledger.pay(paid, "01-10", **rules)
    ledger.bill(40, "01-10", "01-20")
    assert ledger.unpaid() == unpaid


def test_a_bill_posted_before_the_payment_of_its_day_takes_its_turn():
    ledger = Paper()
    ledger.bill(100, "01-02", "01-30")
    ledger.bill(40, "01-10", "01-20")
    ledger.pay(100, "01-10")
    assert ledger.unpaid() == [40, 0]


def test_a_debit_that_counts_from_an_earlier_day_changes_no_share_of_a_payment_before_it():
    ledger = Paper("pro_rata")
    first = ledger.bill(100, "01-02", "01-20")
    ledger.bill(100, "01-02", "01-21")
    ledger.pay(80, "02-01")
    ledger.pay(40, "02-05", due="01-20", debts=naming(first, 40))
    assert ledger.unpaid() == [20, 60]


def test_the_rest_of_a_credit_is_shared_by_what_its_names_left_unpaid():
    ledger = Paper("pro_rata")
    first = ledger.bill(100, "01-02", "01-20")
    ledger.bill(100, "01-02", "01-21")
    ledger.pay(120, "02-01", debts=naming(first, 40))
    assert ledger.unpaid() == [30, 50]


@pytest.mark.parametrize(
    ("order", "paid", "payment", "bill", "unpaid"),
    [
        ("oldest", 60, RELEASE_1_2, RELEASE_1_2, [90, 0]),
        ("oldest", 30, RELEASE_1_2, RELEASE_1_2, [100, 20]),
        ("oldest", 100, RELEASE_1_2, RELEASE_1_2, [50, 0]),
        ("pro_rata", 60, RELEASE_1_2, RELEASE_1_2, [40, 50]),
        ("oldest", 60, {}, RELEASE_1_2, [40, 50]),
        ("oldest", 60, RELEASE_1_2, {}, [40, 50]),
        ("oldest", 60, {}, {}, [40, 50]),
    ],
)
def test_only_release_1_2_moved_a_payment_to_a_later_bill_that_is_due_sooner(
    order, paid, payment, bill, unpaid
):
    ledger = Paper(order)
    ledger.bill(100, "01-02", "01-30", **RELEASE_1_2)
    ledger.pay(paid, "01-05", **payment)
    ledger.bill(50, "01-10", "01-20", **bill)
    assert ledger.unpaid() == unpaid


def test_it_moved_nothing_from_a_bill_that_is_due_sooner_still():
    ledger = Paper()
    ledger.bill(20, "01-02", "01-15", **RELEASE_1_2)
    ledger.bill(100, "01-02", "01-30", **RELEASE_1_2)
    ledger.pay(60, "01-05", **RELEASE_1_2)
    ledger.bill(50, "01-10", "01-20", **RELEASE_1_2)
    paid = [[(each.day, each.cents) for each in item.payments] for item in replayed(ledger).items]
    assert paid == [[(on("01-05"), 20)], [(on("01-10"), 40)], []]


def test_a_payment_of_release_1_2_went_to_the_oldest_whatever_its_supply():
    ledger = Paper()
    ledger.bill(80, "01-02", "01-20", supply="trash")
    ledger.bill(100, "01-02", "01-25")
    ledger.pay(50, "01-22", **RELEASE_1_2)
    assert ledger.unpaid() == [30, 100]


def paid_january(order="oldest", **rules):
    ledger = Paper(order)
    ledger.bill(100, "01-02", "01-20", **rules)
    ledger.pay(100, "01-15", **rules)
    ledger.bill(70, "02-02", "02-20", **rules)
    return ledger


@pytest.mark.parametrize(
    ("order", "rules", "kept"),
    [
        ("oldest", {}, [3]),
        ("current", {}, [3]),
        ("oldest", RELEASE_1_2, [3]),
        ("current", RELEASE_1_2, [1, 2, 3]),
    ],
)
def test_what_is_paid_and_done_with_is_not_replayed(order, rules, kept):
    assert [entry.id for entry in since_settled(paid_january(order, **rules))] == kept


@pytest.mark.parametrize(
    ("named", "kept"), [(1, [1, 2, 3, 4]), (3, [3, 4]), (installment_id("03-01"), [3, 4])]
)
def test_a_bill_that_a_later_credit_names_is_replayed(named, kept):
    ledger = paid_january()
    ledger.pay(30, "02-10", debts=[{"entry": named, "cents": 30}])
    assert [entry.id for entry in since_settled(ledger)] == kept


def test_a_bill_is_owed_again_from_its_own_date_when_its_payment_comes_back():
    ledger = paid_january()
    ledger.add("returned_payment", 100, "02-10", reverses_id=2)
    assert [(debt.due_on, debt.unpaid_cents) for debt in unpaid_of(ledger)] == [
        (on("01-20"), 100),
        (on("02-20"), 70),
    ]


def test_a_bill_on_the_day_of_a_payment_of_release_1_2_takes_that_payment_if_it_goes_first():
    ledger = Paper()
    ledger.add("late_charge", 10, "01-20", **RELEASE_1_2)
    ledger.pay(10, "01-20", **RELEASE_1_2)
    ledger.bill(70, "01-20", "01-20", **RELEASE_1_2)
    assert [(debt.entry.kind, debt.unpaid_cents) for debt in unpaid_of(ledger)] == [
        ("bill", 60),
        ("late_charge", 10),
    ]
