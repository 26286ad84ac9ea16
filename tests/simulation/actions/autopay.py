"""Starting, limiting and stopping autopay."""

from billing.nacha.records import BankAccount
from billing.services.collecting import enrolling
from tests.simulation import paying
from tests.simulation.actions import happens
from tests.simulation.people import BANK, CARD, Habit
from tests.simulation.promises import autopay
from tests.simulation.words import money, read_json

LIMITS = [None, None, None, 4000, 9000, 15000]


@happens(0.4, after="join_budget")
def start_autopay(town, customer):
    """Start it, or change to another card or bank account."""
    customer.scheduled = [each for each in customer.scheduled if each.day + autopay.SLOWEST > town.today]
    if customer.habit in (Habit.NEVER, Habit.NO_TRASH) or customer.scheduled:
        return
    chance = customer.chance
    account = paying.account_of(customer)
    _take_over(town, customer)
    customer.limit_cents = limit = chance.choice(LIMITS)
    customer.autopay = CARD if customer.has_email and chance.random() < 0.4 else BANK
    town.note(customer, f"They start autopay by {customer.autopay.lower()}, with {_named(limit)}.")
    if customer.autopay == CARD:
        key = enrolling.start_card(
            town.cards, account, cap_cents=limit, today=town.today, user=customer.login
        )
        town.timetable.run("billing.follow_payment", key=key, payment_ref="")
    else:
        bank = BankAccount("011000015", f"{chance.randrange(10**8, 10**9)}")
        is_online = customer.has_email and chance.random() < 0.5
        customer.allows_return_fee = chance.random() < 0.7
        fee_cents = 2500 * customer.allows_return_fee
        draft = enrolling.Draft(
            bank, account.name, "PPD", "I agree.", town.today, limit, is_online, fee_cents
        )
        enrolling.enroll_bank(account, draft, **town.now)
    paying.ask_unless_mailed(town, customer)


@happens(0.4)
def change_autopay_limit(town, customer):
    if customer.autopay:
        _take_over(town, customer)
        customer.limit_cents = customer.chance.choice(LIMITS)
        town.note(customer, f"They give autopay {_named(customer.limit_cents)}.")
        enrolling.change_cap(paying.account_of(customer), customer.limit_cents, actor=town.clerk)
        paying.ask_unless_mailed(town, customer)


@happens(0.25)
def stop_autopay(town, customer):
    if customer.autopay:
        _take_over(town, customer)
        town.note(customer, "They stop autopay.")
        enrolling.stop_autopay(paying.account_of(customer), **town.now)
        autopay.note_stopped(customer)
        paying.ask_unless_mailed(town, customer)


def _take_over(town, customer):
    if customer.autopay:
        told = read_json(town.window.standing(customer))
        if told.autopay_waiting or told.is_autopay_behind:
            customer.took_over_on = town.today
            customer.looks_on = town.today


def _named(limit):
    return f"a limit of {money(limit)}" if limit else "no limit"
