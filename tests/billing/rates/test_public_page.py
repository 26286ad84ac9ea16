"""The public page tells the whole rule, and its calculator agrees with a real bill."""

import re

import pytest

from billing.models import PressureZone
from tariffs.services import load_shipped
from tests.billing.rates.sheets import customer, february
from tests.pages import look
from tests.tariffs import test_guide as sheets
from tests.tariffs.test_guide import WATER, sewer, under, water

WINTER = sewer(("3",), basis="lower") | under("winter", first="11", first_day="15", renewed="5", drop="on")


@pytest.mark.parametrize(
    ("sheet", "phrases"),
    [
        (WATER | {"rounding": "down"}, ["whole steps of 1,000 gallons; the rest carries over"]),
        (WATER | {"rounding": "up"}, ["Per thousand gallons or part", "counts as a whole one"]),
        (WATER | {"rounding": "nearest"}, ["rounded to the nearest whole one"]),
        (
            WINTER,
            ["whichever is lower", "from November 15 to the end of February", "highest and", "bill for May"],
        ),
        (sheets.QUARTER, ["Per quarter Price $60.00", "limits are per quarter", "up to 9,000 gallons"]),
        (sheets.QUARTER | sheets.rows("flat", "name price", ("Trash", "54")), ["Trash Per quarter"]),
        (sheets.ARCH_CAPE, ["each month is priced by itself", "Tier 2, up to 12,000 gallons $0.75"]),
        (sheets.ZONES, ["Tier 1, up to 5,000 gallons · Hill's Top $3.00", "Ridge $0.50", "not named"]),
        (sheets.OUT_OF_TOWN, ["Outside town $40.00", "above 10,000 gallons · Outside town $8.00"]),
        (sheets.SIZED_TIERS, ["Meter size: 5/8 inch 5,000 gallons Meter size: 2 inch 20,000 gallons"]),
        (sheets.SHARED_PRICE, ["May to September", "Tier 1, up to 5,000 gallons $2.00 Tier 2, above 5,000"]),
        (sheets.DAILY, ["Tier 1, up to 172 gallons a day", "Tier 3, above 393 gallons a day"]),
        (sheets.BUDGET, ["up to the indoor budget", "up to 150% of the water budget", "50 gallons a day"]),
        (
            sheets.STAGES,
            [
                "only for the days on which this stage is declared",
                "Price 25%",
                "$1.00 On use above 4,000 gallons",
            ],
        ),
        (sheets.UNTAXED_SHOPS, ["Not for: Owner's shops · Of all the charges above"]),
        (sheets.UNITS, ["multiplied by: EDUs"]),
        (WATER | {"c1.water.dwellings": "limits"}, ["The limits are multiplied by: Dwellings on the meter"]),
        (sheets.HOME_SIZES | {"storm.rounding": "up"}, ["from 1500 square feet $7.00", "as a whole one"]),
    ],
)
def test_the_page_says_each_rule_without_a_formula(analyst, sheet, phrases):
    analyst.enter(sheet)
    shown = look(analyst.client, "/rates/town/").text
    assert [phrase for phrase in phrases if phrase not in shown] == [], shown
    assert not re.search(r"[a-z]_[a-z]|\*|×| / ", shown)


def test_the_retail_surcharge_names_the_zones(analyst):
    load_shipped()
    for name, designator in (("Flats", 0), ("Bench", 1), ("Ridge", 3)):
        PressureZone.objects.create(name=name, elevation_designator=designator)
    assert "Bench, Flats $0.00 Ridge $1.01" in look(analyst.client, "/rates/retail/").text


@pytest.mark.parametrize(("rounding", "total"), [("down", "25.00"), ("", "29.50"), ("up", "30.00")])
@pytest.mark.parametrize("typed", [{"in_usage": "2,900"}, {"in_usage": "2.9 kgal", "unit": "ccf"}])
def test_the_calculator_agrees_with_a_bill(analyst, rounding, total, typed):
    analyst.enter(water(("5",), base="15") | {"rounding": rounding})
    home = customer(2900)
    february(home)
    assert str(home.bills.earliest("end").total) == total
    quote = analyst.client.get("/rates/town/", {"start": "2026-01-01", **typed}).context["quote"]
    assert str(quote.total) == total


def test_the_calculator_asks_for_a_zone_by_name(analyst):
    analyst.enter(sheets.ZONES)
    page = look(analyst.client, "/rates/town/", start="2026-01-01", in_usage="6000", in_zone="Ridge")
    assert page.choices("in_zone") == ["Anywhere else", "Hill's Top", "Ridge"]
    assert "This bill comes to $17.00" in page.text
