"""What residents set up for themselves online: a later payment, a time away and their alerts."""

from datetime import timedelta
from decimal import Decimal

from billing.models import Service
from billing.models.absences import Absence
from billing.models.collecting import Autopay, Method
from billing.models.orders import ServiceOrder
from billing.nacha.records import BankAccount
from billing.services.collecting import scheduling
from billing.services.customers import alerts, preferences
from billing.services.orders import absences
from billing.services.orders.ordering import withdraw_order
from tests.simulation import paying
from tests.simulation.actions import happens
from tests.simulation.people import BANK, CARD, Habit, Scheduled
from tests.simulation.words import money, spoken

DAY = timedelta(days=1)


@happens(1.5)
def schedule_a_payment(town, customer):
    """Pay what is due next on its due date, or a part of it."""
    if not customer.has_email or customer.habit in (Habit.NEVER, Habit.NO_TRASH) or customer.scheduled:
        return
    chance = customer.chance
    way = chance.choice([BANK, CARD])
    method = Method.BANK if way == BANK else Method.CARD
    dues = paying.look(town, customer).dues
    day = min(dues, default=town.today)
    # The town could not tell two debits of one kind apart.
    if day <= town.today or way == customer.autopay:
        return
    cents = dues[day] // chance.choice([1, 1, 2])
    town.note(customer, f"They schedule {money(cents)} for {spoken(day)}, by {way.lower()}.")
    share = scheduling.Share(paying.account_of(customer), cents)
    if town.attempt(customer, _schedule, town, customer, share, method, day):
        payment = Autopay.objects.filter(account=customer.id).latest("pk")
        customer.scheduled.append(Scheduled(payment.pk, day, payment.once_total_cents, way))
        paying.look(town, customer)


@happens(0.1, after="schedule_a_payment")
def cancel_scheduled_payment(town, customer):
    for each in [each for each in customer.scheduled if each.day > town.today]:
        town.note(customer, "They cancel their scheduled payment.")
        payment = Autopay.objects.get(pk=each.id)
        if town.attempt(customer, scheduling.cancel_payment, payment, today=town.today, actor=customer.login):
            customer.scheduled.remove(each)
            paying.look(town, customer)


@happens(0.4)
def go_away(town, customer):
    for stay in [each for each in customer.homes[:1] if customer.has_email and "trash" in each.services]:
        start = town.today + customer.chance.randint(2, 20) * DAY
        end = start + customer.chance.randint(30, 70) * DAY
        turns_off = customer.chance.random() < 0.5
        words = "their water off and trash paused" if turns_off else "trash paused"
        town.note(customer, f"They will be away from {spoken(start)} to {spoken(end)}, with {words}.")
        water = Service.objects.get(pk=stay.services["water"])
        absence = Absence(service=water, start=start, end=end, turns_off=turns_off, pauses_trash=True)
        if town.attempt(customer, absences.go_away, absence, today=town.today, actor=customer.login):
            stay.paused_days |= {start + at * DAY for at in range((end - start).days)}


@happens(0.1, after="go_away")
def come_back_early(town, customer):
    """On odd days of the month the office finds out first, and calls off a pause whose order is open."""
    waiting = ServiceOrder.objects.filter(service__account=customer.id, kind="pause", status="open")
    if town.today.day % 2 and (order := waiting.order_by("pk").first()):
        _call_off_pause(town, customer, order)
        return
    for absence in absences.absences_of(customer.id, town.today):
        town.note(customer, "They end their time away.")
        absences.come_back(absence, today=town.today, actor=customer.login)
        stay = town.by_service[absence.service_id]
        stay.paused_days -= {
            day for day in stay.paused_days if max(town.today, absence.start) <= day < absence.end
        }


def _call_off_pause(town, customer, order):
    town.note(customer, "The office calls off their pause of trash.")
    town.counts["pauses called off"] += 1
    withdraw_order(order, reason="The cart is in use", **town.now)
    stay = town.by_service[order.service_id]
    stay.paused_days -= {day for day in stay.paused_days if day >= town.today}


@happens(0.3)
def ask_for_alerts(town, customer):
    for stay in customer.homes[:1] if customer.has_email else ():
        town.note(customer, "They ask for a reminder, and to be told of a high bill.", is_change=False)
        water = Service.objects.get(pk=stay.services["water"])
        mine = {"today": town.today, "actor": customer.login}
        alerts.set_limits(water, bill_cents=9000, day_gallons=None, steady_flow=Decimal(0), **mine)
        preferences.set_choices(
            paying.account_of(customer), channels={}, reminder_days=3, actor=customer.login
        )


def _schedule(town, customer, share, method, day):
    mine = {"today": town.today, "user": customer.login}
    if method == Method.CARD:
        key = scheduling.schedule_by_card(town.cards, [share], day, **mine)
        town.timetable.run("billing.follow_payment", key=key, payment_ref="")
    else:
        bank = BankAccount("011000015", f"{customer.chance.randrange(10**8, 10**9)}")
        scheduling.schedule_by_bank([share], day, scheduling.Payer(bank, share.account.name, False), **mine)
