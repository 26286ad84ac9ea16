"""How residents pay, by their habits."""

from collections import Counter
from datetime import date, timedelta
from typing import NamedTuple

from billing.models import Account, LedgerEntry, Utility
from billing.services.cashier.batches import Keyed
from billing.services.cashier.counter import take_payment
from billing.services.collecting.checkout import fee_for, start_payment
from billing.services.money.payments import return_payment
from tests.simulation.people import CASH, CHECK, Customer, Habit, Source
from tests.simulation.promises import autopay, on_time
from tests.simulation.words import Told, dollars, money, spoken

DAY = timedelta(days=1)
KEEPS_TO_DATES = (Habit.ON_TIME, Habit.TWICE)
SHARE_OF_CHECKS_BOUNCED = 0.05
LEAST_ONLINE_CENTS = 50
WATER_AND_SEWER = """
    SELECT COALESCE(SUM(total_cents), 0) AS cents FROM billing_bill AS bill
    JOIN tariffs_schedule AS schedule ON schedule.id = bill.schedule_id
    WHERE statement_id = %s AND schedule.code <> 'trash'
"""


class Check(NamedTuple):
    customer: Customer
    day: date
    cents: int


def look(town, customer, told=None):
    """Look at the account online, or without email ask at the office."""
    pages = {
        Source.PAY_PAGE: town.window.pay_page,
        Source.HOME: town.window.home,
        Source.MAIL: town.window.home,
    }
    told = told or pages.get(customer.source, town.window.office)(customer)
    town.note(customer, f"They look, and see {told}.", is_change=False)
    on_time.check_not_past_due(town, customer, told)
    if not customer.has_email:
        autopay.note_announced(town, customer, told)
    take_note(town, customer, told)
    return told


def ask_unless_mailed(town, customer):
    """After changing something themselves, find out what that leaves to pay."""
    if not customer.has_email or town.timetable.is_down:
        look(town, customer)


def take_note(town, customer, told, statement_id=None):
    """Keep the latest that they were told, and decide when to act on it."""
    chance = customer.chance
    if customer.habit is Habit.NO_TRASH:
        if statement_id and (cents := town.window.rows(WATER_AND_SEWER, statement_id)[0].cents) > 0:
            town.later(1, hand_over, town, customer, int(cents), CASH)
        return
    customer.told = told
    if customer.habit is Habit.LATE and told.to_pay and not customer.looks_on:
        customer.looks_on = min(told.dues, default=town.today) + chance.choice([1, 4, 12, 40, 70]) * DAY
    if customer.habit is Habit.IN_PART and statement_id and told.to_pay:
        customer.looks_on = max(min(told.dues, default=town.today), town.today)


def has_something_to_do(town, customer):
    if customer.looks_on:
        return customer.looks_on <= town.today
    if customer.habit not in KEEPS_TO_DATES:
        return False
    return bool(_due_soon(town, customer, customer.told)) or _is_installment_near(town, customer)


def pay(town, customer):
    town.serving = customer
    chance = customer.chance
    told = customer.told
    goes_online = customer.source in (Source.HOME, Source.PAY_PAGE)
    if customer.looks_on or goes_online or _is_installment_near(town, customer):
        told = look(town, customer)
    customer.looks_on = None
    if customer.habit in KEEPS_TO_DATES:
        _pay_on_time(town, customer, told)
    elif customer.habit is Habit.LATE:
        hand_over(town, customer, chance.choice([told.past_due, told.to_pay]))
    elif customer.habit is Habit.IN_PART:
        hand_over(town, customer, told.to_pay * chance.randint(30, 95) // 100)


def hand_over(town, customer, cents, way=None, *, for_deposit=False):
    """Pay in one of the usual ways, or in this one."""
    if cents <= 0:
        return
    ways = [CHECK, CHECK, CASH] if town.is_office_day else [CHECK]
    ways += ["card", "bank"] if customer.has_email and cents >= LEAST_ONLINE_CENTS else []
    way = way or customer.chance.choice(ways)
    town.counts["payments"] += 1
    if way in ("card", "bank"):
        town.note(customer, f"They pay {money(cents)} online, by {way}.")
        _pay_online(town, customer, cents, way)
    elif way == CHECK and not town.is_office_day:
        town.note(customer, f"They leave a check for {money(cents)} in the drop box.")
        town.drop_box.append(Check(customer, town.today, cents))
    else:
        town.note(customer, f"They pay {money(cents)} at the counter, by {way.lower()}.")
        keyed = Keyed(f"{town.moment}", account_of(customer), dollars(cents), way, confirmed=True)
        entry, _ = take_payment(keyed, paid_on=town.today, for_deposit=for_deposit, **town.now)
        bank_it(town, customer, town.today, cents, way, entry.pk)
        customer.payments[-1].is_for_deposit = for_deposit
        town.in_the_drawer.append(customer.payments[-1])


def bank_it(town, customer, day, cents, way, entry_id):
    payment = town.drawer.take(customer, day, cents, way, town.moment)
    payment.entry_id = entry_id
    if way == CHECK and town.is_lively and customer.chance.random() < SHARE_OF_CHECKS_BOUNCED:
        town.in_the_office(customer.chance.randint(2, 12), _bounce, town, customer, payment)


def account_of(customer):
    return Account.objects.get(pk=customer.id)


def _pay_on_time(town, customer, told):
    cents = _due_soon(town, customer, told)
    last = town.today + customer.days_early * DAY
    customer.told = Told(dues=Counter({day: each for day, each in told.dues.items() if day > last}))
    if told.next_installment_on and told.next_installment_on > town.today:
        customer.told.next_installment_on = told.next_installment_on
    if not customer.on_time_since:
        town.note(customer, "They catch up, and will pay on time from now on.", is_change=False)
        # A check in the drop box would not stop the reminder that is already due.
        hand_over(town, customer, cents, CASH)
        customer.on_time_since = town.today
        return
    hand_over(town, customer, cents)
    if customer.habit is Habit.TWICE and town.is_lively and customer.chance.random() < 0.3:
        hand_over(town, customer, cents)


def _due_soon(town, customer, told):
    last = town.today + customer.days_early * DAY
    return told.past_due + sum(cents for day, cents in told.dues.items() if day <= last)


def _is_installment_near(town, customer):
    return customer.told.next_installment_on and customer.told.next_installment_on <= town.today


def _pay_online(town, customer, cents, method):
    url = start_payment(
        town.cards,
        account_of(customer),
        cents=cents,
        method=method,
        fee_shown=fee_for(cents, method, Utility.current()),
        payer=customer.login,
        today=town.today,
        means_more=True,
    )
    town.cards.pay_on_page(url)


def _bounce(town, customer, payment):
    town.note(customer, f"Their check of {spoken(payment.day)} for {money(payment.cents)} bounces.")
    town.drawer.take_back(payment, town.today)
    town.lapse(customer)
    fee = Utility.current().returned_payment_fee
    return_payment(
        LedgerEntry.objects.get(pk=payment.entry_id), reason="Not enough funds", fee=fee, **town.now
    )
