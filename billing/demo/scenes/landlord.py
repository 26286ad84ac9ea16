"""One login with three houses: one leaks, one has been repaired, and one stands empty for the winter."""

from datetime import date, timedelta

from billing.demo import habits
from billing.demo.scenes.whole_town import add_sewer_and_trash
from billing.demo.town import Payer, Town
from billing.models import Account
from billing.models.absences import Absence
from billing.services.insight.leak_watch import watch_block
from billing.services.ledger.overdue import account_blocks
from billing.services.orders.absences import go_away

MONTHS_OWNED = 6


def stage(town: Town) -> None:
    _house(town, town.days_ago(4), date.max, 3)
    _house(town, town.days_ago(36), town.days_ago(8), 22)
    town.on(town.days_ago(30), lambda: _watch(town.days_ago(30)))
    empty = town.service(_account(town), start=town.read_dates()[-MONTHS_OWNED])
    town.meter(empty, habits.household(town.chance), dials=4)
    add_sewer_and_trash(town, empty)
    start = town.today + timedelta(days=14)
    away = Absence(
        service=empty, start=start, end=start + timedelta(days=75), turns_off=True, pauses_trash=True
    )
    town.on(town.today, lambda: go_away(away, today=town.today, actor=town.logins["landlord"]))


def _account(town: Town) -> Account:
    return town.account("Alder Street Rentals", login="landlord", payer=Payer.ON_THE_DAY)


def _house(town: Town, leaks_from: date, until: date, gallons_an_hour: int) -> None:
    water = town.service(_account(town), start=town.read_dates()[-MONTHS_OWNED])
    usual = habits.hourly_home(town.chance, indoor=150, outdoor=60)
    town.interval_meter(
        water, lambda at: usual(at) + gallons_an_hour * (leaks_from <= at.date() < until), dials=4
    )
    add_sewer_and_trash(town, water)


def _watch(day: date) -> None:
    for first_account_id in account_blocks():
        watch_block(first_account_id, day)
