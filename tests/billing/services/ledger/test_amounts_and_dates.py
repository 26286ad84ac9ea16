"""What an account is told to pay, and by when, with a plan and without."""

import pytest

from billing.services.ledger.dues import Facts, ShutOffWarning
from billing.services.ledger.installments import covered_by
from tests.billing.by_hand import on
from tests.billing.services.ledger.on_paper import RELEASE_1_2, Paper, asked, installment_id, listed, naming

MARCH = ("03-01", "installment", 100)
APRIL = ("04-01", "installment", 100)
MAY = ("05-01", "installment", 100)


def owing(cents):
    ledger = Paper()
    ledger.bill(cents, "01-02", "01-20")
    return ledger


def test_what_is_past_due_is_one_amount_and_the_rest_is_by_date_and_purpose():
    ledger = owing(100)
    ledger.bill(50, "01-05", "02-09")
    ledger.deposit(60, "02-01", "02-10")
    ledger.bill(30, "02-01", "02-10")
    ledger.bill(20, "02-01", "02-10", supply="trash")
    ledger.fee(25, "02-02")
    standing = ledger.standing("02-10")
    assert listed(standing.dues) == [
        ("01-20", "past_due", 150),
        ("02-10", "charges", 50),
        ("02-10", "deposit", 60),
    ]
    assert (standing.past_due_cents, standing.due_cents, standing.unasked_cents) == (150, 260, 25)
    assert (standing.balance_cents, standing.has_autopay, standing.installments) == (285, False, [])


@pytest.mark.parametrize(("cents", "dues", "left"), [(30, [("01-20", "charges", 70)], 70), (130, [], 0)])
def test_a_payment_on_its_way_is_taken_off_what_is_due_but_not_off_the_balance(cents, dues, left):
    ledger = owing(100)
    standing = ledger.standing("01-10", pending=[ledger.on_its_way(cents, "01-10")])
    assert (listed(standing.dues), standing.left_cents) == (dues, left)
    assert (standing.balance_cents, standing.pending_cents) == (100, cents)


@pytest.mark.parametrize(("cents", "left"), [(30, [-20, -30]), (25, [-20, -30, -30])])
def test_a_payment_that_arrives_takes_the_place_of_one_of_its_amount_on_the_way(cents, left):
    facts = Facts(pending=[Paper().on_its_way(each, "01-10") for each in (20, 30, 30)])
    facts.drop_pending(cents)
    assert [each.cents for each in facts.pending] == left


@pytest.mark.parametrize(
    ("noticed", "day", "warned"), [(80, "02-20", [80]), (120, "02-20", [100]), (80, "01-20", [])]
)
def test_a_shut_off_warning_asks_for_no_more_than_is_past_due(noticed, day, warned):
    ledger = owing(100)
    ledger.bill(50, "01-10", "02-20")
    standing = ledger.standing(day, warnings=[ShutOffWarning(noticed, on("03-01"), "1 Elm St")])
    assert standing.warnings == [(cents, on("03-01"), "1 Elm St", False) for cents in warned]


def test_the_last_payment_is_not_one_that_came_back_or_a_credit():
    ledger = owing(100)
    good = ledger.pay(10, "01-05")
    bad = ledger.pay(20, "01-06")
    ledger.add("returned_payment", 20, "01-08", reverses_id=bad.id)
    ledger.add("adjustment", -5, "01-09")
    assert ledger.standing("01-10").last_payment == good


@pytest.mark.parametrize(
    ("day", "dues", "later"),
    [
        ("02-10", [MARCH], [APRIL, MAY]),
        ("03-01", [MARCH], [APRIL, MAY]),
        ("03-02", [("03-01", "past_due", 100), APRIL], [MAY]),
        ("05-07", [("03-01", "past_due", 300)], []),
    ],
)
def test_a_plan_asks_for_installments_up_to_the_next_one(day, dues, later):
    ledger = owing(300)
    standing = ledger.standing(day, plans=[ledger.plan()])
    assert (listed(standing.dues), listed(standing.later)) == (dues, later)


@pytest.mark.parametrize(("due", "later"), [("02-25", 200), ("03-31", 200), ("04-01", 100)])
def test_a_plan_also_asks_for_the_installments_that_are_due_by_a_new_bills_date(due, later):
    ledger = owing(300)
    plan = ledger.plan()
    ledger.bill(80, "02-05", due)
    ledger.fee(25, "02-06")
    standing = ledger.standing("02-10", plans=[plan])
    assert (standing.to_pay_cents, standing.later_cents, standing.unasked_cents) == (380 - later, later, 25)


def test_a_plan_lists_what_is_unpaid_of_each_installment():
    ledger = owing(300)
    plan = ledger.plan()
    ledger.pay(130, "02-20")
    standing = ledger.standing("02-20", plans=[plan])
    assert standing.installments == [(on("03-01"), 100, 0), (on("04-01"), 100, 70), (on("05-01"), 100, 100)]
    assert standing.installments_paid_cents == 130


def test_a_plan_that_is_paid_off_on_its_last_day_is_over():
    ledger = owing(300)
    plan = ledger.plan()
    ledger.pay(300, "05-06")
    assert ledger.standing("05-08", plans=[plan]).plan is None


@pytest.mark.parametrize(("due", "pay_by"), [("01-31", "02-06"), ("02-01", "02-01"), ("02-20", "02-20")])
def test_what_is_left_out_of_a_plan_gets_its_days_of_grace_only_if_it_was_past_due(due, pay_by):
    ledger = owing(300)
    rest = ledger.bill(50, "01-10", due)
    standing = ledger.standing("02-01", plans=[ledger.plan(rest=naming(rest, 50))])
    assert listed(standing.dues) == [(pay_by, "charges", 50), MARCH]


def test_installments_pay_for_water_first_and_last_for_what_was_left_out():
    ledger = Paper()
    trash = ledger.bill(100, "01-02", "01-10", supply="trash")
    rest = ledger.bill(50, "01-02", "01-15")
    water = ledger.bill(200, "01-02", "01-20")
    plan = ledger.plan(rest=naming(rest, 50))
    ledger.bill(80, "02-05", "02-25")
    covered = covered_by(plan, ledger.standing("02-10").open_items)
    assert [debt.entry for debt in covered] == [water, trash, rest]


@pytest.mark.parametrize("cents", [1, 100])
def test_a_payment_from_before_a_plan_pays_no_installment_and_is_past_due_if_it_comes_back(cents):
    ledger = owing(300 + cents)
    payment = ledger.pay(cents, "01-25")
    plan = ledger.plan()
    assert listed(ledger.standing("02-01", plans=[plan]).dues) == [MARCH]
    ledger.add("returned_payment", cents, "02-01", reverses_id=payment.id)
    assert listed(ledger.standing("02-01", plans=[plan]).dues) == [("01-31", "past_due", cents), MARCH]


def test_a_rebill_that_lowers_a_bill_in_the_plan_lowers_the_next_installment():
    ledger = owing(300)
    plan = ledger.plan()
    ledger.reverse(ledger[0], "02-10")
    ledger.bill(260, "02-10", "02-25", replaces_bill_id=1)
    assert listed(ledger.standing("02-10", plans=[plan]).dues) == [("03-01", "installment", 60)]


@pytest.mark.parametrize(
    ("payment", "bill", "installments"),
    [
        ({}, 80, [50, 100, 100]),
        ({"debts": [{"entry": 1, "cents": 50}]}, 80, [50, 100, 100]),
        ({"debts": [{"entry": 2, "cents": 50}]}, 30, [100, 100, 100]),
        ({"debts": [{"entry": 2, "cents": 20}]}, 60, [70, 100, 100]),
        ({"debts": [{"entry": installment_id("04-01"), "cents": 50}]}, 80, [100, 50, 100]),
        (RELEASE_1_2, 30, [100, 100, 100]),
    ],
)
def test_a_payment_under_a_plan_stays_with_the_new_bill_or_with_the_installments(payment, bill, installments):
    ledger = owing(300)
    plan = ledger.plan()
    ledger.bill(80, "02-05", "02-25")
    ledger.pay(50, "02-10", **payment)
    standing = ledger.standing("02-10", plans=[plan])
    assert listed(standing.dues)[0] == ("02-25", "charges", bill)
    assert [each.unpaid_cents for each in standing.installments] == installments


def test_a_late_charge_since_the_plan_waits_until_the_installments_are_paid():
    ledger = owing(300)
    plan = ledger.plan()
    ledger.add("late_charge", 10, "02-05", asked=asked("02-06", "02-25"))
    ledger.pay(100, "03-01", **RELEASE_1_2)
    assert listed(ledger.standing("03-01", plans=[plan]).dues) == [("02-05", "past_due", 10), APRIL]


@pytest.mark.parametrize(("day", "status"), [("02-06", "kept"), ("02-07", "behind")])
def test_a_plan_is_kept_through_the_last_day_given_for_what_was_left_out(day, status):
    ledger = owing(300)
    rest = ledger.bill(50, "01-10", "01-25")
    assert ledger.standing(day, plans=[ledger.plan(rest=naming(rest, 50))]).plan.status == status


def test_the_first_installment_has_the_odd_cent():
    ledger = owing(301)
    standing = ledger.standing("02-10", plans=[ledger.plan(total_cents=301)])
    assert (listed(standing.dues), listed(standing.later)) == ([("03-01", "installment", 101)], [APRIL, MAY])
