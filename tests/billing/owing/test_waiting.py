"""Autopay waits for a bill in doubt by every route, and the wait costs the customer nothing."""

from decimal import Decimal

import pytest
from django.utils import timezone

from billing.models import Utility
from billing.models.requests import CustomerRequest
from billing.services.collecting.enrolling import change_cap
from billing.services.customers.requests import submit_request
from billing.services.ledger.agreements import agree_plan
from billing.services.money.adjustments import adjust
from billing.services.money.leak_adjustments import grant_leak_adjustment
from billing.services.records.moves import move_out
from tests.billing.by_hand import on
from tests.billing.owing.town import mail_text
from tests.billing.scenario import rebill_stale
from tests.factories import add_reads, live_bills

MEANWHILE = {
    "a leak credit": (lambda town, home: grant_leak_adjustment(live_bills(home)[0], **town.why), [350]),
    "a payment": (lambda town, home: town.pay(home, 600), []),
    "a lower limit": (lambda town, home: change_cap(home.account, 5000, actor=None), [50]),
    "a plan": (
        lambda town, home: agree_plan(home.account, instalments=6, first_due_on=on("03-20"), **town.why),
        [],
    ),
}


def ask(town, home, kind):
    submit_request(home, kind, bill=live_bills(home)[0], message="Why?", **town.now)


@pytest.mark.parametrize("event", MEANWHILE)
def test_whatever_takes_the_place_of_a_waiting_debit_brings_no_late_charge(town, event):
    act, drafted = MEANWHILE[event]
    home = town.on_autopay()
    town.last_year(home)
    town.bill(2, home, ccf=116)
    ask(town, home, "leak")
    town.night("02-26")
    act(town, home)
    CustomerRequest.objects.update(status="done", closed_at=timezone.now())
    assert town.draft("02-27") == drafted
    town.night("03-02")
    assert town.late_bills(home) == []


@pytest.mark.parametrize("limit", [None, 60])
def test_but_a_late_debit_does_not_excuse_its_own_return_or_what_a_limit_left(town, limit):
    home = town.on_autopay(limit=limit)
    town.bill(2, home)
    town.draft("02-25")
    if not limit:
        town.bounce("R02")
    town.night("02-26")
    assert town.late_bills(home) == [2]


def misread(town, home):
    add_reads(home.meter, {"2026-02-01": 16}, correct=True)


def test_it_waits_with_an_installment_of_a_stale_bill(town):
    home = town.on_autopay()
    town.bill(2, home, ccf=160)
    agree_plan(home.account, instalments=1, first_due_on=on("02-23"), by_autopay=True, **town.why)
    misread(town, home)
    assert town.draft("02-23") == []
    town.night("03-05")
    rebill_stale(town.today)
    assert town.draft("03-09") == [100]
    town.night("03-10")
    assert town.late_bills(home) == []


def test_and_with_a_budgets_settlement_of_one(town):
    home = town.on_autopay(town.on_budget())
    town.bill(2, home, ccf=160)
    town.draft("02-23")
    move_out(home, on("02-01"), {home.meter.pk: Decimal(160)}, **town.now)
    misread(town, home)
    assert town.draft("03-18") == []


def test_a_statement_gives_no_day_for_a_debit_that_waits_and_none_in_the_past(town):
    home = town.on_autopay()
    town.bill(2, home, ccf=160)
    ask(town, home, "question")
    said = mail_text(town.bill(3, home, ccf=0))
    assert "Autopay will pay $20.00 on Mar 23, 2026.\nAnother payment by autopay is waiting" in said
    CustomerRequest.objects.update(status="done", closed_at=timezone.now())
    misread(town, home)
    rebill_stale(town.today)
    assert "Feb 23" not in mail_text(home.account.statements.latest("pk"))


def test_what_a_limit_leaves_is_paid_by_the_customer_while_an_earlier_statement_waits(town):
    home = town.on_autopay(limit=150)
    town.bill(2, home)
    ask(town, home, "question")
    town.bill(3, home, ccf=36)
    town.pay(home, 50)
    assert (town.draft("03-23"), town.to_pay(home), town.balance(home)) == ([150], [], 100)


@pytest.mark.parametrize("order", ["oldest", "current", "pro_rata"])
def test_a_credit_during_the_wait_stays_where_it_went_when_the_debit_comes(town, order):
    Utility.objects.update(payment_order=order)
    home = town.on_autopay()
    town.bill(2, home)
    ask(town, home, "question")
    town.bill(3, home)
    adjust(home.account, Decimal(-70), **town.why)
    CustomerRequest.objects.update(status="done", closed_at=timezone.now())
    assert town.draft("03-05") == [{"oldest": 30, "current": 100, "pro_rata": 65}[order]]
    assert town.to_pay(home) == []


def test_a_statement_issued_while_its_meter_awaits_a_rebill_says_that_autopay_waits(town):
    home = town.on_autopay()
    town.bill(2, home)
    town.draft("02-23")
    add_reads(home.meter, {on("02-01"): 14}, correct=True)
    words = "Autopay is waiting while we check your bill. It will take no more than"
    assert words in " ".join(mail_text(town.bill(3, home)).split()) and words in town.page(home)
