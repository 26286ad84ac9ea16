"""Changing a service's terms, schedule, meters and average use in the office."""

from decimal import Decimal

import pytest

from billing.services.customers.terms import set_terms, terms_on
from tests.billing.by_hand import bare_service, on
from tests.billing.staff.front_desk import FLATS, REQUIRED, SEWER, Desk, billed_monthly
from tests.factories import make_account
from tests.tariffs.publishing import publish_schedule

CHANGED = ["The terms were changed."]
AVERAGE_SAVED = "The average is saved."


@pytest.fixture
def flats(town):
    """Two units from January 1, and three from March 1."""
    publish_schedule("flats", FLATS)
    service = town.home("flats", account=make_account(address="5 Elm St"), units=2)
    set_terms(service, {"units": 3}, effective_from=on("03-01"), reason="Built on")
    return service


@pytest.fixture
def sewer(town):
    publish_schedule("sewer", SEWER)
    return town.home("sewer")


def page_of(service, part):
    return f"/staff/services/{service.pk}/{part}/"


def test_the_terms_page_starts_from_todays_terms_and_lists_those_that_stand(desk, flats):
    set_terms(flats, {"units": 4}, effective_from=on("03-01"), reason="Miscounted")
    page = desk.open(page_of(flats, "terms"))
    assert page.heading == "Terms of 5 Elm St"
    assert (page.values["effective_from"], page.values["term_units"]) == ("2026-04-10", "4")
    assert page.texts(".//section") == [
        "From Mar 1, 2026 Dwelling units 4",
        "From Jan 1, 2026 Dwelling units 2",
    ]


def test_a_backdated_change_carries_only_the_term_that_was_edited(desk, flats):
    page = desk.send(page_of(flats, "terms"), effective_from="2026-02-01", term_pool="true", reason="Dug")
    assert page.said == CHANGED
    assert terms_on(flats, on("02-01")) == {"units": 2, "pool": True}


def test_with_no_edit_todays_terms_apply_from_the_earlier_date(desk, flats):
    assert (
        desk.send(page_of(flats, "terms"), effective_from="2026-02-01", reason="Built sooner").said == CHANGED
    )
    assert terms_on(flats, on("02-01")) == {"units": 3}


def test_terms_that_change_nothing_are_refused(desk, flats):
    refused = desk.send(page_of(flats, "terms"), effective_from="2026-03-01", reason="Again")
    assert refused.errors == {"__all__": ["Those are the terms of that date already."]}


def test_emptying_a_term_removes_it(desk, flats):
    set_terms(flats, {"pool": True}, effective_from=on("03-01"), reason="Dug")
    desk.send(page_of(flats, "terms"), term_pool="", reason="Filled in")
    assert terms_on(flats, on("04-10")) == {"units": 3}


def test_a_schedule_is_chosen_and_then_changed_with_the_terms_that_it_needs(desk, town):
    publish_schedule("flats", FLATS)
    service = town.home()
    choice = desk.open(page_of(service, "schedule"))
    assert choice.rows() == ["Flats", "Trash", "Water"]
    page = desk.open(choice.url + choice.link("Flats"))
    assert desk.send(page, term_units="2", reason="Divided").said == ["The schedule was changed."]
    service.refresh_from_db()
    assert [terms_on(service, on(day)) for day in ("04-09", "04-10")] == [{}, {"units": 2}]
    assert service.schedule.code == "flats"


def test_a_billed_services_new_schedule_starts_where_its_last_bill_ended(desk):
    page = desk.open(page_of(billed_monthly(0, 10, 20), "schedule"), schedule="trash")
    assert page.values["effective_from"] == "2026-03-01"


def test_a_deduct_meter_starts_today_at_zero_in_the_main_meters_unit(desk, town):
    service = town.home(unit="kgal")
    assert desk.send(page_of(service, "deduct"), number="GARDEN").said == ["The meter's use is now deducted."]
    placed = service.installations.get(role="deduct")
    assert (placed.start, placed.meter.unit, placed.meter.reads.get().reading) == (on("04-10"), "kgal", 0)


def test_nothing_is_deducted_from_a_service_with_no_meter(desk):
    refused = desk.send(page_of(bare_service(), "deduct"), number="GARDEN")
    assert refused.errors == {"__all__": ["This service has no meter to deduct from."]}


@pytest.mark.parametrize(("today", "season_end"), [("01-31", "2025-02-01"), ("02-01", "2026-02-01")])
def test_the_average_is_offered_for_the_last_season_that_is_over(town, sewer, today, season_end):
    page = Desk(town, today).open(page_of(sewer, "average"))
    assert page.values["season_end"] == season_end
    assert f"For service {sewer.number}, Sewer." in page.text


def test_the_page_says_so_when_the_schedule_bills_on_no_average(desk, town):
    assert "This service's schedule bills on no average." in desk.open(page_of(town.home(), "average")).text


def test_an_average_is_set_shown_and_emptied_again(desk, sewer):
    url = page_of(sewer, "average")
    assert desk.send(url, gallons="4500").errors == {"reason": REQUIRED}
    assert desk.send(url, gallons="4500", reason="Away").said == [AVERAGE_SAVED]
    assert "Jan 1, 2026 to Jan 31, 2026 (set to 4500 gallons)" in desk.open(url).text
    assert desk.send(url, reason="Back").said == [AVERAGE_SAVED]
    assert not sewer.average_overrides.exists()


def test_a_new_average_calls_for_a_rebill_of_the_bills_issued_on_the_old_one(desk):
    publish_schedule("sewer", SEWER)
    page = desk.send(
        page_of(billed_monthly(0, 10, 20, schedule="sewer"), "average"), gallons="1", reason="Away"
    )
    assert page.said == [f"{AVERAGE_SAVED} Rebill the bills that were issued on the old one."]


@pytest.mark.parametrize(
    ("accepted", "refused"), [("0", "-0.01"), ("0.01", "0.001"), ("9999999999.99", "10000000000")]
)
def test_an_average_is_from_zero_up_in_hundredths_and_ten_digits(desk, sewer, accepted, refused):
    page = desk.open(page_of(sewer, "average"))
    assert list(desk.send(page, gallons=refused, reason="Away").errors) == ["gallons"]
    desk.send(page, gallons=accepted, reason="Away")
    assert sewer.average_overrides.get().gallons == Decimal(accepted)
