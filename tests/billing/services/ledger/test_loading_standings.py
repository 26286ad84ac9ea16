"""What a standing takes in besides the ledger: money on its way, plans, autopay and notices."""

from decimal import Decimal

import pytest

from billing.models import Statement
from billing.models.plans import Plan
from billing.services.ledger.agreements import cancel_plan
from billing.services.ledger.on_the_way import accounts_paying, awaiting_autopay, pending_cents
from billing.services.ledger.standing import standing_of, standings_of
from tests.billing.by_hand import WHY, bare_service, issue, on, post
from tests.billing.services.ledger.in_motion import agree, attempt, key_in, mark_stale, start_autopay, warn
from tests.billing.services.ledger.on_paper import debited, listed
from tests.factories import make_account

pytestmark = pytest.mark.django_db


@pytest.fixture
def bill():
    """$300, issued on February 1 and due on Tuesday the 17th."""
    return issue(bare_service(address="1 Elm St"), 30000, due="02-17")


def standing(bill, day):
    """Asked for alone, and beside another account's."""
    key = bill.service.account_id
    alone = standing_of(key, on(day))
    together = standings_of([key, make_account().pk], on(day))[key]
    assert together == alone
    return alone


@pytest.mark.parametrize(("state", "left"), [("pending", 26000), ("started", 30000), ("failed", 30000)])
def test_only_a_payment_that_is_pending_is_taken_off(bill, state, left):
    attempt(bill.service.account, 4000, state)
    assert listed(standing(bill, "02-10").dues) == [("02-17", "charges", left)]


@pytest.mark.parametrize(
    ("doubt", "left"),
    [({}, 26000), ({"doubt": "Seen before"}, 30000), ({"doubt": "Seen before", "confirmed": True}, 26000)],
)
def test_a_check_in_an_open_batch_is_taken_off_unless_it_is_in_doubt(bill, doubt, left):
    key_in(bill.service.account, 4000, **doubt)
    assert listed(standing(bill, "02-10").dues) == [("02-17", "charges", left)]


def test_two_payments_of_one_amount_are_both_on_their_way(bill):
    account = bill.service.account
    attempt(account, 4000)
    key_in(account, 4000)
    assert pending_cents([account.pk]) == {account.pk: 8000}


@pytest.mark.parametrize(
    ("cents", "case", "is_off"),
    [(1, {}, [False]), (1, {"next_step": "reconnect"}, [True]), (0, {}, []), (1, {"is_protected": True}, [])],
)
def test_a_notice_warns_to_pay_by_the_day_before_the_shut_off(bill, cents, case, is_off):
    warn(bill.service, cents, shut_off_on="03-10", **case)
    assert standing(bill, "03-01").warnings == [(cents, on("03-09"), "1 Elm St", each) for each in is_off]


def test_a_notice_that_has_not_gone_out_warns_of_nothing(bill):
    warn(bill.service, 30000, given_on=None)
    assert standing(bill, "03-01").warnings == []


@pytest.mark.parametrize("cents", [1, 10000])
def test_autopay_begun_after_a_statement_takes_its_bill_and_not_what_it_brought_forward(cents):
    service = bare_service()
    post(service.account, "bill", 4000, "01-02", "01-20")
    bill = issue(service, cents, due="02-17", brought=4000)
    start_autopay(service.account)
    assert debited(standing(bill, "02-10")) == [("02-17", cents)]


def test_a_debit_waits_once_its_bill_is_stale(bill):
    start_autopay(bill.service.account)
    mark_stale(bill)
    assert [debit.is_waiting for debit in standing(bill, "02-10").debits] == [True]


@pytest.mark.parametrize(("day", "tried_on"), [("02-20", "02-24"), ("02-25", "02-25")])
def test_a_returned_draft_is_tried_on_its_day_or_as_soon_after_as_can_be(bill, day, tried_on):
    account = bill.service.account
    start_autopay(account, first_due_on="03-01")
    attempt(account, 30000, "returned", statement=bill.statement, retry_on=on("02-24"))
    mark_stale(bill)
    assert [(each.day, each.cents, each.is_waiting) for each in standing(bill, day).debits] == [
        (on(tried_on), 30000, True)
    ]


def test_an_installment_waits_for_a_stale_bill_though_no_statement_does(bill):
    start_autopay(bill.service.account, first_due_on="03-01")
    agree(bill.service.account, by_autopay=True)
    mark_stale(bill)
    assert [debit.is_waiting for debit in standing(bill, "02-10").debits] == [True]


@pytest.mark.parametrize(
    ("next_debit", "last_try", "lingers"),
    [
        (None, {"state": "failed"}, False),
        ("05-01", {"state": "failed"}, True),
        (None, {"state": "pending"}, True),
        (None, {"state": "returned", "retry_on": on("05-12")}, True),
    ],
)
def test_a_plan_outlasts_its_end_only_while_autopay_has_not_finished_with_it(
    bill, next_debit, last_try, lingers
):
    account = bill.service.account
    agree(account)
    Plan.objects.update(next_debit_for=on(next_debit))
    attempt(account, 10000, day="05-01", installment_on=on("05-01"), **last_try)
    assert bool(standing(bill, "05-07").plan) == lingers


def test_a_canceled_plan_is_over_though_an_installment_is_on_its_way(bill):
    plan = agree(bill.service.account, amount=Decimal(300))
    attempt(bill.service.account, 10000, day="03-01", installment_on=on("03-01"))
    cancel_plan(plan, today=on("03-02"), **WHY)
    assert listed(standing(bill, "03-02").dues) == [("02-17", "past_due", 20000)]


@pytest.mark.parametrize(("day", "is_paying"), [("03-01", False), ("03-02", True)])
def test_an_account_is_paying_while_autopay_is_late_with_an_installment(day, is_paying):
    account = make_account()
    post(account, "bill", 30000, "01-02", "01-20")
    start_autopay(account)
    agree(account, by_autopay=True)
    assert accounts_paying([account.pk], on(day)) == ({account.pk} if is_paying else set())


@pytest.mark.parametrize(("announced", "awaits"), [(None, False), (0, False), (1, True)])
def test_a_statement_with_no_charges_awaits_autopay_only_if_it_announced_a_debit(announced, awaits):
    account = make_account()
    start_autopay(account)
    amounts = dict.fromkeys(["previous_cents", "payments_cents", "charges_cents"], 0)
    days = {"period_end": on("02-01"), "issued_on": on("02-01"), "due_on": on("02-17")}
    Statement.objects.create(
        account=account,
        adjustments_cents=1,
        due_cents=1,
        autopay_cents=announced,
        last_entry_id=post(account, "fee", 1, "01-20").pk,
        **amounts,
        **days,
    )
    assert awaiting_autopay().exists() == awaits
