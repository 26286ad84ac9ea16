"""Autopay never takes more than it announced, or sooner, or twice, and leaves nothing that it promised."""

from datetime import timedelta

from tests.simulation.people import Announcement
from tests.simulation.promises import require
from tests.simulation.words import money, spoken

IS_ON = "SELECT id FROM billing_autopay WHERE account_id = %s AND status = 'active'"
# Longer than a long weekend, missed nights and a forgotten bank file together.
SLOWEST = timedelta(days=9)
# No card can be charged less.
LEAST_CENTS = 50


def note_announced(town, customer, told, read_on=None):
    """Keep the most that was ever said of each day, since a payment that lowered it may come back."""
    if not told.autopay_waiting and not told.is_autopay_behind:
        for day in [day for day in customer.announced if day < town.today]:
            del customer.announced[day]
    for each in customer.announced.values():
        each.sure_cents = 0
    for day, cents in (told.autopay + told.autopay_if_unpaid).items():
        if day == town.today and told.is_autopay_behind:
            _note_undated(town, customer, cents)
            continue
        announced = customer.announced.setdefault(day, Announcement(read_on=read_on))
        announced.most_cents = max(announced.most_cents, cents)
        announced.sure_cents = told.autopay[day]
        announced.moment = town.moment
    if told.autopay_waiting:
        _note_undated(town, customer, told.autopay_waiting)


def note_extra(customer, day, cents):
    """Add a debit to what its day already has, as when one is to be presented again."""
    announced = customer.announced.setdefault(day, Announcement())
    announced.most_cents += cents
    announced.read_on = None


def note_installment(customer, day, cents):
    announced = customer.announced.setdefault(day, Announcement())
    announced.most_cents = max(announced.most_cents, cents)


def note_stopped(customer):
    customer.autopay = ""
    customer.limit_cents = None
    customer.announced.clear()


def note_corrected(customer, read_on):
    for each in customer.announced.values():
        each.must_wait |= each.read_on == read_on and not customer.paid_since(each.moment)


def note_rebilled(customer):
    for each in customer.announced.values():
        each.must_wait = False
        each.read_on = None


def check_debit(town, customer, cents, day, method):
    town.counts["autopay debits"] += 1
    for each in customer.scheduled:
        if each.method == method and each.day <= day and cents <= each.cents:
            customer.scheduled.remove(each)
            town.counts["scheduled payments taken"] += 1
            return
    require(customer.autopay == method, customer, "Autopay took money that they had not authorized.")
    limit = customer.limit_cents or cents
    require(cents <= limit, customer, f"Autopay took {money(cents)}, and their limit is {money(limit)}.")
    left = cents
    for on, each in sorted(customer.announced.items(), key=lambda pair: pair[1].most_cents != cents):
        if on <= day and not each.must_wait:
            taken = min(left, each.most_cents)
            each.most_cents -= taken
            each.sure_cents = max(each.sure_cents - taken, 0)
            left -= taken
    why = (
        "for a bill that is known to be wrong" if _waits(customer) else f"than it announced by {spoken(day)}"
    )
    require(not left, customer, f"Autopay took {money(left)} {'' if _waits(customer) else 'more '}{why}.")


def check_nothing_left(town, customer):
    """Excuse a promise if anyone has since done anything that could change it."""
    for day, each in customer.announced.items():
        is_owed = each.sure_cents >= LEAST_CENTS and each.moment >= customer.changed_at
        words = f"Autopay promised {money(each.sure_cents)} on {spoken(day)}, and has not taken it."
        require(not is_owed or town.today <= day + SLOWEST or customer.stale_since, customer, words)


def _waits(customer):
    return any(each.must_wait for each in customer.announced.values())


def _note_undated(town, customer, cents):
    """It mostly repeats an earlier announcement, so add only what is new."""
    known = sum(each.most_cents for day, each in customer.announced.items() if day <= town.today)
    if cents > known:
        note_extra(customer, town.today, cents - known)
