"""Refunds, adjustments, write-offs and returns, on a shop that owes one bill of $102.90."""

from datetime import date
from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.services.ledger.balances import balance_cents
from billing.services.ledger.write_offs import write_off
from billing.services.money.adjustments import adjust
from billing.services.money.payments import NewPayment, record_payments, refund, return_payment
from tests.billing.scenario import assert_settled, pay, rebill_stale, shop
from tests.factories import add_reads, bill_through, make_account, make_staff

pytestmark = pytest.mark.django_db
TODAY = date(2024, 2, 9)
WHY = {"reason": "A test", "actor": None, "today": TODAY}


@pytest.fixture
def service():
    service = shop(0, 10)
    bill_through("2024-02-01")
    yield service
    assert_settled("2024-02-01")


def cents_of(service, kind):
    return [entry.amount_cents for entry in service.account.entries.filter(kind=kind).order_by("pk")]


def test_a_refund_is_at_most_the_credit(service):
    pay(service, "102.90", TODAY)
    with pytest.raises(Refused, match="no credit"):
        refund(service.account, Decimal("0.01"), **WHY)
    pay(service, "0.01", TODAY, "P2")
    with pytest.raises(Refused, match=r"credit of \$0.01"):
        refund(service.account, Decimal("0.02"), **WHY)
    refund(service.account, Decimal("0.01"), **WHY)
    assert balance_cents(service.account_id) == 0


def test_a_write_off_is_at_most_the_debt(service):
    with pytest.raises(Refused, match=r"\$102.90 that the account owes"):
        write_off(service.account, Decimal("102.91"), **WHY)
    write_off(service.account, Decimal("102.89"), **WHY)
    write_off(service.account, Decimal("0.01"), **WHY)
    with pytest.raises(Refused, match="owes nothing"):
        write_off(service.account, Decimal("0.01"), **WHY)


@pytest.mark.parametrize(
    ("act", "paid", "cents"), [(refund, 200, 1000), (write_off, 1, -1000), (adjust, 1, 1000)]
)
def test_a_form_sent_twice_posts_once(service, act, paid, cents):
    pay(service, paid, TODAY)
    first, again = (act(service.account, Decimal(10), reference="form", **WHY) for _ in range(2))
    assert (again, balance_cents(service.account_id)) == (first, 10_290 - 100 * paid + cents)
    for account, amount in ((service.account, 11), (make_account(), 10)):
        with pytest.raises(Refused, match=r"already posted \$10.00"):
            act(account, Decimal(amount), reference="form", **WHY)
    act(service.account, Decimal(10), **WHY)
    assert cents_of(service, first.kind) == [cents] * 2


@pytest.mark.parametrize(
    ("amount", "cause"),
    [
        ("-5", "more than zero"),
        ("0", "more than zero"),
        ("NaN", "more than zero"),
        ("1.005", "whole number of cents"),
        ("1000000000", "less than"),
    ],
)
def test_an_unsound_amount_is_refused_everywhere(service, amount, cause):
    for act in (refund, write_off):
        with pytest.raises(Refused, match=cause):
            act(service.account, Decimal(amount), **WHY)
    with pytest.raises(Refused, match=cause):
        pay(service, amount, TODAY)
    assert balance_cents(service.account_id) == 10_290


def test_an_adjustment_goes_either_way_and_is_on_record(service):
    for amount in ("-0.01", "999999999.99"):
        adjust(service.account, Decimal(amount), **WHY)
    assert cents_of(service, "adjustment") == [-1, 99_999_999_999]
    assert [event.description for event in service.account.events.order_by("pk")] == [
        "Credited $0.01 as an adjustment.",
        "Charged $999,999,999.99 as an adjustment.",
    ]


@pytest.mark.parametrize(
    ("paid", "recovered", "balance"), [(2, [], 90), (50, [4710], 0), (150, [10_000], -4710)]
)
def test_a_later_payment_recovers_a_write_off_before_it_becomes_credit(service, paid, recovered, balance):
    write_off(service.account, Decimal(100), **WHY)
    pay(service, paid, TODAY)
    assert (cents_of(service, "recovery"), balance_cents(service.account_id)) == (recovered, balance)


def test_a_write_off_is_recovered_once_by_any_kind_of_credit(service):
    write_off(service.account, Decimal("102.90"), **WHY)
    adjust(service.account, Decimal("-0.01"), **WHY)
    add_reads(service.meter, {"2024-02-01": 5}, correct=True)
    assert rebill_stale(TODAY).balance_change_cents == 0
    pay(service, 100, TODAY)
    pay(service, 1, TODAY, "P2")
    assert (cents_of(service, "recovery"), balance_cents(service.account_id)) == ([1, 3510, 6779], -3321)


def test_only_a_payment_is_returned_and_never_before_its_own_date(service):
    clerk = make_staff()
    with pytest.raises(Refused, match="Only a payment"):
        return_payment(service.account.entries.get(), **WHY)
    pay(service, 50, "2024-02-20")
    payment = service.account.entries.get(kind="payment")
    assert [return_payment(payment, **{**WHY, "actor": clerk}) for _ in range(2)] == [True, False]
    returned = payment.reversals.get()
    assert (returned.posted_on, returned.recorded_by, cents_of(service, "fee")) == (
        date(2024, 2, 20),
        clerk,
        [],
    )
    assert [balance_cents(service.account_id, date(2024, 2, day)) for day in (1, 2)] == [0, 10_290]


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"account_id": 0}, "no such account"),
        ({"paid_on": date(2024, 2, 10)}, "in the future"),
        ({"paid_on": date(1989, 12, 31)}, "before 1990"),
        ({"reference": "x" * 121}, "longer than 120"),
        ({"method": "x" * 31}, "longer than 30"),
        ({"memo": "x" * 501}, "longer than 500"),
        ({"memo": "a\0b"}, "null character"),
    ],
)
def test_a_bad_row_is_named_and_the_others_are_recorded(service, wrong, cause):
    good = NewPayment(service.account_id, Decimal(5), date(1990, 1, 1), "x" * 120, "x" * 30, "x" * 500)
    done = record_payments([good, good._replace(**wrong)], today=TODAY, actor=(clerk := make_staff()))
    [(place, said)] = done.refused
    assert (done.added, place, cause in said) == (1, 1, True)
    event = service.account.events.get()
    assert (event.actor, event.description[:47]) == (clerk, "Recorded a payment of $5.00 made on 1990-01-01 ")
