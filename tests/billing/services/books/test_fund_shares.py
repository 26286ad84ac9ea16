"""How an entry with no fund of its own is shared between water, the main fund, and trash."""

import pytest

from billing.models.books import BookAccount, Fund
from billing.services.books.chart import charge_source
from billing.services.books.funds import owed_by_fund
from billing.services.books.month_journals import journal_rows
from tariffs.models import Schedule
from tests.billing.by_hand import bare_service, issue, on, post

pytestmark = pytest.mark.django_db


@pytest.fixture
def service():
    Fund.objects.create(number="601", name="Water")
    trash = Fund.objects.create(number="603", name="Trash")
    service = bare_service()
    Schedule.objects.update(supplies="water", charge_supplies={"pickup": "trash"})
    BookAccount.objects.create(source=charge_source(service.schedule_id, "pickup"), fund=trash)
    return service


def charge(service, month=1, **cents):
    bill = issue(service, sum(cents.values()), f"{month:02}-01", f"{month + 1:02}-01")
    for position, (code, amount) in enumerate(cents.items()):
        bill.lines.create(position=position, version_id=0, code=code, block=0, amount_cents=amount)
    return bill.entry


def pay(service, cents, *debts, day="03-05"):
    post(service.account, "payment", -cents, day, debts=list(debts) or None)


def owed():
    found = owed_by_fund(on("03-10"))
    return [found.get(fund.pk, 0) for fund in Fund.objects.all()]


@pytest.mark.parametrize(
    ("supply", "left"),
    [({"supply": "water"}, [5000, 2000]), ({"supply": "trash"}, [6000, 1000]), ({}, [5250, 1750])],
)
def test_a_credit_goes_to_the_fund_of_the_supply_that_it_names(service, supply, left):
    bill = charge(service, use=6000, pickup=2000)
    pay(service, 1000, {"entry": bill.pk, "cents": 1000, **supply})
    assert owed() == left


def test_a_credit_goes_to_the_bill_that_it_names_and_the_rest_as_the_account_owes(service):
    charge(service, use=6000)
    bill = charge(service, 2, pickup=3000)
    pay(service, 1400, {"entry": bill.pk, "cents": 1000})
    assert owed() == [5700, 1900]


def test_a_credit_for_less_than_the_debt_that_it_names_goes_there_whole(service):
    charge(service, use=6000)
    bill = charge(service, 2, pickup=3000)
    pay(service, 1, {"entry": bill.pk, "cents": 3000})
    assert owed() == [6000, 2999]


def test_a_credit_that_names_a_paid_debt_goes_as_the_account_owes(service):
    bill = charge(service, pickup=3000)
    pay(service, 3000, day="02-05")
    charge(service, 2, use=6000)
    pay(service, 1000, {"entry": bill.pk, "cents": 1000})
    assert owed() == [5000, 0]


def test_a_credit_that_names_a_fee_goes_to_the_fees_fund(service):
    charge(service, pickup=3000)
    fee = post(service.account, "fee", 2500, "02-10")
    pay(service, 1000, {"entry": fee.pk, "cents": 1000, "supply": "water"})
    assert owed() == [1500, 3000]


def test_a_late_charge_is_shared_as_the_account_owes(service):
    charge(service, use=6000, pickup=2000)
    post(service.account, "late_charge", 1000, "03-01")
    assert owed() == [6750, 2250]


def test_one_cent_is_shared_like_any_other_amount(service):
    charge(service, pickup=1)
    post(service.account, "late_charge", 1, "03-01")
    assert owed() == [0, 2]


def test_a_charge_uses_up_a_credit_and_the_rest_is_owed_to_the_main_fund(service):
    charge(service, pickup=-300)
    post(service.account, "adjustment", 1000, "03-01")
    assert owed() == [700, 0]


def test_a_payment_dated_before_the_debt_that_it_settled_counts_without_that_debt(service):
    post(service.account, "late_charge", 1000, "03-20")
    pay(service, 1000)
    post(service.account, "late_charge", 300, "03-06")
    assert owed() == [-700, 0]


def test_a_credit_that_has_moved_to_another_fund_is_not_moved_again(service):
    pay(service, 1000, day="01-15")
    charge(service, pickup=3000)
    pay(service, 500)
    assert owed() == [0, 1500]


def test_a_cent_charged_to_an_account_that_owes_nothing_goes_to_the_main_fund(service):
    post(service.account, "adjustment", 1, "03-01")
    assert owed() == [1, 0]


def test_a_refund_comes_straight_from_the_fund_that_holds_the_credit(service):
    charge(service, pickup=-300)
    post(service.account, "refund", 300, "03-01", method="check")
    assert [(row.fund, row.description, row.cents) for row in journal_rows(on("03-01"), on("04-01"))] == [
        ("603", "Accounts receivable", 300),
        ("603", "Payments and refunds: Check", -300),
    ]
