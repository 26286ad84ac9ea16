from datetime import date
from decimal import Decimal

from billing.models.fees import Fee
from billing.services.ledger.balances import open_items
from billing.services.money.adjustments import adjust
from billing.services.money.fees import charge_fee
from billing.web.open_items import describe_items
from tests.factories import live_bills, make_account


def described(account):
    items = describe_items(open_items(account.pk))
    return [(item.name, item.purpose, item.bill_number, item.due_on) for item in items]


def test_a_bill_is_described_by_its_number_supply_place_and_due_date(town):
    home = town.home(account=make_account(address="1 Elm St"))
    town.bill(2, home)
    [bill] = live_bills(home)
    assert described(home.account) == [("Bill", "Water at 1 Elm St", bill.number, date(2026, 2, 23))]


def test_a_fee_goes_by_its_own_name_and_has_no_due_date_before_a_statement(town):
    home = town.home(account=make_account(address="1 Elm St"))
    charge_fee(home.account, Fee.objects.create(name="Meter test", amount=25), service=home, **town.now)
    assert described(home.account) == [("Meter test", "1 Elm St", "", None)]


def test_an_adjustment_goes_by_its_kind_and_not_by_the_clerks_reason(town):
    account = make_account()
    adjust(account, Decimal(7), **town.why)
    assert described(account) == [("Adjustment", "", "", None)]
