"""Homes with water, sewer and trash on one statement, a garden meter, and a landlord's house."""

from datetime import date, timedelta

from billing.demo import habits
from billing.demo.town import Town
from billing.models import MeterInstallation, Premises, Service
from billing.services.records import moves

HOMES = 30
Role = MeterInstallation.Role


def stage(town: Town) -> None:
    add_sewer_and_trash(town, Service.objects.get(account__accesses__user=town.logins["resident"]))
    for _ in range(HOMES):
        water = town.service(town.account())
        town.meter(water, habits.household(town.chance), dials=4)
        add_sewer_and_trash(town, water)
    _garden(town)
    _rental(town)


def add_sewer_and_trash(town: Town, water: Service) -> Service:
    zone = water.pressure_zone.name if water.pressure_zone else "Valley floor"
    sewer = town.service(water.account, "sewer", zone=zone, start=water.start)
    meter = water.installations.get().meter
    MeterInstallation.objects.create(service=sewer, meter=meter, start=sewer.start, role=Role.SHARED)
    town.service(
        water.account, "trash", zone=zone, start=water.start, extra_carts=int(town.chance.random() < 0.2)
    )
    return sewer


def _garden(town: Town) -> None:
    water = town.service(town.account("Garden Club Cottage"))
    outdoors = habits.seasonal(town.chance, 40, 260)
    watered: dict[date, float] = {}
    town.meter(water, lambda day: 210 + watered.setdefault(day, outdoors(day)), dials=4)
    sewer = add_sewer_and_trash(town, water)
    garden = town.meter(sewer, watered.__getitem__, dials=4)
    garden.installations.update(role=Role.DEDUCT)


def _rental(town: Town) -> None:
    """The tenant has left, and the owner pays until the next one comes."""
    water = town.service(town.account())
    last_read = town.read_dates()[-2]
    meter = town.meter(water, habits.household(town.chance), dials=4, until=last_read)
    add_sewer_and_trash(town, water)
    owner = town.account("Heron Rentals")
    Premises.objects.filter(services=water).update(owner=owner, owner_gets_copies=True, reverts_to_owner=True)
    left_on = last_read + timedelta(days=20)
    reading = next(read.reading for read in reversed(town.reads) if read.meter_id == meter.pk) + 4
    town.reads.append(town.reads[-1]._replace(meter_id=meter.pk, date=town.read_dates()[-1], reading=reading))
    town.on(
        left_on, lambda: moves.move_out(water, left_on, {meter.pk: reading}, today=left_on, actor=town.clerk)
    )
