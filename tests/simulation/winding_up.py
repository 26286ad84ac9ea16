"""At the end everyone moves out and settles up, so that each account's whole life can be added up."""

from datetime import timedelta

from billing.services.books.verifying import verify_ledger
from tests.simulation import office, reading
from tests.simulation.actions import money, moves, plans
from tests.simulation.paying import KEEPS_TO_DATES
from tests.simulation.people import Habit
from tests.simulation.promises import books, require, whole_life

STILL_OWING = "SELECT account_id FROM billing_ledgerentry GROUP BY account_id HAVING SUM(amount_cents) > 0"


def wind_up(town):
    for place in town.places:
        if (stay := place.stay) and stay.start < town.today:
            town.do(reading.correct_typos, town, place)
            could_have_left = place.is_home and moves.can_leave(stay, place.last_read_on)
            is_on_read_day = could_have_left and place.chance.random() < 0.5
            town.do(moves.leave, town, stay, place.last_read_on if is_on_read_day else town.today)
    for customer in town.customers:
        if customer.habit not in KEEPS_TO_DATES:
            customer.habit = Habit.ON_TIME
            customer.has_always_paid_for_water = False
            customer.looks_on = town.today
        if customer.has_plan:
            town.do(plans.end_plan, town, customer)


def is_wound_up(town):
    is_busy = town.drop_box or any(place.stay for place in town.places)
    is_busy = is_busy or any(customer.stale_since for customer in town.customers)
    return not (is_busy or town.window.rows(STILL_OWING) or town.window.rows(office.HAS_HELD_BILL))


def check_lives(town):
    for customer in town.customers:
        town.do(money.refund_credit, town, customer)
        town.serving = customer
        whole_life.check_life(town, customer)
    town.serving = None
    books.check_cash(town, town.history[0].day, town.today + timedelta(days=7))
    for month in town.closed_months:
        books.check_closed_month(town, *month)
    faults = verify_ledger().faults
    require(not faults, town, f"verify_ledger says: {' '.join(faults[:3])}")
