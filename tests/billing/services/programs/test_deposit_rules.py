"""Who owes a deposit, how much, and what is refused."""

from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.models import Premises
from billing.models.deposits import DepositRule
from billing.services.programs.deposits import (
    amount_by_rule,
    correct_interest_day,
    has_been_credited,
    require_after_shut_off,
    require_by_rule,
    require_deposit,
    return_deposit,
)
from tests.billing.by_hand import amounts, bare_service, issue, on, recorded
from tests.factories import make_account

pytestmark = pytest.mark.django_db
NOW = {"today": on("03-10"), "actor": None}


def place(account=None):
    return bare_service(account, address="4 Elm Street")


def brought_over(paid_on="01-10", **details):
    return require_deposit(make_account(), Decimal(100), paid_before_on=on(paid_on), **details, **NOW)


def test_a_deposit_is_charged_whole_unless_parts_are_asked_for():
    account = make_account()
    require_deposit(account, Decimal(120), **NOW)
    assert amounts(account, "deposit") == [12000]
    assert recorded("deposit.required") == ["Required a deposit of $120.00."]


@pytest.mark.parametrize(("amount", "parts", "first"), [("120", 12, 1000), ("0.03", 3, 1)])
def test_it_can_have_twelve_parts_of_a_cent_or_more(amount, parts, first):
    account = make_account()
    require_deposit(account, Decimal(amount), parts=parts, **NOW)
    assert amounts(account, "deposit") == [first]


@pytest.mark.parametrize(("amount", "parts"), [("120", 0), ("120", 13), ("0.03", 4)])
def test_any_other_number_of_parts_is_refused(amount, parts):
    with pytest.raises(Refused, match="paid in 1 to 12 parts"):
        require_deposit(make_account(), Decimal(amount), parts=parts, **NOW)


def test_a_deposit_can_be_brought_over_from_today_but_not_from_tomorrow():
    deposit = brought_over("03-10", interest_paid_through=on("03-10"))
    assert amounts(deposit.account, "deposit") == []
    assert recorded("deposit.required") == ["Brought over a deposit of $100.00."]
    with pytest.raises(Refused, match="2026-03-11 is in the future"):
        brought_over("03-11")


@pytest.mark.parametrize(("paid_on", "through"), [("01-10", "01-09"), ("01-10", "03-11"), (None, "02-01")])
def test_interest_was_paid_only_through_a_day_from_its_payment_to_today(paid_on, through):
    with pytest.raises(Refused, match="Interest can have been paid only through"):
        brought_over(paid_on, interest_paid_through=on(through))


def test_that_day_can_be_corrected_until_the_deposit_is_returned():
    deposit = brought_over()
    correct_interest_day(deposit, on("02-01"), **NOW)
    assert (deposit.interest_paid_through, has_been_credited(deposit)) == (on("02-01"), False)
    return_deposit(deposit.account_id, reason="Asked", **NOW)
    with pytest.raises(Refused, match="already been credited"):
        correct_interest_day(deposit, on("02-02"), **NOW)


@pytest.mark.parametrize(
    ("basis", "today", "dollars"),
    [
        ("flat", "03-10", 75),
        ("month", "03-10", 300),
        ("sixth", "03-10", 600),
        ("month", "2027-01-31", 300),
        ("month", "2027-02-01", 200),
        ("month", "2027-04-01", 75),
    ],
)
def test_the_amount_goes_by_the_places_bills_of_the_last_twelve_months(basis, today, dollars):
    service = place()
    issue(service, 50000, "01-01", "02-01")
    issue(service, 40000, "02-01", "04-01")
    assert amount_by_rule(DepositRule(basis=basis, flat=75), [service], on(today)) == dollars


@pytest.mark.parametrize(
    ("required_of", "is_owner", "owes"),
    [("", False, False), ("tenants", True, False), ("tenants", False, True), ("everyone", True, True)],
)
def test_the_rule_says_which_new_customers_owe_one(required_of, is_owner, owes):
    DepositRule.objects.create(pk=1, required_of=required_of)
    service = place()
    Premises.objects.update(owner=service.account if is_owner else make_account())
    service.refresh_from_db()
    assert bool(require_by_rule([service], **NOW)) == owes


def test_someone_who_has_another_service_is_no_new_customer():
    DepositRule.objects.create(pk=1, required_of="everyone")
    service = place(bare_service(address="9 Oak Road").account)
    assert require_by_rule([service], **NOW) is None


def test_the_rule_asks_nothing_more_of_someone_who_has_a_deposit():
    DepositRule.objects.create(pk=1, after_shut_off=True)
    assert require_after_shut_off(place(brought_over().account), **NOW) is None


@pytest.mark.parametrize(("flat", "parts"), [("0.02", []), ("0.03", [1])])
def test_the_rule_asks_for_no_deposit_that_is_too_small_for_its_parts(flat, parts):
    DepositRule.objects.create(pk=1, after_shut_off=True, flat=Decimal(flat), parts=3)
    service = place()
    require_after_shut_off(service, **NOW)
    assert amounts(service.account, "deposit") == parts
