"""A CCF is 748 gallons, and costs the household $8."""

from decimal import Decimal

import pytest

from tests.billing.dashboard.household import BASE, CCF, FLOW, flows, household, leaking, opens, uses_daily
from tests.billing.owing.town import WATER
from tests.billing.scenario import pump
from tests.billing.whole_town import blocks
from tests.tariffs.publishing import publish_schedule


def tries(town, home, **query):
    return opens(town, home, f"/services/{home.pk}/what-if/", **query)


def a_ccf_a_day(town, **options):
    """It has used that for ten days of January."""
    home = household(town, **options)
    uses_daily(home, "01-01", "01-11", 748)
    town.on("01-11")
    return home


def test_less_water_saves_on_the_days_that_are_left_and_on_the_year(town):
    page = tries(town, a_ccf_a_day(town), less="374")
    assert page.card("Your next bill").cells == [
        ["Water", "$175.00", "$122.50"],
        ["Sewer", "$103.00", "$71.50"],
        ["Trash", "$80.00", "$80.00"],
        ["In all", "$358.00", "$274.00"],
    ]
    # Twelve months of $110 and 365 CCF; then half a CCF less on 355 days.
    assert page.card("The year ahead").cells[-1] == ["In all", "$4,240.00", "$2,820.00"]
    assert "You save $1,420.00" in page.text


def test_water_that_has_run_cannot_be_saved(town):
    page = tries(town, a_ccf_a_day(town), less="1,000,000")
    assert page.card("Your next bill").cells[-1] == ["In all", "$358.00", "$190.00"]
    assert page.card("The year ahead").cells[-1][-1] == "$1,400.00"


def test_a_fixed_leak_saves_its_flow_and_the_offer_stands_beside_the_use(town):
    home = household(town)
    flows(home, "01-01", "01-11", "74.8")
    leaking(home, flow=Decimal("37.4"))
    town.on("01-11")
    assert "This leak fixed" in opens(town, home, "usage/").text
    page = tries(town, home, leak="on")
    # 2.4 CCF a day, of which the leak is 1.2, with 21 days to go.
    assert page.card("Your next bill").cells[-1] == ["In all", "$705.20", "$503.60"]
    assert "You save $3,408.00" in page.card("The year ahead").text


def test_without_daily_data_it_goes_by_the_same_month_a_year_before(town):
    home = household(town)
    town.last_year(home)
    page = tries(town, home)
    assert page.card("Your next bill").cells[-1] == ["In all", "$238.00"]
    assert page.card("The year ahead").cells[-1] == ["In all", "$2,856.00"]
    assert "It goes by your earlier bills" in page.text


def test_a_published_rise_is_in_the_year_from_its_day(town):
    home = household(town)
    town.last_year(home)
    publish_schedule("sewer", {"inputs": [CCF], "charges": [BASE | {"price": "15"}, FLOW]}, "2026-07-01")
    assert tries(town, home).card("The year ahead").cells[1] == ["Sewer", "$726.00"]


def test_it_says_how_far_the_tiers_on_either_side_are(town):
    tiers = blocks("ccf", ("20", "4"), ("40", "6"), (None, "9"), unit="CCF")
    publish_schedule("tiered", {**WATER, "charges": [tiers]})
    home = a_ccf_a_day(town, schedule="tiered")
    current, above, below = tries(town, home).card("Your tier").texts(".//li")
    assert current.endswith("2”, at $6.00 for each CCF.")
    assert above == "It is 6,732 gal short of “Use, tier 3”, which costs $9.00."
    assert below == "It is 8,228 gal past “Use, tier 1”, which costs $4.00."
    assert len(tries(town, home, less="748").card("Your tier").texts(".//li")) == 2


def test_a_flat_price_has_no_tiers_and_plain_sewer_no_winter(town):
    page = tries(town, a_ccf_a_day(town))
    assert page.card("Your tier") is None and page.card("What this winter") is None


def test_this_winter_sets_next_years_sewer(town):
    season = {"unit": "ccf", "season_start": "01-01", "season_end": "02-28"}
    winter = {"name": "winter", "measure": "mean_use", "params": season, "default": "8"}
    home = a_ccf_a_day(town, sewer={"inputs": [winter], "charges": [BASE, FLOW | {"quantity": "winter"}]})
    card = tries(town, home, less="374").card("What this winter sets")
    assert "from Jan 1, 2026 to Feb 28, 2026 sets your charge for Sewer from Mar 1, 2026" in card.text
    # The mean of 31 and 28 CCF, and of 20.5 and 14.
    assert list(card.figures.values()) == ["$34.00", "$98.50", "$61.75"]


def test_a_tariff_of_whole_units_goes_by_where_the_register_stands(town):
    stepped = {**WATER["inputs"][0], "params": {"unit": "ccf", "read_step": "10"}}
    publish_schedule("stepped", {**WATER, "inputs": [stepped]})
    home = town.home("stepped")
    town.bill(2, home, ccf=5)
    uses_daily(home, "02-01", "02-06", 748)
    town.on("02-06")
    assert tries(town, home).card("Your next bill").cells == [["Stepped", "$170.00"]]  # From 5 to 33.
    assert town.bill(3, home, ccf=28).charges_cents == 170_00


@pytest.mark.parametrize("typed", ["-5", "lots", "1e400", "NaN"])
def test_a_mistyped_figure_is_named_and_changes_nothing(town, typed):
    page = tries(town, a_ccf_a_day(town), less=typed)
    assert list(page.errors) == ["less"] and "You save" not in page.text


def test_with_nothing_to_go_by_it_says_so(town):
    assert "We cannot work this out yet" in tries(town, household(town)).text


def test_a_demand_customer_is_not_offered_it(town):
    well = pump(10)
    assert town.browser_of(well).get(f"/services/{well.pk}/what-if/").status_code == 404
    assert "What if" not in opens(town, well, "usage/").text
