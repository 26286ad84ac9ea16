"""Which line of the chart each entry goes to, and the month's journal that follows."""

from datetime import timedelta

import pytest
from django.utils import timezone

from billing.models.assistance import Benefit, Program
from billing.models.books import MonthJournal
from billing.models.fees import Fee
from billing.services.books import chart
from billing.services.books.month_journals import ask_for_journal, journal_rows, resume_journals
from billing.services.ledger.closing import close_month
from tests.billing.by_hand import on, post, recorded
from tests.billing.owing.town import PICKUP, WATER
from tests.factories import make_account
from tests.tariffs.publishing import publish_schedule

pytestmark = pytest.mark.django_db


def february():
    return [(row.description, row.cents) for row in journal_rows(on("02-01"), on("03-01"))]


def test_each_fee_has_a_line_of_its_own():
    account = make_account()
    post(account, "fee", 10_000, "02-10", fee=Fee.objects.create(name="Tap", amount=100))
    post(account, "fee", 150, "02-10", memo="Online payment fee")
    post(account, "fee", 2500, "02-10", memo="Returned payment fee")
    assert february() == [
        ("Accounts receivable", 12_650),
        ("Fees: Online payment fee, from the utility settings", -150),
        ("Fees: Returned payment fee, from the utility settings", -2500),
        ("Fees: Tap", -10_000),
    ]


def test_a_debit_of_one_cent_comes_before_its_credit():
    post(make_account(), "adjustment", -1, "02-10")
    assert february() == [("Adjustments", 1), ("Accounts receivable", -1)]


def test_a_program_has_a_line_under_each_schedule_that_it_discounts():
    water = publish_schedule("water", WATER)
    publish_schedule("trash", {"charges": [PICKUP]})
    program = Program.objects.create(name="Senior")
    Benefit.objects.create(program=program, charges=[f"{water.pk}:base"], start=on("01-01"), percent=10)
    assert [source.group for source in chart.all_sources() if source.label == "Senior"] == ["Water"]


@pytest.mark.parametrize(
    ("earlier", "key"),
    [
        ("kind:Late charges", "kind:late_charges"),
        ("kind:Accounts receivable", "kind:receivable"),
        ("fee:Online payment fee", "fee:online"),
    ],
)
def test_a_line_can_still_be_named_as_in_release_1_2(earlier, key):
    chart.place_sources({earlier: chart.Placement("4400")}, actor=None)
    assert chart.placements() == {key: ("4400", None)}


def test_only_a_change_of_number_is_recorded():
    for number in ("1010", "1010", ""):
        chart.place_sources({"method:Check": chart.Placement(number)}, actor=None)
    assert recorded("books.mapped") == [
        "Changed ledger accounts or funds: Check to 1010.",
        "Changed ledger accounts or funds: Check to none.",
    ]


def test_a_journal_that_is_not_to_be_queued_is_left_to_its_caller(django_capture_on_commit_callbacks):
    close_month(on("02-01"), today=on("03-01"), actor=None)
    with django_capture_on_commit_callbacks(execute=True):
        ask_for_journal(on("02-14"), actor=None, queue=False)
    assert list(MonthJournal.objects.values_list("month", "rows")) == [(on("02-01"), None)]


def test_a_journal_still_unmade_after_20_minutes_is_taken_up_again(django_capture_on_commit_callbacks):
    for month, minutes in (("01-01", 20.5), ("02-01", 19.5)):
        MonthJournal.objects.create(month=on(month), asked_at=timezone.now() - timedelta(minutes=minutes))
    with django_capture_on_commit_callbacks(execute=True):
        resume_journals()
    assert [journal.rows for journal in MonthJournal.objects.order_by("month")] == [[], None]
