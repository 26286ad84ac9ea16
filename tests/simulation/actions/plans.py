"""Installment plans."""

from datetime import timedelta
from decimal import Decimal

from billing.services.ledger import agreements
from tests.simulation import paying
from tests.simulation.actions import happens
from tests.simulation.people import Habit
from tests.simulation.promises import autopay
from tests.simulation.words import cents_of, dollars, money, spoken

LEAST_CENTS = 9000


@happens(0.7, at_a_shut_off=2)
def agree_plan(town, customer):
    chance = customer.chance
    balance = cents_of(town.window.standing(customer)["balance"])
    if balance < LEAST_CENTS or customer.habit is Habit.NO_TRASH:
        return
    cents = chance.choice([balance, balance, balance * 2 // 3])
    first_due_on = town.today + timedelta(days=chance.choice([0, 7, 14, 30]))
    terms = chance.choice([{"instalments": chance.randint(2, 6)}, {"monthly": Decimal(cents // 350)}])
    by_autopay = bool(customer.autopay) and chance.random() < 0.6
    payer = "autopay" if by_autopay else "they"
    town.note(
        customer, f"They agree a plan for {money(cents)} from {spoken(first_due_on)}, which {payer} will pay."
    )
    terms |= {"amount": dollars(cents), "first_due_on": first_due_on, "by_autopay": by_autopay}
    account = paying.account_of(customer)
    if not town.attempt(customer, agreements.agree_plan, account, reason="Asked", **terms, **town.now):
        return
    customer.has_plan = True
    # The plan takes over a stale bill, and what it leaves to autopay may be another.
    autopay.note_rebilled(customer)
    for stay in customer.stays:
        stay.was_promised_water = stay.off_after_entry is not None
    if chance.random() < 0.6 and customer.habit not in paying.KEEPS_TO_DATES:
        town.note(customer, "They resolve to pay on time.")
        customer.habit = Habit.ON_TIME
    town.post.deliver()
    told = paying.look(town, customer)
    autopay.note_announced(town, customer, told)
    if not customer.on_time_since:
        customer.looks_on = town.today


@happens(0.3)
def end_plan(town, customer):
    plan = agreements.plan_in_force(paying.account_of(customer), town.today) if customer.has_plan else None
    customer.has_plan = False
    if plan:
        town.note(customer, "A clerk ends their plan.")
        # What it had put off is past due at once.
        town.lapse(customer)
        agreements.cancel_plan(plan, reason="Asked", **town.now)
