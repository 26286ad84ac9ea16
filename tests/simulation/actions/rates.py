"""Changing rates and settings."""

from datetime import date, timedelta

from billing.models import Utility
from billing.models.droughts import DroughtSpell
from billing.services.maintenance import save_record
from tariffs.models import Schedule
from tests.simulation.actions import happens
from tests.simulation.rates import SUPPLIES, Prices
from tests.simulation.words import money
from tests.tariffs.publishing import publish_schedule


@happens(1.5, to_the_town=True)
def change_rates(town):
    """Mostly for a day to come, and sometimes late, which makes issued bills stale."""
    chance = town.chance
    supply = chance.choice(SUPPLIES)
    since = town.today + timedelta(days=chance.choice([30, 10, -40]))
    last_since, last = max(town.rates.prices[supply].items())
    if since > last_since:
        percent = chance.choice([94, 105, 112])
        prices = Prices(last.base_cents * percent // 100, last.ccf_cents * percent // 100)
        town.note(
            None, f"From {since}, {supply} is {money(prices.base_cents)} and {money(prices.ccf_cents)} a CCF."
        )
        publish(town, supply, since, prices)


@happens(3, to_the_town=True)
def switch_drought(town):
    """On if it is off, and off if it is on. Sometimes late, which makes issued bills stale."""
    day = town.today + timedelta(days=town.chance.choice([10, 0, -40]))
    droughts = town.rates.droughts
    began, over = droughts[-1] if droughts else (date.min, date.min)
    if over == date.max and day > began:
        spell = DroughtSpell.objects.get(through=None)
        spell.through = day - timedelta(days=1)
        town.note(None, f"The drought is over from {day}.")
        droughts[-1] = began, day
        save_record(spell, ["through"], actor=town.clerk, reason="It rained")
    elif day >= over:
        town.note(None, f"A drought begins on {day}.")
        droughts.append((day, date.max))
        save_record(
            DroughtSpell(schedule=Schedule.objects.get(code="water"), stage="1", start=day), actor=town.clerk
        )


@happens(0.3, to_the_town=True)
def change_payment_order(town):
    utility = Utility.current()
    utility.payment_order = town.chance.choice(["oldest", "current", "pro_rata"])
    utility.save()
    town.note(None, f"The payment order becomes '{utility.payment_order}'.")


def publish(town, supply, since, prices):
    town.rates.prices[supply][since] = prices
    publish_schedule(supply, town.rates.definition(supply, since), since.isoformat())
