"""The attempts that autopay makes on a day, and the days that it excuses."""

import pytest

from billing.models.collecting import AutopayTurn
from billing.services.collecting.debits import Unpaid, accounts_due, accounts_held_back, plan_debits
from tests.billing.by_hand import bare_service, issue, on, post
from tests.billing.services.ledger.in_motion import agree, attempt, mark_stale, start_autopay
from tests.billing.services.ledger.on_paper import pairs

pytestmark = pytest.mark.django_db


@pytest.fixture
def home():
    return bare_service()


def planned(home, day, provider="ach"):
    ids = [home.account_id]
    return plan_debits(provider, ids, on(day), Unpaid(ids, on(day)))


def taken(home, day, provider="ach"):
    return [each.amount_cents for each in planned(home, day, provider)]


def excused():
    return list(AutopayTurn.objects.order_by("pk").values_list("excused_through", flat=True))


@pytest.mark.parametrize("limit", [None, 180])
def test_two_statements_that_are_due_make_one_debit_for_both_bills(home, limit):
    start_autopay(home.account, limit)
    first = issue(home, 100, due="02-17")
    second = issue(home, 80, "02-01", "02-05", due="02-18", brought=100)
    [debit] = planned(home, "02-18")
    assert (debit.amount_cents, debit.counts_from) == (180, on("02-17"))
    assert pairs(debit.debts) == [(first.entry.pk, 100), (second.entry.pk, 80)]


def test_a_statement_that_would_pass_the_limit_keeps_its_turn_and_a_smaller_one_goes_ahead(home):
    start_autopay(home.account, 179)
    issue(home, 100, due="02-17")
    issue(home, 80, "02-01", "02-05", due="02-18", brought=100)
    issue(home, 20, "02-05", "02-06", due="02-19", brought=180)
    assert taken(home, "02-19") == [120]
    assert accounts_due("ach", on("02-19")) == [home.account_id]


def test_a_statement_that_waits_holds_back_no_later_one(home):
    start_autopay(home.account)
    mark_stale(issue(home, 100, due="02-17"))
    issue(bare_service(home.account), 80, due="02-18", brought=100)
    held = [list(accounts_held_back([home.account_id], on(day))) for day in ("02-16", "02-17")]
    assert held == [[], [home.account]]
    assert taken(home, "02-18") == [80]


@pytest.mark.parametrize(
    ("cents", "paid", "limit", "day", "through"),
    [
        (100, 1, None, "02-17", None),
        (100, 1, None, "02-18", "02-28"),
        (100, 0, None, "02-18", None),
        (100, 40, 60, "02-18", None),
        (1, 1, None, "02-18", "02-28"),
    ],
)
def test_a_late_debit_that_takes_less_than_was_expected_excuses_ten_days(
    home, cents, paid, limit, day, through
):
    start_autopay(home.account, limit)
    issue(home, cents, due="02-17")
    if paid:
        post(home.account, "payment", -paid, "02-17")
    planned(home, day)
    assert excused() == [on(through)]


@pytest.mark.parametrize(
    ("provider", "cents", "debits", "through"),
    [("stripe", 50, [50], None), ("stripe", 49, [], "05-28"), ("ach", 49, [49], None)],
)
def test_less_than_a_card_can_be_charged_is_excused_for_100_days(home, provider, cents, debits, through):
    start_autopay(home.account, provider=provider)
    issue(home, cents, due="02-17")
    assert (taken(home, "02-17", provider), excused()) == (debits, [on(through)])


def test_autopay_stands_aside_while_the_customer_is_on_the_payment_page(home):
    start_autopay(home.account)
    issue(home, 100, due="02-17")
    attempt(home.account, 100, "started")
    assert (taken(home, "02-17"), excused()) == ([], [])


def on_a_plan(home, limit=None, chosen="02-01"):
    """$1 on March 2, April 2 and May 2."""
    start_autopay(home.account, limit, first_due_on="02-01")
    bill = issue(home, 300, end="01-05", due="01-20")
    return bill, agree(home.account, today=chosen, first="03-02", by_autopay=True)


@pytest.mark.parametrize(("chosen", "is_due"), [("02-20", True), ("02-21", False)])
def test_an_installment_is_due_for_autopay_ten_days_after_the_choice(home, chosen, is_due):
    on_a_plan(home, chosen=chosen)
    assert accounts_due("ach", on("03-02")) == ([home.account_id] if is_due else [])


@pytest.mark.parametrize(
    ("limit", "bill", "debits", "next_debit"),
    [
        (100, 0, [100], "04-02"),
        (None, 80, [80, 100], "04-02"),
        (180, 80, [80, 100], "04-02"),
        (179, 80, [80], "03-02"),
    ],
)
def test_an_installment_keeps_its_turn_if_it_would_pass_the_days_limit(home, limit, bill, debits, next_debit):
    _, plan = on_a_plan(home, limit)
    issue(home, bill, "01-05", "02-05", due="03-02", brought=300)
    assert taken(home, "03-02") == debits
    plan.refresh_from_db()
    assert plan.next_debit_for == on(next_debit)


def test_an_installment_of_a_stale_bill_is_not_taken(home):
    bill, _ = on_a_plan(home)
    mark_stale(bill)
    assert taken(home, "03-02") == []


@pytest.mark.parametrize(("day", "shown"), [("02-17", 70), ("02-20", 70)])
def test_a_program_is_told_what_is_due_of_a_statement_less_money_on_its_way(home, day, shown):
    bill = issue(home, 100, due="02-17")
    issue(home, 80, "02-01", "02-05", due="02-18", brought=100)
    attempt(home.account, 30)
    assert Unpaid([home.account_id], on(day)).shown_on(bill.statement) == shown


def test_and_less_the_installments_after_that_day(home):
    bill, _ = on_a_plan(home)
    assert Unpaid([home.account_id], on("03-02")).shown_on(bill.statement) == 100
