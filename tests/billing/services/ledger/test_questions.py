"""A bill that the customer has questioned draws no late charge until it is answered."""

from datetime import date, datetime
from decimal import Decimal

import pytest
from django.utils import timezone

from billing.models.requests import CustomerRequest
from billing.services.customers.requests import answer_request, submit_request
from billing.services.ledger.late_charges import post_late_charges
from tests.billing.scenario import late_cents, pump, rebill_stale
from tests.factories import add_reads, bill_through, day, live_bills, make_customer, make_service, make_staff

pytestmark = pytest.mark.django_db


def at_noon(on):
    return timezone.make_aware(datetime.fromisoformat(f"{on} 12:00"))


def ask(service, on):
    details = {"bill": live_bills(service)[0], "message": "Why?", "created_at": at_noon(on)}
    return submit_request(service, "question", actor=make_customer(service.account), today=day(on), **details)


def answer(question, on):
    answer_request(question, "done", answer="It is right.", actor=make_staff())
    CustomerRequest.objects.update(closed_at=at_noon(on))


def test_the_months_of_waiting_are_never_charged_and_later_ones_are():
    well = pump(100)
    question = ask(well, "2026-04-10")
    assert post_late_charges(date(2026, 6, 1)) == 0
    answer(question, "2026-06-02")
    assert post_late_charges(date(2026, 6, 23)) == 0
    post_late_charges(date(2026, 6, 24))
    assert late_cents(well) == [2850]


def test_a_charge_made_before_the_question_stands():
    well = pump(100)
    post_late_charges(date(2026, 4, 24))
    ask(well, "2026-04-30")
    post_late_charges(date(2026, 7, 1))
    assert late_cents(well) == [2850]


def test_the_question_follows_its_bill_through_a_rebill_and_covers_no_other():
    well = pump(100)
    ask(well, "2026-04-10")
    add_reads(well.meter, {"2026-04-01": 0}, demand=Decimal(90), correct=True)
    rebill_stale("2026-04-12")
    add_reads(well.meter, {"2026-05-01": 0}, demand=Decimal(100))
    bill_through("2026-05-01")
    post_late_charges(date(2026, 5, 24))
    assert late_cents(well) == [2850]


@pytest.mark.parametrize("questioned", [False, True])
def test_standbys_late_line_leaves_out_a_questioned_bill(questioned):
    plant = make_service("standby", start="2026-01-01", unit="kgal", contract={}, contract_demand_kgal=10)
    add_reads(plant.meter, {"2026-01-01": 0, "2026-02-01": 0, "2026-03-01": 0})
    bill_through("2026-02-01")
    if questioned:
        ask(plant, "2026-02-10")
    bill_through("2026-03-01")
    first, second = live_bills(plant)
    assert second.total_cents - first.total_cents == (0 if questioned else round(first.total_cents / 20))
