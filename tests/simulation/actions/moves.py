"""Moving out and in, renting a second home, and exchanging a meter."""

from datetime import timedelta
from decimal import Decimal

from billing.models import Meter, MeterInstallation, Service
from billing.models.assistance import Enrollment
from billing.services.meters.reads import enter_read
from billing.services.programs.assistance import end_enrollment
from billing.services.records import moves
from tests.simulation import founding, office, paying, reading
from tests.simulation.actions import happens
from tests.simulation.words import spoken

DAY = timedelta(days=1)


@happens(0.3, at_a_shut_off=0.5)
def move(town, customer):
    """Leave today, some days ago or on the last day billed. Some take another home in the town."""
    chance = customer.chance
    if not customer.homes:
        return
    stay = chance.choice(customer.homes)
    place = stay.place
    on = chance.choice([town.today, town.today - chance.randint(1, 20) * DAY, place.last_read_on])
    if not can_leave(stay, on):
        return
    if any(day > on for day in place.read_days):
        on = place.last_read_on
    reading.correct_typos(town, place)
    leave(town, stay, on)
    if chance.random() < 0.4:
        town.post.deliver()
        _take_a_home(town, customer)
    elif not customer.homes:
        town.in_the_office(chance.randint(1, 20), _newcomer, town)


@happens(0.08, after="get_assistance")
def rent_second_home(town, customer):
    if len(customer.homes) == 1:
        customer.has_always_paid_for_water = False
        founding.new_home(town, customer)


@happens(0.08)
def exchange_meter(town, customer):
    for place in [stay.place for stay in customer.homes[:1] if stay.place.last_read_on < town.today]:
        reading.correct_typos(town, place)
        town.note(customer, f"The meter at {place.address} is exchanged.")
        placed = MeterInstallation.objects.get(meter=place.meter_id, role="own", end=None)
        meter = Meter(number=f"X{town.moment}", unit="ccf", dials=8)
        last = Decimal(place.reading_on(town.today))
        moves.exchange_meter(
            placed, meter, town.today, last_reading=last, first_reading=Decimal(0), **town.now
        )
        place.meter_id = meter.pk
        place.offset = -int(place.passed[town.today])
        place.exchanged_on = town.today


def can_leave(stay, on):
    return on > max(stay.start, stay.assisted_from or stay.start, stay.place.exchanged_on)


def leave(town, stay, on):
    customer = stay.customer
    place = stay.place
    town.note(customer, f"They move out of {place.address}, as of {spoken(on)}.")
    if stay.assisted_from:
        end_enrollment(Enrollment.objects.get(account=customer.id), last_day=on - DAY, actor=town.clerk)
    if on > place.last_read_on:
        if demand := place.send_data(town):
            meter = Meter.objects.get(pk=place.meter_id)
            enter_read(meter, on, Decimal(place.reading_on(on)), demand=demand, **town.now)
        place.read_days.append(on)
    # The house has stood empty since.
    place.passed.update({day: place.passed[on] for day in place.passed if day > on})
    stay.end = on
    customer.has_always_paid_for_water = False
    service = Service.objects.get(pk=next(iter(stay.services.values())))
    readings = {place.meter_id: Decimal(place.reading_on(on))}
    moves.move_out(
        service, on, readings, services=Service.objects.filter(pk__in=stay.services.values()), **town.now
    )
    if stay.assisted_from:
        office.rebill_account(town, customer)


def _newcomer(town):
    if town.is_lively:
        _take_a_home(town, founding.new_customer(town))


def _take_a_home(town, customer):
    empty = [place for place in town.places if place.is_home and not place.stay]
    empty = [place for place in empty if place.stays[-1].customer is not customer]
    if not empty:
        founding.new_home(town, customer)
        return
    place = customer.chance.choice(empty)
    previous = Service.objects.get(pk=place.stays[-1].services["water"])
    readings = {place.meter_id: Decimal(place.reading_on(town.today))}
    account = paying.account_of(customer)
    first = moves.move_in(previous, account, town.today, readings, number="", **town.now)
    begun = Service.objects.filter(account=account, premises=first.premises_id, end=None).order_by("pk")
    place.read_days.append(town.today)
    founding.begin_stay(town, customer, place, town.today, dict(begun.values_list("schedule__code", "pk")))
    customer.has_always_paid_for_water = False
    paying.ask_unless_mailed(town, customer)
