"""Wholesale under both demand methods, standby, and two pumping stations."""

from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from django.utils import timezone

from billing.demo import habits
from billing.demo.town import Payer, Town
from billing.metering.dates import add_months
from billing.models import Contract, DemandHistory, Emergency, Service, TaxJurisdiction
from billing.services.contracts.contract_reviews import review_contracts

SUMMER = range(6, 10)


def stage(town: Town) -> None:
    _wholesale(town)
    _standby(town)
    _pumping(town)
    town.on(town.today, lambda: review_contracts(town.today))


def _contract(service: Service, reference: str, **details: Any) -> None:
    end = add_months(service.start, 120)
    Contract.objects.create(service=service, reference=reference, start=service.start, end=end, **details)


def _wholesale(town: Town) -> None:
    chance, start = town.chance, town.read_dates()[-14]
    service = town.service(
        town.account("Town of Plover Flats", login="wholesale"),
        "wholesale",
        start=start,
        demand_method="recorded",
    )
    _contract(service, "Wholesale 1", board_approved_on=start - timedelta(days=40), due_days=30)
    DemandHistory.objects.create(service=service, period_end=add_months(start, -2), demand=Decimal(24000))

    def quarter_hour(at: datetime) -> float:
        evening = 1 + 1.1 * habits.dryness(at) * (17 <= at.hour < 21)
        return round(15 * (330 + 260 * habits.dryness(at)) * evening * chance.uniform(0.9, 1.1))

    town.interval_meter(service, quarter_hour, minutes=15, unit="kgal", dials=8)

    district = town.account("Curlew Water District", payer=Payer.LATE)
    service = town.service(district, "wholesale", demand_method="controller", controller_gpm=600)
    _contract(service, "Wholesale 2", board_approved_on=service.start - timedelta(days=25))
    town.meter(service, habits.seasonal(chance, 420_000, 300_000), unit="kgal", dials=8)


def _standby(town: Town) -> None:
    chance, account = town.chance, town.account("Osprey Cannery", login="standby")
    service = town.service(
        account, "standby", contract_demand_kgal=200, annual_volume_kgal=40_000, toll_percent=2
    )
    _contract(service, "Standby 1")
    year = town.today.year - (town.today < date(town.today.year, 9, 1))
    breakdown = date(year, 6, 20)
    peaks = {town.days_ago(25): 208, date(year, 7, 14): 228, date(year, 8, 16): 234, breakdown: 312}

    def hour(at: datetime) -> float:
        kgal = peaks.get(at.date()) or (150 if at.month in SUMMER else 70) * chance.uniform(0.5, 1.5)
        return round(kgal * 1000 / 24 / 2)

    for _ in range(2):
        town.interval_meter(service, hour, unit="kgal", dials=8)
    began = timezone.make_aware(datetime.combine(breakdown, time(0, 30)))
    Emergency.objects.create(
        service=service,
        nature="The cannery's own well pump failed.",
        estimated_kgal=Decimal(160),
        began_at=began,
        ended_at=began + timedelta(hours=22),
        notified_at=began + timedelta(hours=1),
        recorded_by=town.clerk,
    )


def _pumping(town: Town) -> None:
    chance, county = town.chance, TaxJurisdiction.objects.create(name="Example County")
    first_rates = town.schedules["pumping"].versions.earliest("effective_from").effective_from
    county.rates.create(effective_from=first_rates, percent=Decimal("4.5"))
    start = next(day for day in town.read_dates()[-13:] if day >= first_rates)
    account, place = town.account("Example Valley Wellfield", login="pumping"), {"tax_jurisdiction": county}

    service = town.service(
        account, "pumping", start=start, place={**place, "address": "Well 1"}, transformer_kva=150
    )
    _contract(service, "Pumping 1")

    def quarter_hour(at: datetime) -> float:
        running = at.hour < 8 + 12 * habits.dryness(at)
        return (13 + 5 * habits.dryness(at)) * chance.uniform(0.95, 1.05) * running

    town.interval_meter(service, quarter_hour, minutes=15, channel="kWh", unit="kWh", dials=7)

    spare = town.service(
        account, "pumping", start=start, place={**place, "address": "Well 2"}, transformer_kva=300
    )
    _contract(spare, "Pumping 2", single_phase_motor_hp=Decimal(15), motor_approved_on=start)
    town.meter(
        spare,
        lambda day: 260 * (day.month in SUMMER),
        unit="kWh",
        demand=lambda day: 42 * ((day.month - 1) in SUMMER or day.month in SUMMER),
    )
