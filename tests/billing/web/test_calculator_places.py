from datetime import date
from decimal import Decimal

from lxml import html

from billing.models import PressureZone, TaxJurisdiction
from tariffs.services import load_shipped


def choices(client, code, name):
    load_shipped()
    page = html.fromstring(client.get(f"/rates/{code}/").text)
    options = page.xpath(f"//select[contains(@name, '{name}')]/option")
    return [(option.get("value"), option.text.strip()) for option in options]


def taxed(name, percents):
    place = TaxJurisdiction.objects.create(name=name)
    for since, percent in percents.items():
        place.rates.create(effective_from=date.fromisoformat(since), percent=Decimal(percent))


def test_areas_at_one_elevation_are_one_choice_and_the_lowest_comes_first(client, town):
    for name, elevation in (("Crest", 2), ("Harbor", 0), ("Flats", 0)):
        PressureZone.objects.create(name=name, elevation_designator=elevation)
    assert choices(client, "retail", "elevation_designator") == [("0", "Flats, Harbor"), ("2", "Crest")]


def test_towns_are_offered_at_the_tax_in_force_today(client, town):
    town.on("03-01")
    taxed("Alder", {"2020-01-01": "3", "2026-03-01": "4.5", "2026-03-02": "9"})
    taxed("Birch", {"2020-01-01": "2"})
    taxed("Cedar", {"2020-01-01": "4.5"})
    taxed("Dogwood", {"2026-03-02": "1"})
    assert choices(client, "pumping", "tax_percent") == [("4.5", "Alder, Cedar"), ("2", "Birch")]
