"""A deposit's monthly parts, charged in turn or paid ahead."""

import pytest

from billing.models.deposits import Deposit, DepositRule
from billing.services.ledger.balances import open_items
from billing.services.money.deposit_parts import charge_next_part
from tests.billing.by_hand import amounts, bare_service, on, post
from tests.billing.scenario import pay
from tests.factories import make_account

pytestmark = pytest.mark.django_db
TODAY = on("03-01")


def deposit_of(account, cents, parts):
    return Deposit.objects.create(
        account=account, cents=cents, parts=parts, required_on=TODAY, clean_since=TODAY
    )


def charge(deposit):
    part = charge_next_part(deposit, DepositRule(days_to_pay=10), TODAY)
    return part.amount_cents, part.due_on, part.memo


def test_each_part_says_which_it_is_and_the_first_has_the_odd_cent():
    deposit = deposit_of(make_account(), 10001, 2)
    assert charge(deposit) == (5001, on("03-11"), "Part 1 of 2, of $100.01")
    assert charge(deposit) == (5000, on("04-11"), "Part 2 of 2, of $100.01")


def test_a_whole_deposit_has_no_note_and_without_email_no_date():
    assert charge(deposit_of(make_account(email=""), 10000, 1)) == (10000, None, "")


@pytest.mark.parametrize(
    ("paid", "charged", "unpaid"),
    [
        ("50", 1, [("bill", 9000)]),
        ("50.01", 2, [("bill", 9000), ("deposit", 4999)]),
        ("160", 3, [("bill", 8000)]),
    ],
)
def test_a_payment_for_the_deposit_brings_forward_only_the_parts_that_it_reaches(paid, charged, unpaid):
    service = bare_service()
    post(service.account, "bill", 9000, "01-02", "01-20")
    charge(deposit_of(service.account, 15000, 3))
    pay(service, paid, TODAY, for_deposit=True)
    assert amounts(service.account, "deposit") == [5000] * charged
    assert [(debt.entry.kind, debt.unpaid_cents) for debt in open_items(service.account_id)] == unpaid


def test_a_payment_for_a_deposit_that_nobody_required_pays_the_bill():
    service = bare_service()
    post(service.account, "bill", 9000, "01-02", "01-20")
    pay(service, "50", TODAY, for_deposit=True)
    assert [debt.unpaid_cents for debt in open_items(service.account_id)] == [4000]
