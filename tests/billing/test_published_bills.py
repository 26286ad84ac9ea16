"""Bills that utilities have published, from imported services and reads through `run_bills`."""

import csv
from collections import Counter
from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import call_command

from billing.models import Statement
from tests.billing.imports.importing import Importing
from tests.billing.whole_town import GALLONS, blocks, fixed, per_thousand, winter_sewer
from tests.tariffs.publishing import publish_schedule

HEADING = "account,name,address,start,service,schedule,meter,unit,meter_role"


@pytest.fixture
def town(db, tmp_path):
    load = Importing(tmp_path)

    def bill(rates, services, reads, *, start, through, more="", past=""):
        """Each service's last bill."""
        for code, definition in rates.items():
            publish_schedule(code, definition)
        load(
            "services",
            "\n".join([HEADING + more, *(f"1,Resident,5 Oak St,{start},{row}" for row in services)]),
        )
        if reads:
            load("reads", "\n".join(["meter,date,reading", *reads]))
        if past:
            load("past_bills", past)
        call_command("run_bills", "--through", through, stdout=StringIO(), stderr=StringIO())
        call_command("verify_ledger", stdout=StringIO(), stderr=StringIO())
        call_command("export_bills", stdout=(exported := StringIO()))
        rows = sorted(csv.DictReader(StringIO(exported.getvalue())), key=lambda row: row["end"])
        return {row["service"]: row["total"] for row in rows}

    return bill


def test_irving_texas_bills_sewer_on_the_winter_average_renewed_in_may(town):
    sewer = winter_sewer(season_start="01-01", renewed_month="5")
    sewer["charges"] = [fixed("6.62"), blocks("winter / 1000", ("2", "0"), ("", "3.56"))]
    water = {
        "inputs": [GALLONS],
        "charges": [fixed("11.38"), blocks("gallons / 1000", ("3", "0"), ("", "4.60"))],
    }
    readings = (0, 4000, 5500, 15000, 21000, 28000)
    found = town(
        {"water": water, "sewer": sewer},
        ["W,water,M1,gal,", "S,sewer,M1,gal,shared"],
        [f"M1,2025-{month:02}-01,{reading}" for month, reading in enumerate(readings, 1)],
        start="2025-01-01",
        through="2025-06-01",
    )
    assert found == {"W": "29.78", "S": "17.30"}


def test_clintonville_wisconsin_reads_only_the_thousands(town):
    stepped = {**GALLONS, "params": {"unit": "gal", "read_step": "1000"}}
    sewer = {"inputs": [stepped], "charges": [fixed("17.00"), per_thousand("7.25")]}
    reads = ["M1,2025-01-01,5800", "M1,2025-02-01,9530"]
    found = town({"sewer": sewer}, ["S,sewer,M1,gal,"], reads, start="2025-01-01", through="2025-02-01")
    assert found == {"S": "46.00"}


def test_lawrenceville_georgia_bills_stormwater_by_area_with_no_meter(town):
    charge = {"code": "units", "kind": "per_unit", "label": "Stormwater", "price": "5.00", "per_month": True}
    rates = {"inputs": [{"name": "area"}], "charges": [{**charge, "quantity": "0.75 * area / 3000"}]}
    found = town(
        {"storm": rates}, ["R,storm,,,,217800"], [], start="2025-01-01", through="2025-02-01", more=",area"
    )
    assert found == {"R": "272.25"}


def test_goodland_kansas_puts_power_water_sewer_and_refuse_on_one_statement(town):
    def per(code, quantity, price):
        return {"code": code, "kind": "per_unit", "label": code, "quantity": quantity, "price": price}

    power = [{"name": "kwh", "measure": "use", "params": {"unit": "kWh"}}]
    water = [{"name": "ccf", "measure": "use", "params": {"unit": "ccf"}}, GALLONS]
    rates = {
        "power": {"inputs": power, "charges": [fixed("15"), per("energy", "kwh", "0.127")]},
        "water": {
            "inputs": water,
            "charges": [fixed("20"), per("water", "ccf", "1.35"), per_thousand("0.032")],
        },
        "sewer": {"charges": [fixed("14")]},
        "refuse": {"charges": [fixed("16.50")]},
    }
    found = town(
        rates,
        ["P,power,E1,kWh,", "W,water,M1,cf,", "S,sewer,,,", "T,refuse,,,"],
        ["E1,2025-01-01,0", "E1,2025-02-03,1000", "M1,2025-01-01,0", "M1,2025-02-03,1000"],
        start="2025-01-01",
        through="2025-02-28",
    )
    assert sum(map(Decimal, found.values())) == Decimal("206.24")
    assert [statement.due_cents for statement in Statement.objects.all()] == [20624]


def test_arch_cape_oregon_tiers_each_month_of_a_quarter(town):
    tiers = (("50", "0"), ("80", "0.25"), ("120", "0.75"), ("160", "5"), ("250", "9"), ("", "15"))
    water = {"inputs": [GALLONS], "charges": [fixed("166"), blocks("gallons / 100", *tiers, each_month=True)]}
    reads = ["M1,2025-07-01,0", "M1,2025-08-01,8080", "M1,2025-09-01,15930", "M1,2025-10-01,54480"]
    found = town(
        {"water": water},
        ["W,water,M1,gal,,3"],
        reads,
        start="2025-07-01",
        through="2025-10-01",
        more=",cycle_months",
    )
    assert found == {"W": "3261.23"}
    [statement] = Statement.objects.all()
    assert "on 80.8 + 78.5 + 385.5." in statement.bills.get().lines.last().explanation


def test_sewer_is_the_main_meter_less_the_garden_meter(town):
    rates = {code: {"inputs": [GALLONS], "charges": [per_thousand("1000")]} for code in ("water", "sewer")}
    found = town(
        rates,
        ["S,sewer,G1,gal,deduct", "S,sewer,M1,gal,shared", "W,water,M1,gal,"],
        ["M1,2025-01-01,5800", "M1,2025-02-01,15300", "G1,2025-01-01,0", "G1,2025-02-01,3500"],
        start="2025-01-01",
        through="2025-02-01",
    )
    assert found == {"W": "9500.00", "S": "6000.00"}


@pytest.mark.parametrize(("winter", "total"), [((12, 18, 11, 14), "26.00"), ((), "16.00")])
def test_a_winter_average_drops_its_extremes_and_a_newcomer_has_a_set_figure(town, winter, total):
    ends = ("2025-01-01", "2025-02-01", "2025-03-01", "2025-04-01")
    past = [f"W,{end},{use}" for end, use in zip(ends, winter, strict=False)]
    found = town(
        {
            "water": {"inputs": [GALLONS], "charges": [fixed("1")]},
            "sewer": winter_sewer(drop_extremes="true"),
        },
        ["W,water,M1,kgal,", "S,sewer,,,"],
        ["M1,2025-04-01,100", "M1,2025-05-01,150"],
        start="2020-01-01",
        through="2025-05-01",
        past=past and "\n".join(["service,end,usage", *past]),
    )
    assert found["S"] == total
    assert Counter(statement.bills.count() for statement in Statement.objects.all()) == {2: 1}
