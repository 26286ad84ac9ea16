"""A small town's rates, and homes with water, sewer and trash."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.models import Meter, Service
from billing.services.onboarding import ServiceRow, record_services
from tariffs.models import Schedule
from tests.tariffs.publishing import publish_schedule

START = date(2026, 1, 1)
GALLONS = {"name": "gallons", "measure": "use", "params": {"unit": "gal"}}


def fixed(price, **more):
    return {"code": "base", "kind": "fixed", "label": "Base", "price": price, **more}


def per_thousand(price, of="gallons", **more):
    return {
        "code": "use",
        "kind": "per_unit",
        "label": "Use",
        "quantity": f"{of} / 1000",
        "price": price,
        **more,
    }


def blocks(of, *rows, **more):
    tiers = [{"up_to": top, "price": price} for top, price in rows]
    return {"code": "use", "kind": "blocks", "label": "Use", "quantity": of, "blocks": tiers, **more}


def winter_sewer(**params):
    """$2 a thousand gallons of the mean for December to March."""
    season = {"unit": "gal", "season_start": "12-01", "season_end": "03-31", **params}
    inputs = [
        {"name": "newcomer", "default": "8000"},
        {"name": "winter", "measure": "mean_use", "params": season, "fallback": "newcomer"},
    ]
    return {"inputs": inputs, "charges": [per_thousand("2", "winter")]}


RATES = {
    "water": {"inputs": [GALLONS], "charges": [fixed("10"), per_thousand("4")]},
    "sewer": {"inputs": [GALLONS], "charges": [per_thousand("3")]},
    "trash": {"charges": [fixed("18")]},
}


def publish_town(**others):
    for code, definition in (RATES | others).items():
        if not Schedule.objects.filter(code=code).exists():
            publish_schedule(code, definition)


class Home(NamedTuple):
    water: Service
    sewer: Service
    trash: Service
    meter: Meter

    @property
    def account(self):
        return self.water.account


def row(account, schedule, **fields):
    usual = {"name": f"Customer {account}", "address": f"{account} Elm Street", "start": START}
    return ServiceRow(account, f"{account}-{schedule}", schedule=schedule, **(usual | fields))


def add(*rows, correct=False):
    record_services(rows, today=date(2028, 1, 1), correct=correct).raise_if_refused()
    return Service.objects.get(number=rows[-1].service)


def make_home(account="1", sewer="sewer", **fields):
    """Water is $10 and $4 a thousand gallons, sewer $3 a thousand, and trash $18."""
    publish_town()
    meter = {"meter": f"W{account}", "unit": "gal", "multiplier": Decimal(1)}
    water = add(row(account, "water", **meter, **fields))
    return Home(
        water,
        add(row(account, sewer, **meter, meter_role="shared", **fields)),
        add(row(account, "trash", **fields)),
        Meter.objects.get(number=f"W{account}"),
    )


def add_garden(home):
    add(row(home.account.number, "sewer", meter="G1", unit="gal", meter_role="deduct", meter_start=START))
    return Meter.objects.get(number="G1")


def monthly(*readings, first=START):
    """Readings by date, for the first of each month."""
    months = (divmod(first.year * 12 + first.month - 1 + at, 12) for at in range(len(readings)))
    return {date(year, month + 1, 1): value for (year, month), value in zip(months, readings, strict=True)}
