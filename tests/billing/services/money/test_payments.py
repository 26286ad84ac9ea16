from datetime import date
from decimal import Decimal

import pytest
from django.db import IntegrityError, transaction

from billing.models import LedgerEntry
from billing.services.ledger.balances import balance_cents
from billing.services.money.duplicates import LikelyDuplicate
from billing.services.money.payments import NewPayment, record_payments, return_payment
from tests.billing.scenario import pay, shop_in_2026

pytestmark = pytest.mark.django_db
TODAY = date(2026, 4, 1)


@pytest.fixture
def shop():
    return shop_in_2026(0)


def bounce(shop):
    return_payment(
        shop.account.entries.filter(kind="payment").latest("pk"), reason="No funds", today=TODAY, actor=None
    )


@pytest.mark.parametrize("again_on", ["2026-02-24", "2026-02-17"])
def test_a_returned_check_that_is_presented_again_is_credited(shop, again_on):
    pay(shop, 50, "2026-02-15", "CHK881")
    bounce(shop)
    assert not pay(shop, 50, "2026-02-15", "CHK881"), "the first file, sent again"
    assert pay(shop, 50, again_on, "CHK881")
    assert balance_cents(shop.account_id) == -5000
    bounce(shop)
    assert balance_cents(shop.account_id) == 0


def test_a_standing_order_is_credited_every_month(shop):
    assert [pay(shop, 50, on, "AUTOPAY") for on in ("2026-02-15", "2026-03-15", "2026-03-15")] == [
        True,
        True,
        False,
    ]
    assert balance_cents(shop.account_id) == -10_000


@pytest.mark.parametrize(
    ("amount", "on", "doubted"),
    [
        (50, "2026-02-22", True),
        (50, "2026-02-08", True),
        (51, "2026-02-15", True),
        (50, "2026-02-23", False),
        (50, "2026-02-07", False),
    ],
)
def test_a_reference_that_comes_again_within_seven_days_must_be_confirmed(shop, amount, on, doubted):
    pay(shop, 50, "2026-02-15", "1001")
    if doubted:
        with pytest.raises(LikelyDuplicate, match=r"1001 .* \$50.00 to this account on 2026-02-15"):
            pay(shop, amount, on, "1001")
    assert [pay(shop, amount, on, "1001", confirmed=doubted), pay(shop, amount, on, "1001")] == [True, False]
    assert not pay(shop, amount, on, "1001", confirmed=True)
    assert balance_cents(shop.account_id) == -5000 - 100 * amount


def test_the_same_payment_on_another_account_is_doubted_unless_the_first_was_returned(shop):
    other = shop_in_2026(0)
    pay(shop, 50, "2026-02-15", "1001")
    assert pay(shop_in_2026(0), 61, "2026-02-15", "1001")
    with pytest.raises(LikelyDuplicate, match=f"account {shop.account.number}"):
        pay(other, 50, "2026-02-15", "1001")
    bounce(shop)
    assert pay(other, 50, "2026-02-15", "1001")


def test_rows_of_one_batch_are_checked_against_each_other(shop):
    row = NewPayment(shop.account_id, Decimal(50), date(2026, 2, 15), "1001")
    done = record_payments([row, row, row._replace(amount=Decimal(5))], today=TODAY)
    assert (done.added, done.unchanged, done.doubtful) == (1, 1, {2})


def test_rows_with_no_reference_are_told_apart_by_counting(shop):
    row = NewPayment(shop.account_id, Decimal(5), date(2026, 2, 15), "")
    outcomes = [record_payments([row] * count, today=TODAY) for count in (2, 2, 3, 1)]
    assert [(each.added, each.unchanged) for each in outcomes] == [(2, 0), (0, 2), (1, 2), (0, 1)]
    bounce(shop)
    assert record_payments([row] * 3, today=TODAY).added == 0
    assert balance_cents(shop.account_id) == -1000


def test_the_database_refuses_the_same_payment_twice(shop):
    pay(shop, 50, "2026-02-15")
    copy = shop.account.entries.get()
    copy.pk = None
    with pytest.raises(IntegrityError), transaction.atomic():
        copy.save()


@pytest.mark.parametrize(
    ("kind", "cents", "reverses"),
    [
        ("gift", -100, False),
        ("", 100, False),
        *((kind, 100, False) for kind in ("payment", "write_off", "leak_adjustment", "returned_payment")),
        *(
            (kind, -100, False)
            for kind in ("refund", "late_charge", "recovery", "fee", "late_charge_reversal", "bill_reversal")
        ),
        ("payment", 0, False),
        ("returned_payment", -100, True),
        ("late_charge_reversal", 100, True),
    ],
)
def test_the_database_refuses_an_unknown_kind_and_the_wrong_sign(shop, kind, cents, reverses):
    pay(shop, 1, "2026-02-15")
    original = shop.account.entries.get() if reverses else None
    with pytest.raises(IntegrityError, match="sign_fits_kind"), transaction.atomic():
        LedgerEntry.objects.create(
            account=shop.account, kind=kind, amount_cents=cents, posted_on=TODAY, reverses=original
        )
