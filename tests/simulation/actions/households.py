"""Residents change their habits, leak, question bills, fall ill and pay at odd times."""

from datetime import timedelta

from billing.models import Bill, Service
from billing.models.requests import CustomerRequest
from billing.services.customers import requests
from billing.services.money import leak_claims
from billing.services.past_due.protections import protect
from tests.simulation import founding, paying
from tests.simulation.actions import happens
from tests.simulation.people import Habit
from tests.simulation.words import spoken


@happens(0.5, at_a_shut_off=1)
def change_habit(town, customer):
    habit = founding.draw_habit(customer.chance)
    if habit in (customer.habit, Habit.NO_TRASH):
        return
    town.note(customer, f"From now on this customer {habit.value}.", is_change=False)
    customer.habit = habit
    customer.has_always_paid_for_water = False
    if habit not in paying.KEEPS_TO_DATES:
        customer.on_time_since = None
    elif not customer.on_time_since:
        customer.looks_on = town.today


@happens(0.2, at_a_shut_off=1, after="write_off")
def pay_something(town, customer):
    paying.hand_over(town, customer, customer.chance.choice([100, 2500, 10000, 40000]))


@happens(0, at_a_shut_off=3)
def pay_the_notice(town, customer):
    for stay in customer.stays:
        if notice := stay.last_notice("notice"):
            paying.hand_over(town, customer, notice.cents - customer.paid_since(notice.moment))


@happens(0, at_a_shut_off=1)
def bring_medical_certificate(town, customer):
    customer.protected_through = town.today + timedelta(days=21)
    town.note(
        customer, f"They bring a medical certificate, good through {spoken(customer.protected_through)}."
    )
    protect(paying.account_of(customer), "medical", through=customer.protected_through, **town.now)
    for stay in customer.stays:
        stay.was_promised_water = stay.off_after_entry is not None


@happens(0.3, at_a_shut_off=1)
def question_a_bill(town, customer):
    # Not by id, which a bill that an undo put back has anew.
    bills = Bill.objects.live().filter(service__account=customer.id).order_by("-end", "service")
    if recent := list(bills[:4]):
        _ask(town, customer, "question", customer.chance.choice(recent))


@happens(0.3)
def spring_a_leak(town, customer):
    for stay in customer.homes[:1]:
        town.note(customer, f"A pipe starts to leak at {stay.place.address}.", is_change=False)
        stay.place.leak = customer.chance.uniform(1, 6)
        town.later(customer.chance.randint(10, 40), _mend_leak, town, stay)


def _mend_leak(town, stay):
    stay.place.leak = 0
    town.in_the_office(stay.customer.chance.randint(5, 35), _ask_for_leak_credit, town, stay)


def _ask_for_leak_credit(town, stay):
    recent = Bill.objects.live().filter(service=stay.services["water"]).order_by("-end")[:2]
    if town.is_lively and recent:
        _ask(town, stay.customer, "leak", max(recent, key=lambda bill: bill.usage))


def _ask(town, customer, kind, bill):
    town.note(customer, f"They send a {kind} request about the bill to {spoken(bill.end)}.")
    service = Service.objects.get(pk=bill.service_id)
    request = requests.submit_request(service, kind, bill=bill, actor=customer.login, today=town.today)
    if request not in customer.open_requests:
        customer.open_requests.append(request)
        town.in_the_office(customer.chance.choice([2, 10, 25]), _answer, town, customer, request)


def _answer(town, customer, request):
    if request.kind == "leak":
        town.note(customer, "A clerk grants a leak adjustment.")
        bill = CustomerRequest.objects.get(pk=request.pk).live_bill
        grant = leak_claims.grant_claims
        town.counts["leak adjustments"] += town.attempt(customer, grant, bill, reason="Mended", **town.now)
    town.note(customer, "Their request is answered.")
    customer.open_requests.remove(request)
    request.refresh_from_db()
    if request.is_open:  # A grant answers it.
        requests.answer_request(request, "done", answer="We have looked into it.", actor=town.clerk)
