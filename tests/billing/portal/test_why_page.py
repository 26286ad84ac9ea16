"""Water is $20 and $5 a CCF. January and March have 31 days, and February 28."""

from datetime import date
from decimal import Decimal

import pytest

from billing.models import Bill
from billing.models.assistance import Benefit, Program
from billing.portal.changes import causes_of
from billing.services.customers.terms import set_terms
from billing.services.programs.assistance import enroll
from tests.billing.owing.town import WATER
from tests.billing.scenario import rebill_stale
from tests.factories import add_reads, bill_through, live_bills
from tests.pages import look, words
from tests.tariffs.publishing import publish_schedule

BASE, USE = WATER["charges"]
FEBRUARY = date(2026, 2, 1)


def why(town, service, bill=None, **query):
    return look(town.browser_of(service), f"/bills/{(bill or live_bills(service)[-1]).pk}/why/", **query)


def causes(page):
    """By name: its sentence and its amount."""
    rows = [
        row.xpath(".//span[contains(@class, 'row-t') or @class='row-note']") for row in page.find(".//li")
    ]
    return {words(name): (words(sentence), words(amount)) for name, sentence, amount in rows}


def two_bills(town, home, ccf=(31, 28)):
    """Unless told, a CCF a day in both."""
    town.bill(2, home, ccf=ccf[0])
    town.bill(3, home, ccf=ccf[1])
    return home


def assist(home, dollars, start, through=None):
    program = Program.objects.create(name=f"Help of ${dollars}")
    charges = [f"{home.schedule_id}:base"]
    Benefit.objects.create(program=program, charges=charges, start=date(2026, 1, 1), amount=Decimal(dollars))
    enroll(home.account, program, people=1, start=start, through=through, actor=None)


def test_a_change_is_split_into_causes_that_add_up_to_it(town):
    page = why(town, two_bills(town, town.home(), ccf=(31, 40)))
    assert page.figures == {
        "Jan 1 – Feb 1, 2026": "$175.00",
        "Feb 1 – Mar 1, 2026": "$220.00",
        "Difference": "+$45.00",
    }
    assert causes(page) == {
        "Your use": ("You used 1,069 gallons a day, against 748 before.", "+$60.00"),
        "Days billed": ("This bill covers 28 days, against 31 before.", "−$15.00"),
        "Rates": ("Our rates made no difference.", "$0.00"),
        "Other causes": ("Nothing else changed.", "$0.00"),
    }
    bars = [(bar.get("class"), bar.get("width")) for bar in page.find(".//rect")]
    assert bars == [("more", "100.00%"), ("less", "25.00%")]


@pytest.mark.parametrize("kinds", [("estimated", "actual"), ("actual", "estimated")])
def test_an_estimate_on_either_bill_is_pointed_out(town, kinds):
    home = town.home()
    town.on("03-02")
    add_reads(home.meter, {"2026-02-01": 10}, kind=kinds[0])
    add_reads(home.meter, {"2026-03-01": 20}, kind=kinds[1])
    bill_through("2026-03-01")
    assert causes(why(town, home))["Your use"][0] == (
        "You used 267 gallons a day, against 241 before. One of these bills is an estimate."
    )


def test_a_rise_in_rates_is_named(town):
    publish_schedule("water", {**WATER, "charges": [{**BASE, "price": "23"}, USE]}, since="2026-02-01")
    page = why(town, two_bills(town, town.home()))
    assert causes(page)["Rates"] == ("Our rates changed between these bills.", "+$3.00")


def test_a_larger_discount_is_a_cause_of_its_own(town):
    home = town.home()
    assist(home, 4, date(2026, 1, 1), through=date(2026, 1, 31))
    assist(home, 10, FEBRUARY)
    found = causes(why(town, two_bills(town, home)))
    assert found["Assistance"] == ("Your discount is $10.00, against $4.00 before.", "−$6.00")
    assert found["Other causes"] == ("Nothing else changed.", "$0.00")


def test_changed_terms_are_listed_with_their_old_and_new_values(town):
    inputs = [
        {"name": "rent", "label": "Meter rent", "unit": "$", "default": 2},
        {"name": "pool", "label": "Has a pool", "kind": "boolean", "default": False},
        {"name": "allowed", "label": "Allowance", "unit": "gal", "optional": True},
        {"name": "people", "label": "People", "kind": "integer", "default": 2},
        {"name": "sort", "label": "Class", "kind": "choice", "choices": ["town_house", "small_shop"]},
    ]
    rent = {"code": "rent", "kind": "fixed", "label": "Rent", "price": "rent"}
    publish_schedule("rented", {**WATER, "inputs": WATER["inputs"] + inputs, "charges": [BASE, USE, rent]})
    home = town.home("rented", sort="town_house")
    changes = {"rent": "9", "pool": True, "allowed": "1500", "people": 3, "sort": "small_shop"}
    set_terms(home, changes, effective_from=FEBRUARY, reason="Rebuilt")
    assert causes(why(town, two_bills(town, home)))["Other causes"] == (
        "Meter rent: $2 → $9. Has a pool: no → yes. Allowance: – → 1,500 gallons. People: 2 → 3. "
        "Class: Town house → Small shop.",
        "+$7.00",
    )


def test_a_move_to_another_schedule_is_put_down_to_other_causes(town):
    home = town.home()
    town.bill(2, home)
    home.schedule = publish_schedule("rural", {**WATER, "charges": [{**BASE, "price": "32"}, USE]})
    home.save()
    town.bill(3, home)
    assert causes(why(town, home))["Other causes"] == ("The season, the schedule or rounding.", "+$12.00")


def test_a_service_without_a_meter_has_no_use_among_its_causes(town):
    home = town.home()
    trash = town.add_trash(home)
    two_bills(town, home)
    assert [cause.name for cause in causes_of(*live_bills(trash))] == ["Days billed", "Rates", "Other causes"]


def test_a_bill_can_be_compared_with_the_one_a_year_before(town):
    home = town.home(start="2025-01-01")
    town.on("02-02")
    readings = {date(2025, month, 1): 10 * month for month in range(2, 13)}
    add_reads(home.meter, {**readings, "2026-01-01": 130, "2026-02-01": 146})
    bill_through("2026-02-01")
    last = why(town, home)
    year = why(town, home, against="year")
    assert (last.texts(".//a[@aria-current]"), last.figures["Difference"]) == (["The bill before"], "+$30.00")
    assert (year.texts(".//a[@aria-current]"), year.figures["Difference"]) == (["A year before"], "−$20.00")
    assert year.figures["Jan 1 – Feb 1, 2025"] == "$120.00"


def test_in_the_first_year_only_the_bill_before_can_be_compared(town):
    page = why(town, two_bills(town, town.home()), against="year")
    assert page.figures["Difference"] == "−$15.00" and "A year before" not in page.links


def test_a_first_bill_has_nothing_to_compare_with(town):
    home = two_bills(town, town.home())
    assert "Nothing to compare with yet" in why(town, home, live_bills(home)[0]).text


def test_the_reversal_of_a_bill_is_not_compared(town):
    home = two_bills(town, town.home())
    add_reads(home.meter, {"2026-03-01": 50}, correct=True)
    rebill_stale(town.today)
    assert "Nothing to compare with yet" in why(town, home, Bill.objects.get(status="reversal")).text
