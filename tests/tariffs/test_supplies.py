"""What a schedule and its charges are for."""

import pytest

from tariffs.engine import TariffError
from tariffs.engine.supplies import propose_supply
from tariffs.files import read_schedules
from tariffs.models import Schedule
from tariffs.services import export_yaml, load_file

KWH = {"inputs": [{"name": "used", "params": {"unit": "kWh"}}]}
FILE = """
code: town
name: Town rates
{says}
versions:
  - effective_from: {year}-01-01
    charges:
      - {{code: base, kind: fixed, label: Base, price: "1"}}
      - {{code: cart, kind: fixed, label: Garbage cart, price: "1"}}
      - {{code: lamp, kind: fixed, label: Street light, price: "1", supplies: {lamp}}}
"""


def load(says="", year=2020, lamp="power"):
    load_file(FILE.format(says=says, year=year, lamp=lamp).encode())
    return Schedule.objects.get()


@pytest.mark.parametrize(
    ("name", "definition", "supply"),
    [
        ("Water and sewer", {}, "water"),
        ("Waste water", {}, "sewer"),
        ("Sanitary sewer", {}, "sewer"),
        ("Storm sewer", {}, "stormwater"),
        ("Storm water", {}, "stormwater"),
        ("SOLID_WASTE", {}, "trash"),
        ("Municipal water pumping", KWH, "power"),
        ("Carter Street", {}, "water"),
        ("T1", {"charges": [{"label": "Refuse"}, {"label": "Recycling"}]}, "trash"),
        ("W1", {"charges": [{"label": "Power surcharge"}, {"label": "Recycling"}]}, "water"),
    ],
)
def test_a_supply_is_proposed_from_the_name_the_units_and_the_charges(name, definition, supply):
    assert propose_supply(name, definition) == supply


@pytest.mark.parametrize(("says", "supply"), [("", "water"), ("supplies: Sewer", "sewer")])
def test_a_file_says_what_a_schedule_supplies_and_a_charge_may_say_otherwise(db, says, supply):
    schedule = load(says)
    assert (schedule.supplies, schedule.charge_supplies) == (supply, {"cart": "trash", "lamp": "power"})
    [again] = read_schedules(export_yaml(schedule.versions.get()).encode())
    assert (again.supplies, again.versions[0].definition["charges"][2]["supplies"]) == (supply, "power")


def test_a_later_version_does_not_guess_again_at_what_staff_have_answered(db):
    load()
    Schedule.objects.update(charge_supplies=None)
    assert load(year=2021, lamp="other").charge_supplies == {"lamp": "other"}


@pytest.mark.parametrize("mistake", [{"says": "supplies: gas"}, {"lamp": "gas"}])
def test_an_unknown_supply_is_refused(db, mistake):
    with pytest.raises(TariffError, match=r"supplies: .*water, sewer, stormwater"):
        load(**mistake)
