"""A debt's due date, statement and supply, and what later entries do to it."""

import pytest

from billing.services.ledger.balances import debts
from billing.services.ledger.entries import NOT_DUE, Part, as_it_stood
from tests.billing.by_hand import on
from tests.billing.services.ledger.on_paper import RELEASE_1_2, Paper, asked, naming

STATEMENT = asked("02-10", "02-25")


@pytest.mark.parametrize(
    ("kind", "own_date", "statement", "due"),
    [
        ("fee", None, None, NOT_DUE),
        ("fee", "02-06", None, NOT_DUE),
        ("fee", None, STATEMENT, "02-25"),
        ("fee", "02-06", STATEMENT, "02-25"),
        ("fee", "03-03", STATEMENT, "03-12"),
        ("late_charge", None, asked("02-01", "02-25"), "02-01"),
        ("deposit", "02-15", None, "02-15"),
        ("deposit", "02-10", STATEMENT, "02-25"),
        ("deposit", "02-09", STATEMENT, "02-09"),
        ("deposit", "03-01", STATEMENT, "03-01"),
        ("deposit", None, None, NOT_DUE),
        ("deposit", None, STATEMENT, "02-25"),
        ("opening_balance", None, None, "02-01"),
        ("recovery", None, STATEMENT, NOT_DUE),
        ("bill", "02-20", STATEMENT, "02-20"),
    ],
)
def test_when_a_debt_of_february_1_falls_due(kind, own_date, statement, due):
    ledger = Paper()
    ledger.add(kind, 25, "02-01", own_date, asked=statement)
    assert [debt.due_on for debt in debts(ledger)] == [on(due)]


def test_a_fee_of_release_1_2_is_due_on_its_own_day():
    assert Paper().fee(25, "02-01", **RELEASE_1_2).falls_due == on("02-01")


@pytest.mark.parametrize(
    ("kind", "statement", "day"),
    [
        ("bill", None, "02-01"),
        ("opening_balance", None, "02-01"),
        ("fee", None, NOT_DUE),
        ("fee", STATEMENT, "02-10"),
        ("recovery", STATEMENT, NOT_DUE),
    ],
)
def test_only_a_bill_or_an_opening_balance_asks_for_itself(kind, statement, day):
    assert Paper().add(kind, 25, "02-01", asked=statement).asked_on == on(day)


def test_a_debt_knows_the_statement_that_first_asked_for_it():
    ledger = Paper()
    ledger.bill(100, "02-01", "02-20", statement_id=3)
    ledger.fee(25, "02-02", asked=STATEMENT)
    ledger.fee(25, "02-12")
    assert [debt.statement_id for debt in debts(ledger)] == [3, 7, None]


@pytest.mark.parametrize(
    ("kind", "rules", "expected"),
    [
        ("budget_settlement", RELEASE_1_2, True),
        ("budget_settlement", {}, False),
        ("bill", RELEASE_1_2, False),
    ],
)
def test_only_a_settlement_of_release_1_2_is_an_earlier_one(kind, rules, expected):
    ledger = Paper()
    ledger.add(kind, 25, "02-01", **rules)
    assert [debt.is_earlier_settlement for debt in debts(ledger)] == [expected]


@pytest.mark.parametrize(
    ("day", "last_entry_id", "dates"),
    [
        ("01-31", None, []),
        ("02-01", None, [NOT_DUE]),
        ("02-09", None, [NOT_DUE]),
        ("02-10", None, ["02-25", "02-25"]),
        ("02-10", 2, ["02-25", "02-25"]),
        ("02-10", 1, [NOT_DUE]),
    ],
)
def test_looking_back_leaves_out_the_entries_and_statements_that_came_later(day, last_entry_id, dates):
    ledger = Paper()
    ledger.fee(25, "02-01", asked=asked("02-10", "02-25", last_entry_id=2))
    ledger.bill(100, "02-10", "02-25")
    stood = as_it_stood(ledger, day=on(day), last_entry_id=last_entry_id)
    assert [entry.falls_due for entry in stood] == [on(each) for each in dates]


def test_a_bill_for_several_supplies_is_a_debt_for_each_that_gets_a_cent():
    ledger = Paper()
    parts = {Part(1, "water"): 600, Part(2, "trash"): 399, Part(1, "other"): 1}
    ledger.bill(100, "02-01", "02-20", parts=parts)
    assert [(debt.service_id, debt.supply, debt.cents) for debt in debts(ledger)] == [
        (1, "water", 60),
        (2, "trash", 40),
    ]


def test_a_rebill_not_yet_written_keeps_what_a_budget_took_off_and_leaves_other_bills():
    ledger = Paper()
    leveled = ledger.bill(100, "01-02", "01-20", level_cents=-30)
    plain = ledger.bill(90, "02-02", "02-20")
    ledger.bill(80, "03-02", "03-20")
    rebilled = {leveled.bill_id: 120, plain.bill_id: 50}
    assert [debt.cents for debt in debts(ledger, rebilled=rebilled)] == [90, 50, 80]


def work_out_again(ledger, charge, cents, day, *, posted=None, **rules):
    ledger.add("late_charge_reversal", -charge.cents, day, reverses_id=charge.id)
    reference = f"B1/1#{len(ledger)}"
    return ledger.add("late_charge", cents, posted or day, "01-21", reference=reference, **rules)


def test_a_late_charge_keeps_its_statement_however_often_it_is_worked_out_again():
    ledger = Paper()
    charge = ledger.add("late_charge", 10, "01-21", reference="B1/1", asked=STATEMENT)
    charge = work_out_again(ledger, charge, 8, "02-12")
    assert [(debt.cents, debt.statement_id) for debt in debts(ledger)] == [(8, 7)]
    work_out_again(ledger, charge, 6, "02-14")
    assert [(debt.cents, debt.statement_id) for debt in debts(ledger)] == [(6, 7)]


@pytest.mark.parametrize("how", [{"posted": "02-13"}, RELEASE_1_2])
def test_a_late_charge_that_comes_back_another_day_or_in_release_1_2_is_a_new_debt(how):
    ledger = Paper()
    charge = ledger.add("late_charge", 10, "01-21", reference="B1/1", asked=STATEMENT)
    work_out_again(ledger, charge, 8, "02-12", **how)
    assert [(debt.cents, debt.statement_id) for debt in debts(ledger)] == [(8, None)]


@pytest.mark.parametrize(("cents", "unpaid"), [(1, [0, 1]), (30, [0, 30])])
def test_a_recovery_that_names_a_write_off_is_as_if_that_much_less_was_written_off(cents, unpaid):
    ledger = Paper()
    first = ledger.bill(100, "01-02", "01-20")
    second = ledger.bill(50, "02-02", "02-20")
    forgiven = ledger.add("write_off", -150, "03-01", debts=naming(first, 100) + naming(second, 50))
    ledger.add("recovery", cents, "03-05", debts=naming(forgiven, cents, of=second.id))
    assert ledger.unpaid() == unpaid


def test_what_a_rebill_takes_back_of_a_credit_is_due_with_the_correction():
    ledger = Paper()
    bill = ledger.bill(100, "01-02", "01-20")
    credit = ledger.add("leak_adjustment", -40, "01-10", debts=naming(bill, 40))
    ledger.add("leak_adjustment", 40, "02-10", reverses_id=credit.id, debts=naming(bill, 15), asked=STATEMENT)
    ledger.add("leak_adjustment", -25, "02-10", debts=naming(bill, 25))
    assert [(debt.due_on, debt.unpaid_cents) for debt in debts(ledger)] == [
        (on("01-20"), 60),
        (on("02-25"), 15),
    ]
