"""Budget billing, assistance and deposits."""

from datetime import timedelta
from decimal import Decimal

from billing.models.deposits import DepositRule
from billing.services.programs import assistance, budgets, deposits
from tests.simulation import paying
from tests.simulation.actions import happens
from tests.simulation.people import CASH
from tests.simulation.words import money, spoken


@happens(0.3)
def join_budget(town, customer):
    if customer.homes and not customer.has_always_paid_for_water and not budgets.budget_of(customer.id):
        town.note(customer, "They join budget billing.")
        town.attempt(customer, budgets.join_budget, paying.account_of(customer), **town.now)


@happens(0.2)
def leave_budget(town, customer):
    if budgets.budget_of(customer.id):
        town.note(customer, "They leave budget billing.")
        budgets.leave_budget(customer.id, **town.now)


@happens(0.2)
def set_level_amount(town, customer):
    if budgets.budget_of(customer.id):
        amount = Decimal(customer.chance.choice([25, 60, 250]))
        town.note(customer, f"A clerk sets their level amount to ${amount}.")
        budgets.set_level_amount(paying.account_of(customer), amount, reason="Asked", actor=town.clerk)


@happens(0.15)
def get_assistance(town, customer):
    if len(customer.stays) == 1 and customer.homes and not customer.homes[0].assisted_from:
        stay = customer.homes[0]
        stay.assisted_from = max(town.today - timedelta(days=customer.chance.choice([0, 45])), stay.start)
        town.note(customer, f"They get assistance from {spoken(stay.assisted_from)}.")
        account = paying.account_of(customer)
        assistance.enroll(
            account, town.program, people=2, start=stay.assisted_from, through=None, actor=town.clerk
        )


@happens(0.2, at_a_shut_off=1)
def require_deposit(town, customer):
    if customer.homes and not customer.has_always_paid_for_water and not deposits.deposit_of(customer.id):
        chance = customer.chance
        parts = chance.choice([1, 3])
        town.note(customer, f"A clerk requires a deposit of $150.00, in {parts} part(s).")
        deposits.require_deposit(paying.account_of(customer), Decimal(150), parts=parts, **town.now)
        if chance.random() < 0.3:
            town.note(customer, f"They mark {money(15000)} for the deposit.")
            paying.hand_over(town, customer, 15000, CASH, for_deposit=True)
            town.post.deliver()
            paying.look(town, customer)
        else:
            paying.ask_unless_mailed(town, customer)


@happens(0.3, at_a_shut_off=1)
def return_deposit(town, customer):
    if deposits.deposit_of(customer.id):
        town.note(customer, "A clerk returns their deposit.")
        deposits.return_deposit(customer.id, reason="Asked", **town.now)


@happens(0.5, to_the_town=True)
def change_deposit_interest(town):
    rule = DepositRule.current()
    rule.interest_percent = town.chance.randint(0, 5)
    rule.save()
    town.note(None, f"Deposits earn {rule.interest_percent}% from today.")
