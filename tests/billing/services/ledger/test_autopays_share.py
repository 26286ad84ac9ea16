"""Which debts autopay takes and on what day, and what that leaves to the customer."""

import pytest

from billing.services.ledger.turns import Retry
from tests.billing.by_hand import on
from tests.billing.services.ledger.on_paper import (
    Paper,
    asked,
    autopay,
    debited,
    listed,
    naming,
    pairs,
    turn_of,
)


def february(ledger, cents=100, due="02-23", **fields):
    return ledger.bill(cents, "02-02", due, statement_id=7, **fields)


@pytest.mark.parametrize(
    ("provider", "due", "day"),
    [
        ("stripe", "02-21", "02-21"),
        ("ach", "02-21", "02-23"),
        ("stripe", "02-11", "02-12"),
        ("stripe", "02-13", "02-13"),
    ],
)
def test_a_debit_is_on_the_due_date_after_ten_days_notice_and_a_draft_on_a_banking_day(provider, due, day):
    ledger = Paper()
    turn = turn_of(february(ledger, due=due), 100)
    standing = ledger.standing("02-02", autopay=autopay(provider=provider), turns=[turn])
    assert (debited(standing), standing.dues, standing.has_autopay) == ([(day, 100)], [], True)
    assert (standing.debit_for(7).is_waiting, standing.debit_for(8)) == (False, None)


@pytest.mark.parametrize(
    ("limit", "announced", "debits", "left"),
    [(60, 100, [60], 40), (80, 70, [70], 30), (None, 1, [1], 99), (None, 0, [], 100)],
)
def test_the_customer_pays_what_the_limit_or_the_announced_amount_leaves(limit, announced, debits, left):
    ledger = Paper()
    turn = turn_of(february(ledger), announced)
    standing = ledger.standing("02-02", autopay=autopay(limit), turns=[turn])
    assert [debit.cents for debit in standing.debits] == debits
    assert (listed(standing.dues), standing.due_cents) == ([("02-23", "charges", left)], 100)


@pytest.mark.parametrize(
    ("limit", "only_its_own", "names", "earlier"),
    [
        (None, False, [(2, 100), (1, 60)], 60),
        (110, False, [(2, 100), (1, 10)], 10),
        (None, True, [(2, 100)], 0),
    ],
)
def test_it_takes_what_is_past_due_last_and_the_customer_is_still_asked_for_that(
    limit, only_its_own, names, earlier
):
    ledger = Paper()
    ledger.bill(60, "01-02", "01-20", statement_id=6)
    turn = turn_of(february(ledger), 160, only_its_own=only_its_own)
    standing = ledger.standing("02-02", autopay=autopay(limit), turns=[turn])
    [debit] = standing.debits
    assert (pairs(debit.debts), debit.earlier_cents, standing.autopay_cents) == (names, earlier, 100)
    assert listed(standing.dues) == [("01-20", "past_due", 60)]


def test_it_takes_no_debt_that_its_statement_did_not_ask_for():
    ledger = Paper()
    ledger.add("recovery", 5, "02-01")
    turn = turn_of(february(ledger), 500)
    ledger.deposit(60, "02-03", "02-15")
    standing = ledger.standing("02-03", autopay=autopay(), turns=[turn])
    assert (debited(standing), listed(standing.dues)) == ([("02-23", 100)], [("02-15", "deposit", 60)])


def test_under_a_limit_it_pays_water_before_trash():
    ledger = Paper()
    february(ledger, 80, supply="trash")
    turn = turn_of(february(ledger), 180)
    [debit] = ledger.standing("02-02", autopay=autopay(120), turns=[turn]).debits
    assert pairs(debit.debts) == [(2, 100), (1, 20)]


def test_under_a_limit_it_pays_by_date_what_it_is_in_time_for_and_then_a_late_charge():
    ledger = Paper()
    ledger.add("late_charge", 10, "01-21", asked=asked("02-02", "02-23"))
    february(ledger, 50, due="03-01")
    turn = turn_of(february(ledger), 160)
    [debit] = ledger.standing("02-02", autopay=autopay(155), turns=[turn]).debits
    assert pairs(debit.debts) == [(3, 100), (2, 50), (1, 5)]


@pytest.mark.parametrize(("paid", "debits"), [(40, [60, 90]), (100, [150])])
def test_two_statements_of_one_day_share_the_limit(paid, debits):
    ledger = Paper()
    first = february(ledger)
    second = ledger.bill(200, "02-03", "02-23", statement_id=8)
    ledger.pay(paid, "02-04")
    turns = [turn_of(first, 100), turn_of(second, 200)]
    standing = ledger.standing("02-04", autopay=autopay(150), turns=turns)
    assert [debit.cents for debit in standing.debits] == debits


@pytest.mark.parametrize(
    ("doubted", "cents", "is_waiting"), [(1, 110, False), (3, 150, True), (99, 150, False)]
)
def test_it_waits_for_its_own_doubted_bill_and_passes_over_an_earlier_one(doubted, cents, is_waiting):
    ledger = Paper()
    old = ledger.bill(40, "01-02", "01-20", statement_id=6)
    ledger.add("late_charge", 10, "01-21", bill_id=old.bill_id)
    turn = turn_of(february(ledger), 150)
    [debit] = ledger.standing("02-02", autopay=autopay(), turns=[turn], doubted_bills={doubted}).debits
    assert (debit.cents, debit.is_waiting) == (cents, is_waiting)


@pytest.mark.parametrize(("doubted", "in_doubt"), [(1, {1, 3}), (2, {2})])
def test_a_budgets_settlement_is_in_doubt_only_with_a_bill_that_the_budget_leveled(doubted, in_doubt):
    ledger = Paper()
    ledger.bill(100, "01-02", "01-20", level_cents=-30)
    february(ledger)
    ledger.add("budget_settlement", 30, "02-02")
    assert ledger.standing("02-02", doubted_bills={doubted}).in_doubt == in_doubt


@pytest.mark.parametrize(
    ("limit", "owed", "day", "is_tried"),
    [
        (None, 100, "03-02", True),
        (100, 100, "03-02", True),
        (99, 100, "03-02", False),
        (None, 99, "03-02", False),
        (None, 100, "08-22", True),
        (None, 100, "08-23", False),
    ],
)
def test_a_returned_draft_is_tried_again_whole_or_not_at_all_and_within_180_days(limit, owed, day, is_tried):
    ledger = Paper()
    bill = february(ledger, owed)
    retry = Retry(5, on(day), 100, on("02-23"), naming(bill, 100), bill.id)
    standing = ledger.standing("03-01", autopay=autopay(limit), retries=[retry])
    assert debited(standing) == ([(day, 100)] if is_tried else [])


@pytest.mark.parametrize(("names", "paid"), [(None, [(1, 100)]), ([{"entry": 2, "cents": 100}], [(2, 100)])])
def test_a_retry_is_for_the_debts_that_it_named_or_else_for_those_on_its_statement(names, paid):
    ledger = Paper()
    february(ledger)
    ledger.bill(100, "02-05", "02-20")
    retry = Retry(5, on("03-02"), 100, on("02-23"), names, 1)
    [debit] = ledger.standing("03-01", autopay=autopay(), retries=[retry]).debits
    assert pairs(debit.debts) == paid


def on_a_plan(chosen="02-01", next_debit="03-01"):
    ledger = Paper()
    ledger.bill(300, "01-02", "01-20", statement_id=6)
    return ledger, ledger.plan(autopay_from=on(chosen), next_debit_for=on(next_debit))


@pytest.mark.parametrize(
    ("chosen", "next_debit", "limit", "debits", "left"),
    [
        ("02-01", "03-01", None, [("03-01", 100)], 0),
        ("02-25", "03-01", None, [("03-07", 100)], 0),
        ("02-01", "03-01", 60, [("03-01", 60)], 40),
        ("02-01", "04-01", None, [], 100),
        ("02-01", None, None, [], 100),
        (None, None, None, [], 100),
    ],
)
def test_it_pays_the_next_installment_if_that_was_chosen_and_not_yet_tried(
    chosen, next_debit, limit, debits, left
):
    ledger, plan = on_a_plan(chosen, next_debit)
    standing = ledger.standing("02-25", autopay=autopay(limit), plans=[plan])
    assert (debited(standing), standing.to_pay_cents) == (debits, left)


def test_a_statements_debit_takes_no_installment_and_an_installments_no_bill():
    ledger, plan = on_a_plan()
    turn = turn_of(february(ledger, 80, due="03-05"), 500)
    ledger.deposit(60, "02-03", "03-10")
    standing = ledger.standing("02-10", autopay=autopay(), plans=[plan], turns=[turn])
    assert debited(standing) == [("03-01", 100), ("03-05", 80)]
    assert listed(standing.dues) == [("03-10", "deposit", 60)]


@pytest.mark.parametrize(("doubted", "is_waiting"), [(1, True), (2, False)])
def test_an_installment_waits_only_for_a_bill_in_the_plan(doubted, is_waiting):
    ledger, plan = on_a_plan()
    february(ledger)
    [debit] = ledger.standing("02-10", autopay=autopay(), plans=[plan], doubted_bills={doubted}).debits
    assert debit.is_waiting == is_waiting


@pytest.mark.parametrize(("names", "debit", "left"), [(None, 100, 50), ([], 70, 80)])
def test_a_payment_on_its_way_leaves_autopay_its_share_unless_it_was_made_for_nothing_else(
    names, debit, left
):
    ledger = Paper()
    turn = turn_of(february(ledger), 100)
    ledger.bill(80, "02-05", "02-25")
    pending = [ledger.on_its_way(30, "02-10", debts=names)]
    standing = ledger.standing("02-10", autopay=autopay(), turns=[turn], pending=pending)
    assert (standing.autopay_cents, standing.to_pay_cents) == (debit, left)
