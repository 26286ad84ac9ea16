"""What residents and clerks do now and then. To add one, write a function here with `@happens`."""

import pkgutil
from collections.abc import Callable
from functools import cache
from importlib import import_module
from itertools import accumulate
from typing import NamedTuple

from tests.simulation.promises import shut_offs

OFFICE_DAYS_A_YEAR = 260
SHARE_FOLLOWED = 0.6
FOLLOWS_WITHIN_DAYS = 30


class Action(NamedTuple):
    do: Callable
    times_a_year: float
    is_for_the_town: bool
    at_a_shut_off: float
    after: str | None


_actions = []


def happens(times_a_year, *, to_the_town=False, at_a_shut_off=0, after=None):
    """Draw it so often for each account. It is given the town and the customer, and may do nothing.

    `at_a_shut_off` is its weight among the things that are tried when water is off, or about to be. `after`
    names an action that it often follows on the same account, where chance would seldom have the two meet.
    """

    def register(function):
        _actions.append(Action(function, times_a_year, to_the_town, at_a_shut_off, after))
        return function

    return register


@cache
def every_action():
    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    return sorted(_actions, key=lambda action: action.do.__name__)


def draw(town):
    if not town.is_office_day:
        return
    for action in every_action():
        if action.is_for_the_town and town.chance.random() < action.times_a_year / OFFICE_DAYS_A_YEAR:
            town.do(_take, town, action)
    personal = [action for action in every_action() if not action.is_for_the_town]
    odds = list(accumulate(action.times_a_year for action in personal))
    for customer in list(town.customers):
        # Those who left long ago are rarely heard from.
        is_here = any(not stay.end or (town.today - stay.end).days < 120 for stay in customer.stays)
        if customer.chance.random() < odds[-1] / OFFICE_DAYS_A_YEAR * (1 if is_here else 0.1):
            town.do(_take, town, customer.chance.choices(personal, cum_weights=odds)[0], customer)


def plead(town, customer):
    if town.is_lively:
        [action] = customer.chance.choices(every_action(), [each.at_a_shut_off for each in every_action()])
        _take(town, action, customer)


def _take(town, action, *customer):
    before = town.moment
    action.do(town, *customer)
    if town.moment > before:
        town.counts[action.do.__name__.replace("_", " ")] += 1
        town.post.deliver()
        shut_offs.check_water(town)
        for sequel in (each for each in every_action() if each.after == action.do.__name__):
            if town.chance.random() < SHARE_FOLLOWED:
                days = town.chance.randint(1, FOLLOWS_WITHIN_DAYS)
                town.in_the_office(days, _follow, town, sequel, *customer)


def _follow(town, action, *customer):
    if town.is_lively:
        _take(town, action, *customer)
