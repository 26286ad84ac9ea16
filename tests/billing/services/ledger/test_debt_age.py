"""What a rebill asks for again keeps its due date, however the periods are split or joined."""

from datetime import date
from decimal import Decimal

import pytest

from billing.services.ledger.late_charges import post_late_charges
from billing.services.ledger.overdue import ageing
from billing.services.meters.reads import withdraw_read
from billing.services.money.reminders import due_for_discontinuance
from tests.billing.scenario import (
    bill_monthly,
    late_cents,
    owed_by_due_date,
    pay,
    periods_of,
    pump,
    rebill_stale,
    shop_in_2026,
)
from tests.factories import add_reads

pytestmark = pytest.mark.django_db
TODAY = date(2026, 7, 1)
NEW = "2026-07-22"


def withdraw(service, read_on):
    withdraw_read(service.meter.reads.get(date=read_on, superseded=False), reason="Wrong")


@pytest.mark.parametrize(
    ("read_on", "outright", "increase"),
    # 31 days at $1.09 against $32.70; or 5 days on top of a regular 26.
    [("2026-01-16", None, 109), ("2026-01-06", True, 545)],
)
def test_after_a_split_only_the_increase_is_new(read_on, outright, increase):
    shop = shop_in_2026(0, 100)
    bill_monthly(2)
    add_reads(shop.meter, {read_on: 1}, closes_period=outright)
    rebill_stale(TODAY)
    assert len(periods_of(shop)) == 2
    assert owed_by_due_date(shop) == {"2026-02-23": 73_470, NEW: increase}
    assert [row.long_overdue_cents for row in due_for_discontinuance(TODAY)] == [73_470]


def test_after_a_join_each_part_keeps_its_own_date():
    shop = shop_in_2026(0, 10, 30)
    bill_monthly(2, 3)
    withdraw(shop, "2026-02-01")
    rebill_stale(TODAY)
    # 59 days cost $64.31, which is $1.09 less than two months.
    assert owed_by_due_date(shop) == {"2026-02-23": 10_290, "2026-03-23": 17_310 - 109}


def test_water_moved_to_the_next_bill_is_no_younger():
    shop = shop_in_2026(0, 10, 20)
    bill_monthly(2, 3)
    add_reads(shop.meter, {"2026-02-01": 5}, correct=True)
    rebill_stale(TODAY)
    assert owed_by_due_date(shop) == {"2026-02-23": 10_290, "2026-03-23": 10_290}


def test_the_age_lasts_through_one_rebill_after_another():
    shop = shop_in_2026(0, 100)
    bill_monthly(2)
    add_reads(shop.meter, {"2026-01-16": 1})
    rebill_stale(TODAY)
    withdraw(shop, "2026-01-16")
    rebill_stale("2026-08-01")
    assert owed_by_due_date(shop) == {"2026-02-23": 73_470}


def test_a_read_entered_again_under_its_true_date_keeps_the_debts_age():
    shop = shop_in_2026(0, 10)
    bill_monthly(2)
    withdraw(shop, "2026-02-01")
    add_reads(shop.meter, {"2026-02-03": 10})
    rebill_stale(TODAY)
    assert (periods_of(shop), owed_by_due_date(shop)) == (["01-01 02-03"], {"2026-02-23": 10_290})


def test_a_split_bill_draws_its_late_charges_as_one():
    well = pump(100)
    post_late_charges(date(2026, 5, 1))
    add_reads(well.meter, {"2026-03-16": 0}, demand=Decimal(100))
    assert rebill_stale("2026-05-02").entries == []
    post_late_charges(date(2026, 5, 24))
    # The increase is one more day in 30 of $1,425.15, $47.50, and is due on May 23 too.
    assert late_cents(well) == [2850, 2945]


def test_a_rebilled_account_is_aged_as_its_books_stood_on_the_day():
    shop = shop_in_2026(0, 100)
    bill_monthly(2)
    add_reads(shop.meter, {"2026-02-01": 90}, correct=True)
    rebill_stale("2026-03-01")
    pay(shop, "600", "2026-04-01")
    day = date(2026, 3, 31)
    # $32.70 and 90 CCF at $7.02.
    assert ageing([shop.account_id], as_of=day, cutoffs=[day]) == {shop.account_id: (66_450, [66_450])}
