"""A check pays what was owed on its date, whatever happens before it is keyed or its batch is closed."""

from decimal import Decimal

import pytest

from billing.models import Service, Utility
from billing.services.cashier.batches import Keyed, close_batch, key_payment, open_batch
from billing.services.collecting.crediting import credit
from billing.services.ledger.balances import open_items
from billing.services.money.adjustments import adjust
from billing.services.money.payments import NewPayment, record_payments
from billing.services.programs.deposits import require_deposit
from tariffs.models import Schedule
from tests.billing.by_hand import on
from tests.billing.collecting.scripted import make_attempt, make_autopay
from tests.billing.owing.test_plans import two_installments
from tests.billing.owing.town import PICKUP
from tests.billing.scenario import pay
from tests.factories import add_reads, bill_through
from tests.tariffs.publishing import publish_schedule


@pytest.mark.parametrize(("amount", "left"), [(100, 100), (120, 80)])
def test_a_check_from_before_a_bill_ends_the_plan_though_it_is_keyed_after_the_bill(town, amount, left):
    home, _ = two_installments(town, by_autopay=False, first="02-28")
    town.pay(home, 100)
    town.bill(3, home)
    pay(home, amount, on("03-01"), "Drop box", today=town.today)
    assert town.to_pay(home) == [("03-23", "charges", left)]


def test_a_check_that_is_keyed_after_a_debit_was_not_meant_for_that_debits_bill(town):
    home, _ = two_installments(town, by_autopay=False, first="03-25")
    town.on_autopay(home)
    town.bill(3, home)
    assert town.draft("03-23") == [100]
    town.on("03-24")
    pay(home, 100, on("03-21"), "Drop box", today=town.today)
    check = home.account.entries.latest("pk")
    assert check.debts[-1]["entry"] == home.account.entries.earliest("pk").pk
    assert town.to_pay(home) == [("04-25", "installment", 100)]


@pytest.mark.parametrize("check_on", ["03-01", "03-04"])
@pytest.mark.parametrize("is_on_its_way", [False, True])
def test_a_check_pays_what_was_owed_on_its_date_though_they_paid_again_before_it_was_keyed(
    town, check_on, is_on_its_way
):
    home = town.home()
    town.on("02-11")
    add_reads(home.meter, {on("02-01"): 16})
    bill_through(on("02-10"))
    home.reading = 16
    make_autopay(home.account, first_due_on=on("03-10"))
    town.bill(3, home)
    assert town.to_pay(home) == [("03-04", "charges", 100)]
    town.night("03-05")
    assert town.late_bills(home) == [2]
    if is_on_its_way:
        make_attempt(home.account, state="pending", amount_cents=10000, counts_from=town.today)
    else:
        town.pay(home, 100)
    town.on("03-06")
    pay(home, 100, on(check_on), "Drop box", today=town.today, confirmed=True)
    assert town.late_bills(home) == []


def test_a_check_in_an_open_batch_is_taken_off_the_bill_that_it_will_pay(town):
    publish_schedule("carts", {"charges": [PICKUP], "payment": {"due_days": 26}})
    home = town.home()
    Service.objects.filter(pk=town.add_trash(home).pk).update(schedule=Schedule.objects.get(code="carts"))
    town.bill(2, home)
    batch = open_batch(town.today, Decimal(80), **town.now)
    key_payment(batch, Keyed("1", home.account, Decimal(80)))
    assert town.to_pay(home) == [("02-23", "charges", 100)]
    close_batch(batch, **town.now)
    assert town.to_pay(home) == [("02-23", "charges", 100)]


def test_a_check_in_an_open_batch_is_not_for_a_bill_that_is_made_before_the_batch_closes(town):
    home, _ = two_installments(town, by_autopay=False, first="02-28")
    town.pay(home, 100)
    town.on("03-01")
    batch = open_batch(town.today, Decimal(100), **town.now)
    key_payment(batch, Keyed("1", home.account, Decimal(100)))
    town.bill(3, home)
    assert town.to_pay(home) == [("03-23", "charges", 100)]
    close_batch(batch, **town.now)
    assert town.to_pay(home) == [("03-23", "charges", 100)]


def test_two_payments_in_one_file_pay_two_dates_and_leave_autopay_its_share(town):
    home = town.on_autopay(limit=100)
    town.bill(2, home, ccf=36)
    town.on("02-15")
    require_deposit(home.account, Decimal(100), **town.now)
    town.on("02-20")
    newest_first = [NewPayment(home.account_id, Decimal(100), on(day), day) for day in ("02-19", "02-18")]
    record_payments(newest_first, today=town.today)
    assert (town.draft("02-23"), town.to_pay(home)) == ([100], [])


def test_a_check_and_a_later_payment_that_was_in_time_pay_an_installment_and_a_bill(town):
    Utility.objects.update(payment_order="current")
    home, _ = two_installments(town, by_autopay=False)
    town.bill(3, home)
    town.on("03-09")
    town.pay(home, 100)
    town.on("03-11")
    pay(home, 100, on("03-08"), "Drop box", today=town.today, confirmed=True)
    town.bill(4, home)
    town.on("04-10")
    town.pay(home, 100)
    town.night("04-17")
    assert town.to_pay(home) == [("04-23", "charges", 100)]


def test_a_check_for_a_deposit_pays_it_though_an_installment_was_paid_since(town):
    home, _ = two_installments(town, by_autopay=False, first="03-28")
    require_deposit(home.account, Decimal(150), **town.now)
    town.on("03-27")
    town.pay(home, 100)
    town.on("03-30")
    pay(home, 150, on("02-25"), "Drop box", today=town.today, confirmed=True)
    assert [(debt.origin.kind, debt.unpaid_cents) for debt in open_items(home.account_id)] == [
        ("bill", 10000)
    ]


def test_a_check_pays_its_bill_though_a_card_with_a_fee_paid_toward_it_before_it_was_keyed(town):
    publish_schedule("carts", {"charges": [PICKUP], "payment": {"due_days": 22}})
    home = town.home()
    Service.objects.filter(pk=town.add_trash(home).pk).update(schedule=Schedule.objects.get(code="carts"))
    town.bill(2, home)
    town.on("02-24")
    adjust(home.account, Decimal(5), **town.why)
    card = make_attempt(home.account, amount_cents=8000, fee_cents=200, counts_from=town.today, debts=[])
    credit([card], today=town.today)
    town.on("02-25")
    pay(home, 100, on("02-23"), "Drop box", today=town.today)
    town.night("02-26")
    assert town.late_bills(home) == []
