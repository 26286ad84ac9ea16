"""A clerk enters a rate sheet, and then next year's rates, in Chromium."""

from datetime import date

import pytest
from playwright.sync_api import expect

from billing.roles import TARIFF_ADMIN, create_roles
from tariffs.catalog import published_versions
from tariffs.engine import price
from tariffs.models import Schedule, TariffVersion
from tariffs.services import load_shipped
from tests.billing.rates.sheets import BASE, SHOPS, Analyst, customer, february, newest, url
from tests.browser.test_journeys import follow, press
from tests.factories import make_staff
from tests.logins import sign_in_page


@pytest.fixture
def loads(page):
    """The pages loaded, from the list of rates on."""
    create_roles("default")
    sign_in_page(page, make_staff(TARIFF_ADMIN))
    page.wait_for_load_state()
    loaded = []
    page.on(
        "request",
        lambda request: (
            request.is_navigation_request() and not request.redirected_from and loaded.append(request.url)
        ),
    )
    return loaded


def fill(page, answers):
    for label, answer in answers.items():
        page.get_by_label(label, exact=True).fill(answer)


def total(code, start, **inputs):
    versions = published_versions()[Schedule.objects.get(code=code).pk]
    return str(price(versions, start, start.replace(day=31), inputs).total)


def test_a_towns_rate_sheet_is_entered_and_published_in_six_loads(page, loads):
    page.goto("/admin/tariffs/tariffversion/")
    follow(page, "Enter a rate sheet")
    fill(page, {"Name of these rates": "Town", "The rates apply from": "2030-01-01"})
    fill(page, {"Water base charge": "$28.50", "Water included in it": "2,000"})
    page.get_by_role("button", name="Add a tier").first.click()
    expect(page.get_by_label("Water prices, row 4: Up to")).to_be_focused()
    fill(
        page,
        {
            "Water prices, row 1: Up to": "10,000 gallons",
            "Water prices, row 1: Price per 1,000 gallons": "$4.25",
            "Water prices, row 2: Price per 1,000 gallons": "$5.75",
        },
    )
    expect(page.locator("#samples")).to_contain_text("$74.00")
    expect(page.get_by_label("Water prices, row 1: Summer price")).to_be_hidden()
    for section in ("Sewer", "Outside town", "Trash and other flat charges"):
        page.locator("summary").get_by_text(section, exact=True).click()
    page.get_by_label("Sewer is billed on").select_option(label="The winter average")
    fill(page, {"Sewer base charge": "$22", "Sewer prices, row 1: Price per 1,000 gallons": "$3.10"})
    fill(page, {"Customers outside town pay": "1.5"})
    fill(page, {"Flat charges, row 1: Name": "Trash", "Flat charges, row 1: Price": "$18"})
    fill(page, {"Due on this day of the month": "15", "Late penalty": "10%"})
    expect(page.locator("#samples")).to_contain_text("$151.20")
    press(page, "Save and review")
    press(page, "Publish")
    assert len(loads) <= 6
    assert total("town", date(2030, 1, 1), usage=12000, winter_average=5000, outside_town=True) == "166.50"


def test_seven_figures_change_in_six_loads(page, loads):
    load_shipped()
    page.goto("/admin/tariffs/tariffversion/")
    follow(page, "Retail water service from")
    follow(page, "Change the rates")
    fill(page, {"The rates apply from": "2030-01-01"})
    figures = {
        "Monthly service charge: Meter size: 5/8 inch": "$35.48",
        "own meter: Tier 1": "$5.41",
        "own meter: Tier 2": "7.44",
        "own meter: Tier 3": "9.83",
        "Multi-family building: Price": "7.65",
        "All other water use": "7.62",
        "Recycled water: Price": "5.93",
    }
    for label, figure in figures.items():
        page.get_by_label(label).fill(figure)
    expect(page.get_by_role("row", name="All other water use")).to_contain_text("+8.5%")
    press(page, "Save and review")
    expect(page.locator("form.panel table").first.locator("tbody tr")).to_have_count(7)
    press(page, "Publish")
    assert len(loads) <= 6
    fire_line = {"service_type": "fire", "meter_size": "6", "cycle_months": 1, "usage_ccf": 10}
    assert total("retail", date(2030, 1, 1), **fire_line) == "408.07"


def test_zones_get_columns_as_they_are_typed_and_a_removed_class_is_asked_about(page, loads, client):
    Analyst(client).enter(BASE | SHOPS)
    shop = customer(1000, customer_class="Shops")
    page.goto(url(newest(), "guide"))
    fill(page, {"The rates apply from": "2026-02-01"})
    page.locator("summary").get_by_text("Pressure zones").click()
    page.get_by_label("Zones, row 1: Zone").press_sequentially("Hill Top", delay=120)
    page.get_by_label("Water prices, row 1: Price in Hill Top").first.fill("6")
    expect(page.get_by_label("Zones, row 1: Zone")).to_have_value("Hill Top")
    expect(page.locator("#samples")).to_contain_text("Hill Top $62.00 $86.00 $122.00", use_inner_text=True)
    page.get_by_role("button", name="Remove this class").last.click()
    expect(page.get_by_text("Water: Shops")).to_have_count(0)
    press(page, "Save and review")
    page.get_by_label("Bill them as Homes").check()
    press(page, "Save and try again")
    press(page, "Publish")
    assert february(shop) == ["54.00"]


def test_back_updates_the_draft_and_a_new_visit_makes_another(page, loads, client):
    Analyst(client).enter(BASE)
    prices = url(newest(), "prices")
    drafts = TariffVersion.objects.filter(status="draft").order_by("pk")
    for arrive, year in (
        (lambda: page.goto(prices), 2040),
        (page.go_back, 2041),
        (lambda: page.goto(prices), 2042),
    ):
        arrive()
        fill(page, {"The rates apply from": f"{year}-01-01"})
        press(page, "Save and review")
    assert [draft.effective_from.year for draft in drafts] == [2041, 2042]


def test_a_class_is_copied_with_its_figures(page, loads, client):
    Analyst(client).enter(BASE | SHOPS)
    page.goto(url(newest(), "guide"))
    page.get_by_role("button", name="Copy these figures").last.click()
    expect(page.get_by_label("Class of customer").last).to_be_focused()
    page.keyboard.type("Schools")
    expect(page.locator("#samples")).to_contain_text("Schools $94.04 $122.12 $164.24", use_inner_text=True)
