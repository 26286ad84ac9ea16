"""Reads the meters, misses some, mistypes others, and corrects those later."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.models import Meter
from billing.services.meters.reads import NewRead, enter_read, record_reads
from tests.simulation.promises import autopay
from tests.simulation.words import spoken

SHARE_MISSED = 0.04
SHARE_MISTYPED = 0.04
# A wrong read does most harm here, since autopay may take the money before it is corrected.
SHARE_MISTYPED_ON_AUTOPAY = 0.12
# A read sooner than this after the last would end no bill.
FEWEST_DAYS = 15


class Typo(NamedTuple):
    day: date
    meter_id: int
    right: int


def read_meters(town):
    cycles = [cycle for cycle in town.cycles if cycle.last_read_by(town.today) == town.today]
    places = [place for place in town.places if place.cycle in cycles and place.stay]
    places = [place for place in places if (town.today - place.last_read_on).days >= FEWEST_DAYS]
    if places:
        town.do(_walk_route, town, places)


def correct_typos(town, place):
    while place.typos:
        typo = place.typos.pop()
        for stay in place.stays:
            if stay.start <= typo.day <= (stay.end or date.max):
                town.note(stay.customer, f"The read of {spoken(typo.day)} is corrected to {typo.right}.")
                autopay.note_corrected(stay.customer, typo.day)
        meter = Meter.objects.get(pk=typo.meter_id)
        enter_read(meter, typo.day, Decimal(typo.right), correct=True, reason="Mistyped", **town.now)


def _walk_route(town, places):
    reads = [read for place in places if (read := _read(town, place))]
    town.disasters.enter(record_reads, reads).raise_if_refused()


def _read(town, place):
    customer = place.stay.customer
    demand = place.send_data(town)
    place.read_days.append(town.today)
    reading = place.reading_on(town.today)
    luck = place.chance.random() if place.is_home and town.is_lively else 1
    if luck < SHARE_MISSED:
        town.note(customer, f"Nobody reads the meter at {place.address}.", is_change=False)
        return None
    if luck < SHARE_MISSED + (SHARE_MISTYPED_ON_AUTOPAY if customer.autopay else SHARE_MISTYPED):
        place.typos.append(Typo(town.today, place.meter_id, reading))
        reading = max(reading + place.chance.choice([-3, 9, 27, 63, 900]), 0)
        town.note(customer, f"A read of {place.typos[-1].right} is typed as {reading}.", is_change=False)
        town.in_the_office(place.chance.choice([6, 9, 14, 45]), correct_typos, town, place)
    return NewRead(place.meter_id, town.today, Decimal(reading), demand)
