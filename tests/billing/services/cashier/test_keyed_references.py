"""What a keyed payment becomes in the ledger, and when the counter doubts one."""

from datetime import date
from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.models.batches import BatchPayment
from billing.services.cashier.batches import Keyed, close_batch, key_payment, open_batch, tally_of
from billing.services.cashier.counter import Doubtful, take_payment
from billing.services.cashier.payers import find_payer
from billing.services.money.payments import NewPayment, record_payment
from billing.services.programs.deposits import require_deposit
from billing.services.programs.interest import paid_on_deposits
from tests.billing.by_hand import post
from tests.factories import make_account, make_staff

pytestmark = pytest.mark.django_db
TODAY = date(2026, 5, 4)
NOW = {"today": TODAY, "actor": None}


@pytest.fixture
def account():
    account = make_account()
    post(account, "opening_balance", 10000, "04-01", "04-22")
    return account


def keyed(line, account, amount="20", **details):
    return Keyed(f"office-{line}", account, Decimal(amount), **details)


def payments_of(account):
    return list(account.entries.filter(kind="payment").order_by("pk"))


def test_a_typed_account_number_suggests_no_amount():
    account = make_account(number="A17")
    assert find_payer("a17") == (account, 0)


def test_confirmed_twins_of_a_check_are_numbered_and_name_the_clerk_who_closed_their_batch(account):
    batch = open_batch(TODAY, Decimal(60), **NOW)
    for line in range(3):
        key_payment(batch, keyed(line, account, check_number="7", confirmed=True))
    clerk = make_staff()
    close_batch(batch, today=TODAY, actor=clerk)
    assert [entry.reference for entry in payments_of(account)] == ["7", "7 (2)", "7 (3)"]
    assert {entry.recorded_by for entry in payments_of(account)} == {clerk}


def test_confirming_a_payment_before_it_is_doubted_settles_no_later_doubt(account):
    batch = open_batch(TODAY, Decimal(20), **NOW)
    key_payment(batch, keyed(1, account, check_number="7", confirmed=True))
    record_payment(NewPayment(account.pk, Decimal(20), date(2026, 5, 1), "7"), today=TODAY)
    with pytest.raises(Refused, match="questioned: 1"):
        close_batch(batch, **NOW)


def test_a_drawer_that_is_not_yet_counted_is_over_by_all_that_it_holds(account):
    take_payment(keyed(1, account), paid_on=TODAY, **NOW)
    assert tally_of(BatchPayment.objects.get().batch).over_cents == 2000


def test_a_payment_is_judged_by_what_the_ones_keyed_before_it_leave(account):
    batch = open_batch(TODAY, Decimal(20), **NOW)
    key_payment(batch, keyed(1, account, "90"))
    doubt = "This is $80.00, and the account owes only $10.00, after the payments already keyed."
    assert key_payment(batch, keyed(2, account, "80")).doubt == doubt
    assert key_payment(batch, keyed(1, account, "90")).doubt == ""


def test_the_counter_doubts_a_banks_reference_that_came_this_week_until_it_is_confirmed(account):
    record_payment(NewPayment(account.pk, Decimal(15), date(2026, 5, 1), "WIRE-9"), today=TODAY)
    wire = {"paid_on": TODAY, "reference": "WIRE-9", **NOW}
    with pytest.raises(Doubtful, match="WIRE-9"):
        take_payment(keyed(1, account), **wire)
    take_payment(keyed(1, account, confirmed=True), **wire)
    assert [entry.amount_cents for entry in payments_of(account)] == [-1500, -2000]


def test_two_customers_can_pay_the_same_amount_with_checks_of_one_number_on_one_day(account):
    record_payment(NewPayment(make_account().pk, Decimal(20), TODAY, "7"), today=TODAY)
    entry, is_new = take_payment(keyed(1, account, check_number="7"), paid_on=TODAY, **NOW)
    assert (entry.reference, is_new) == ("7", True)


def test_a_payment_at_the_counter_goes_to_the_deposit_first_only_if_it_is_marked(account):
    require_deposit(account, Decimal(50), **NOW)
    unmarked, _ = take_payment(keyed(1, account, "20"), paid_on=TODAY, **NOW)
    marked, _ = take_payment(keyed(2, account, "30"), paid_on=TODAY, for_deposit=True, **NOW)
    assert (paid_on_deposits(unmarked), paid_on_deposits(marked)) == (0, 3000)


def test_the_counter_doubts_a_check_that_is_in_the_drawer_for_another_account(account):
    take_payment(keyed(1, account, check_number="7"), paid_on=TODAY, **NOW)
    with pytest.raises(Doubtful, match=f"for the same amount, on account {account.number}"):
        take_payment(keyed(2, make_account(), check_number="7"), paid_on=TODAY, **NOW)
