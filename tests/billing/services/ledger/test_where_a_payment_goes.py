"""The rules under "Where a payment goes" in docs/money.md, for a payment that names no debt."""

import pytest

from tests.billing.services.ledger.on_paper import Paper, asked

ORDERS = ["oldest", "current", "pro_rata"]


def water_and_trash():
    ledger = Paper()
    ledger.bill(100, "01-02", "01-25")
    ledger.bill(80, "01-02", "01-20", supply="trash")
    return ledger


def two_bills(order, second=300, due="01-25"):
    ledger = Paper(order)
    ledger.bill(100, "01-02", "01-20")
    ledger.bill(second, "01-05", due)
    return ledger


@pytest.mark.parametrize(("day", "unpaid"), [("01-20", [100, 30]), ("01-21", [50, 80])])
def test_a_part_payment_goes_by_date_until_trash_is_past_due_and_then_to_water(day, unpaid):
    ledger = water_and_trash()
    ledger.pay(50, day)
    assert ledger.unpaid() == unpaid


@pytest.mark.parametrize(
    ("cents", "day", "unpaid"),
    [
        (80, "01-21", [100, 0]),
        (80, "01-25", [100, 0]),
        (80, "01-26", [20, 80]),
        (79, "01-21", [21, 80]),
        (81, "01-21", [19, 80]),
        (179, "01-21", [0, 1]),
        (180, "01-21", [0, 0]),
    ],
)
def test_only_a_payment_of_exactly_what_is_past_due_pays_trash_before_water(cents, day, unpaid):
    ledger = water_and_trash()
    ledger.pay(cents, day)
    assert ledger.unpaid() == unpaid


@pytest.mark.parametrize(("cents", "unpaid"), [(110, [20, 80, 0]), (50, [30, 80, 50])])
def test_part_of_one_dates_amount_is_a_part_payment(cents, unpaid):
    ledger = Paper()
    ledger.bill(30, "01-01", "01-10", supply="trash")
    ledger.bill(80, "01-02", "01-25", supply="trash")
    ledger.bill(100, "01-02", "01-25")
    ledger.pay(cents, "01-20")
    assert ledger.unpaid() == unpaid


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(("cents", "unpaid"), [(50, [80, 50, 70]), (130, [50, 0, 70])])
def test_of_one_due_date_water_is_paid_first_and_trash_before_the_next_date(order, cents, unpaid):
    ledger = Paper(order)
    ledger.bill(80, "01-02", "01-20", supply="trash")
    ledger.bill(100, "01-02", "01-20")
    ledger.bill(70, "01-02", "01-25")
    ledger.pay(cents, "01-10")
    assert ledger.unpaid() == unpaid


@pytest.mark.parametrize("order", ORDERS)
def test_the_utilitys_order_does_not_matter_while_nothing_is_past_due(order):
    ledger = two_bills(order)
    ledger.pay(40, "01-20")
    assert ledger.unpaid() == [60, 300]


@pytest.mark.parametrize(
    ("order", "unpaid"), [("oldest", [60, 300]), ("current", [100, 260]), ("pro_rata", [90, 270])]
)
@pytest.mark.parametrize("day", ["01-21", "01-26"])
def test_the_utilitys_order_decides_once_something_is_past_due(order, unpaid, day):
    ledger = two_bills(order)
    ledger.pay(40, day)
    assert ledger.unpaid() == unpaid


@pytest.mark.parametrize(
    ("order", "unpaid"), [("oldest", [60, 300]), ("current", [60, 300]), ("pro_rata", [90, 270])]
)
@pytest.mark.parametrize("day", ["01-10", "01-21"])
def test_bills_of_one_due_date_are_paid_in_turn_or_pro_rata(order, unpaid, day):
    ledger = two_bills(order, due="01-20")
    ledger.pay(40, day)
    assert ledger.unpaid() == unpaid


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("day", ["01-21", "01-25"])
def test_a_payment_of_just_what_is_past_due_clears_it(order, day):
    ledger = two_bills(order)
    ledger.pay(100, day)
    assert ledger.unpaid() == [0, 300]


@pytest.mark.parametrize(("order", "unpaid"), [("current", [100, 0]), ("pro_rata", [0, 100])])
def test_unless_the_current_bill_goes_first_and_is_for_the_same_amount(order, unpaid):
    ledger = two_bills(order, second=100)
    ledger.pay(100, "01-21")
    assert ledger.unpaid() == unpaid


@pytest.mark.parametrize(
    ("order", "cents", "day", "unpaid"),
    [
        ("current", 101, "01-21", [100, 199]),
        ("current", 100, "01-26", [100, 200]),
        ("pro_rata", 100, "01-26", [75, 225]),
    ],
)
def test_more_or_less_than_is_past_due_follows_the_order(order, cents, day, unpaid):
    ledger = two_bills(order)
    ledger.pay(cents, day)
    assert ledger.unpaid() == unpaid


def test_current_first_goes_back_through_water_and_sewer_together_and_leaves_trash():
    ledger = Paper("current")
    ledger.bill(100, "01-01", "01-10")
    ledger.bill(100, "01-02", "01-20", supply="sewer")
    ledger.bill(100, "01-03", "01-30")
    ledger.bill(100, "01-04", "01-31", supply="trash")
    ledger.pay(150, "02-05")
    assert ledger.unpaid() == [100, 50, 0, 100]
    ledger.pay(170, "02-06")
    assert ledger.unpaid() == [0, 0, 0, 80]


@pytest.mark.parametrize(
    ("order", "unpaid"), [("oldest", [0, 0, 70]), ("current", [60, 10, 0]), ("pro_rata", [20, 10, 40])]
)
def test_a_late_charge_on_a_statement_is_paid_after_bills_unless_the_oldest_goes_first(order, unpaid):
    ledger = Paper(order)
    ledger.bill(100, "01-01", "01-10")
    ledger.add("late_charge", 10, "01-11", asked=asked("02-01", "02-20"))
    ledger.bill(200, "02-01", "02-20")
    ledger.pay(240, "02-05")
    assert ledger.unpaid() == unpaid


@pytest.mark.parametrize(
    ("order", "second", "cents", "unpaid"),
    [
        ("oldest", 200, 150, [0, 150, 10]),
        ("oldest", 200, 110, [0, 200, 0]),
        ("oldest", 10, 110, [0, 0, 10]),
        ("oldest", 200, 305, [0, 0, 5]),
        ("current", 200, 110, [100, 90, 10]),
    ],
)
def test_a_new_late_charge_is_paid_last_unless_the_amount_plainly_takes_it_in(order, second, cents, unpaid):
    ledger = two_bills(order, second)
    ledger.add("late_charge", 10, "01-21")
    ledger.pay(cents, "01-22")
    assert ledger.unpaid() == unpaid


@pytest.mark.parametrize(
    ("charged", "paid", "unpaid"),
    [("01-03", "01-31", [25, 70]), ("01-03", "02-01", [0, 95]), ("02-01", "02-01", [0, 95])],
)
def test_a_fee_takes_its_turn_from_the_day_that_a_statement_asks_for_it(charged, paid, unpaid):
    ledger = Paper()
    ledger.fee(25, charged, asked=asked("02-01", "02-15"))
    ledger.bill(100, "01-20", "02-20")
    ledger.pay(30, paid)
    assert ledger.unpaid() == unpaid


def test_a_fee_that_was_paid_before_its_statement_stays_paid():
    ledger = Paper()
    ledger.fee(25, "01-03", asked=asked("02-01", "02-15"))
    ledger.pay(25, "01-10")
    ledger.bill(100, "02-01", "02-15")
    assert ledger.unpaid() == [0, 100]


@pytest.mark.parametrize(
    ("cents", "day", "unpaid"),
    [
        (60, "01-25", [100, 0, 50]),
        (110, "01-25", [100, 0, 0]),
        (50, "01-25", [50, 60, 50]),
        (61, "01-25", [39, 60, 50]),
        (60, "01-26", [40, 60, 50]),
    ],
)
def test_just_a_deposits_first_part_or_all_of_it_goes_there_while_nothing_is_past_due(cents, day, unpaid):
    ledger = Paper()
    ledger.bill(100, "01-02", "01-25")
    ledger.deposit(60, "01-05", "01-28")
    ledger.deposit(50, "01-05", "02-28")
    ledger.pay(cents, day)
    assert ledger.unpaid() == unpaid


def test_an_amount_that_is_both_the_bill_and_the_deposit_pays_the_bill():
    ledger = Paper()
    ledger.bill(100, "01-02", "01-25")
    ledger.deposit(100, "01-05", "01-28")
    ledger.pay(100, "01-10")
    assert ledger.unpaid() == [0, 100]


def test_the_amount_of_a_fee_that_nothing_has_asked_for_pays_the_bill():
    ledger = Paper()
    ledger.bill(100, "01-02", "01-25")
    ledger.fee(60, "01-05")
    ledger.pay(60, "01-10")
    assert ledger.unpaid() == [40, 60]


def test_trash_that_was_past_due_and_is_paid_no_longer_puts_water_first():
    ledger = water_and_trash()
    ledger.bill(70, "01-03", "01-24", supply="trash")
    ledger.pay(80, "01-21")
    ledger.pay(50, "01-22")
    assert ledger.unpaid() == [100, 0, 20]
