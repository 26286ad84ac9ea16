"""A standby plant pays $3,145.30 a month, and 5% of what is past due on the bill's date."""

from datetime import date

import pytest

from billing.models import Correction
from billing.services.common.staleness import marked_bills
from billing.services.issuing.rebilling import account_scope, rebill
from billing.services.ledger.plans import agree_plan
from billing.services.money.payments import return_payment
from tests.billing.scenario import assert_settled, pay, rebill_stale
from tests.factories import add_reads, bill_through, live_bills, make_service, totals

pytestmark = pytest.mark.django_db
TODAY = date(2024, 4, 10)
WHY = {"reason": "A test", "actor": None}


@pytest.fixture
def plant():
    """Its first bill is due on February 23."""
    plant = make_service("standby", unit="kgal", dials=8, contract={}, contract_demand_kgal=200)
    add_reads(plant.meter, {date(2024, month, 1): 100 * month for month in (1, 2, 3, 4)})
    bill_through("2024-02-01")
    return plant


@pytest.mark.parametrize(
    ("paid_on", "total"), [("2024-02-20", "3145.30"), ("2024-03-02", "3145.30"), ("2024-03-03", "3302.57")]
)
def test_a_payment_dated_by_the_bills_date_but_entered_later_marks_it_stale(plant, paid_on, total):
    bill_through("2024-03-01")
    pay(plant, "3145.30", paid_on, today=TODAY)
    assert list(marked_bills()) == live_bills(plant)[1:] * (total == "3145.30")
    assert Correction.objects.filter(cause="payment").exists() == (total == "3145.30")
    rebill_stale(TODAY)
    assert totals(plant) == ["3145.30", total]
    assert_settled("2024-03-01")


def test_a_rebill_never_raises_the_arrears(plant):
    pay(plant, "2145.30", "2024-02-20")
    bill_through("2024-03-01")
    assert totals(plant)[1] == "3195.30"
    return_payment(plant.account.entries.get(kind="payment"), today=TODAY, **WHY)
    assert rebill(account_scope(plant.account_id), today=TODAY, **WHY).changes == []


def test_a_lower_earlier_bill_lowers_the_arrears_in_the_same_rebill(plant):
    bill_through("2024-03-01")
    add_reads(plant.meter, {"2024-01-01": 200}, correct=True)
    rebill_stale(TODAY)
    assert totals(plant) == ["3044.30", "3297.52"]  # 101.00 less; then 5% of 3,044.30


def test_splitting_the_earlier_bill_leaves_the_arrears_whole(plant):
    bill_through("2024-03-01")
    add_reads(plant.meter, {"2024-01-16": 150})
    rebill_stale(TODAY)
    assert totals(plant)[-1] == "3302.57"


@pytest.mark.parametrize("runs", [["2024-04-01"], ["2024-03-01", "2024-04-01"]])
def test_of_two_bills_on_one_day_only_the_first_counts_the_arrears(plant, runs):
    for through in runs:
        bill_through(through, today=TODAY)
    assert totals(plant) == ["3145.30", "3302.57", "3145.30"]


def test_a_kept_plan_holds_off_the_late_line(plant):
    agree_plan(plant.account, instalments=2, first_due_on=date(2024, 3, 15), today=date(2024, 2, 25), **WHY)
    bill_through("2024-03-01")
    assert totals(plant) == ["3145.30"] * 2
