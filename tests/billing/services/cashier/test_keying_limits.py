"""How much a batch holds, and how long a check's number is remembered."""

from datetime import date
from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.models.batches import BatchPayment
from billing.services.cashier.batches import Keyed, key_payment, open_batch
from billing.services.money.payments import NewPayment, record_payment
from tests.factories import day, make_account

pytestmark = pytest.mark.django_db
TODAY = date(2026, 7, 1)


def batch_on(received_on=TODAY):
    return open_batch(day(received_on), Decimal(20), today=TODAY, actor=None)


def key(batch, line, account, amount="20", check=""):
    return key_payment(batch, Keyed(f"office-{line}", account, Decimal(amount), check_number=check))


def test_a_batch_takes_150_payments_and_a_full_one_can_still_be_corrected():
    account = make_account()
    batch = batch_on()
    BatchPayment.objects.bulk_create(
        BatchPayment(batch=batch, key=f"office-{line}", account=account, amount_cents=100, method="Cash")
        for line in range(1, 150)
    )
    key(batch, 150, account)
    with pytest.raises(Refused, match="A batch holds 150 payments at most"):
        key(batch, 151, account)
    key(batch, 150, account, "21")
    assert (batch.payments.count(), batch.payments.last().amount_cents) == (150, 2100)


def test_a_check_number_has_at_most_30_characters():
    account = make_account()
    batch = batch_on()
    assert key(batch, 1, account, check="7" * 30).check_number == "7" * 30
    with pytest.raises(Refused, match="The check number is longer than 30 characters"):
        key(batch, 2, account, check="7" * 31)


@pytest.mark.parametrize(("first_on", "is_questioned"), [("2026-01-02", True), ("2026-01-01", False)])
def test_a_check_that_was_keyed_within_180_days_is_questioned(first_on, is_questioned):
    account = make_account()
    key(batch_on(first_on), 1, account, check="7")
    assert key(batch_on(), 2, account, check="7").is_questioned == is_questioned


@pytest.mark.parametrize(
    ("paid_on", "doubt"), [("2026-01-02", "Check 7 already paid $15.00 on Jan 2, 2026."), ("2026-01-01", "")]
)
def test_a_check_that_a_bank_file_brought_within_180_days_is_questioned(paid_on, doubt):
    account = make_account()
    record_payment(NewPayment(account.pk, Decimal(15), day(paid_on), "7"), today=TODAY)
    assert key(batch_on(), 1, account, check="7").doubt == doubt


@pytest.mark.parametrize(
    ("amount", "doubt"), [("50", ""), ("50.01", "This is $50.01, and the account owes nothing.")]
)
def test_an_account_that_owes_nothing_can_pay_fifty_dollars_unquestioned(amount, doubt):
    assert key(batch_on(), 1, make_account(), amount).doubt == doubt
