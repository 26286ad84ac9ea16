"""What each entry is for, as a ledger is loaded, and what budget billing has deferred."""

import pytest

from billing.models import BillLine
from billing.models.budgets import Budget
from billing.models.past_due import CollectionPolicy
from billing.services.ledger.balances import open_items
from billing.services.ledger.entries import supplies_paid_first
from billing.services.ledger.level_amounts import deferred_of_bill, settle_deferred
from billing.services.ledger.overdue import ageing
from tariffs.models import Schedule
from tests.billing.by_hand import amounts, bare_service, issue, on, post, set_utility
from tests.billing.owing.town import PICKUP, WATER
from tests.tariffs.publishing import publish_schedule

pytestmark = pytest.mark.django_db


def owed(service):
    return [(debt.entry.kind, debt.supply, debt.unpaid_cents) for debt in open_items(service.account_id)]


def mixed_bill():
    """$40 for trash and $60 for water."""
    schedule = publish_schedule("mixed", {**WATER, "charges": [PICKUP, *WATER["charges"]]})
    Schedule.objects.filter(pk=schedule.pk).update(charge_supplies={"pickup": "trash"})
    bill = issue(bare_service(schedule=schedule), 10000)
    line = {"version": schedule.versions.get(), "block": 0, "kind": "fixed"}
    for position, (code, cents) in enumerate({"pickup": 4000, "base": 6000}.items()):
        BillLine.objects.create(bill=bill, position=position, code=code, amount_cents=cents, **line)
    return bill


def test_a_bill_is_split_by_its_lines_and_its_late_charge_is_not():
    bill = mixed_bill()
    service = bill.service
    post(service.account, "late_charge", 500, "02-16", bill=bill)
    post(service.account, "fee", 2500, "02-17")
    post(service.account, "opening_balance", 700, "02-18")
    assert owed(service) == [
        ("bill", "water", 6000),
        ("bill", "trash", 4000),
        ("late_charge", "water", 500),
        ("fee", "other", 2500),
        ("opening_balance", "water", 700),
    ]


def test_a_budgets_settlement_is_for_the_supplies_that_were_deferred():
    bill = mixed_bill()
    service = bill.service
    post(service.account, "budget", -3000, "02-01", "02-15", bill=bill)
    post(service.account, "budget_settlement", 3000, "02-20")
    assert owed(service) == [
        ("bill", "water", 4200),
        ("bill", "trash", 2800),
        ("budget_settlement", "water", 1800),
        ("budget_settlement", "trash", 1200),
    ]


def test_a_fee_of_a_cent_is_due_with_the_first_statement_after_it():
    service = bare_service()
    issue(service, 0)
    post(service.account, "fee", 1, "02-05", paid_first="")
    assert [debt.statement_id for debt in open_items(service.account_id)] == [None]
    bill = issue(service, 0, "02-01", "03-01", due="03-15")
    issue(service, 0, "03-01", "04-01", due="04-15")
    assert [(debt.statement_id, debt.due_on) for debt in open_items(service.account_id)] == [
        (bill.statement_id, on("03-15"))
    ]


@pytest.mark.parametrize(
    ("order", "process", "first"),
    [
        ("oldest", None, "water,sewer"),
        ("current", None, ""),
        ("oldest", ["water", "trash"], "water,trash"),
        ("current", ["water"], "water"),
    ],
)
def test_the_process_says_which_supplies_go_first_and_without_one_only_the_oldest_first_has_any(
    order, process, first
):
    set_utility(payment_order=order)
    if process:
        CollectionPolicy.objects.create(pk=1, name="Ours", shut_off_supplies=process)
    assert supplies_paid_first() == first


def test_what_is_deferred_of_a_bill_is_its_own_and_ends_with_a_settlement():
    service = bare_service()
    high = issue(service, 10000)
    assert deferred_of_bill(high) == 0
    post(service.account, "budget", -3000, "02-01", "02-15", bill=high)
    low = issue(service, 6000, "02-01", "03-01", due="03-15")
    post(service.account, "budget", 1000, "03-01", "03-15", bill=low)
    assert (deferred_of_bill(high), deferred_of_bill(low)) == (3000, 0)
    post(service.account, "budget_settlement", 2000, "03-02")
    assert deferred_of_bill(high) == 0


def test_what_is_deferred_is_settled_only_for_those_who_have_left_the_budget():
    accounts = []
    for left_on in (None, on("02-10")):
        bill = issue(bare_service(), 10000)
        account = bill.service.account
        post(account, "budget", -3000, "02-01", "02-15", bill=bill)
        Budget.objects.create(
            account=account, joined_on=on("01-01"), settles_from=on("12-01"), left_on=left_on
        )
        accounts.append(account)
    settle_deferred([account.pk for account in accounts], today=on("02-20"), actor_id=None)
    assert [amounts(account, "budget_settlement") for account in accounts] == [[], [3000]]


def test_a_cent_that_went_to_the_current_bill_leaves_the_old_one_overdue_though_the_balance_is_the_new_bill():
    set_utility(payment_order="current")
    account = bare_service().account
    post(account, "bill", 1, "01-01", "01-15")
    post(account, "bill", 100, "02-01", "02-15")
    post(account, "payment", -1, "02-02")
    assert ageing([account.pk], as_of=on("02-10"), cutoffs=[on("02-10")])[account.pk] == (100, [1])
