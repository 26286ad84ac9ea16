"""Charges and credits at the discretion of staff, and who is named for a refund."""

from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.models.fees import Fee
from billing.services.ledger.balances import open_items
from billing.services.money.adjustments import adjust
from billing.services.money.fees import charge_fee
from billing.services.money.payments import refund, return_payment
from tests.billing.by_hand import WHY, bare_service, issue, on, post, recorded
from tests.factories import make_account, make_staff

pytestmark = pytest.mark.django_db
NOW = {"today": on("03-01"), **WHY}


def unpaid(account):
    return {debt.entry.id: debt.unpaid_cents for debt in open_items(account.pk)}


@pytest.mark.parametrize(("amount", "cents", "verb"), [("0.01", 1, "Charged"), ("-0.01", -1, "Credited")])
def test_an_adjustment_of_a_cent_goes_by_its_sign(amount, cents, verb):
    entry = adjust(make_account(), Decimal(amount), **NOW)
    assert (entry.amount_cents, entry.debts) == (cents, None)
    assert recorded("balance.adjusted") == [f"{verb} $0.01 as an adjustment."]


def test_a_credit_takes_back_the_latest_unpaid_adjustment_of_its_amount():
    account = make_account()
    bill = post(account, "bill", 500, "01-02", "01-20")
    first, second, _, other = (adjust(account, Decimal(amount), **NOW) for amount in (5, 5, 5, 7))
    adjust(account, Decimal(-5), **NOW)
    assert unpaid(account) == {bill.pk: 500, first.pk: 500, second.pk: 500, other.pk: 700}


def test_a_credit_goes_to_the_debt_that_was_chosen():
    account = make_account()
    old = post(account, "bill", 500, "01-02", "01-20")
    new = post(account, "bill", 500, "02-02", "02-20")
    adjust(account, Decimal(-2), entry_ids=[new.pk], **NOW)
    assert unpaid(account) == {old.pk: 500, new.pk: 300}


def test_the_clerk_is_named_on_an_adjustment_a_refund_and_a_fee():
    account = make_account()
    clerk = make_staff()
    by_clerk = NOW | {"actor": clerk}
    adjust(account, Decimal(-5), **by_clerk)
    refund(account, Decimal(5), **by_clerk)
    charge_fee(account, Fee.objects.create(name="Trip", amount=20), today=on("03-01"), actor=clerk)
    assert [entry.recorded_by for entry in account.entries.all()] == [clerk] * 3


def test_a_returned_payments_fee_has_the_days_to_pay_of_the_list():
    Fee.objects.create(name="Bad check", amount=25, days_to_pay=10, occasion="returned_payment")
    account = make_account()
    return_payment(post(account, "payment", -500, "02-20"), fee=Decimal(25), **NOW)
    assert account.entries.get(kind="fee").due_on == on("03-11")


def test_a_credit_is_refunded_while_a_cent_is_deferred_only_if_staff_say_so():
    bill = issue(bare_service(), 500)
    account = bill.service.account
    post(account, "budget", -1, "02-01", "02-15", bill=bill)
    post(account, "payment", -900, "02-10")
    with pytest.raises(Refused, match=r"Budget billing has deferred \$0\.01"):
        refund(account, Decimal(1), **NOW)
    refund(account, Decimal(1), anyway=True, **NOW)
    assert recorded("refund.made")[0].startswith("Refunded $1.00. Done despite this: Budget billing")
