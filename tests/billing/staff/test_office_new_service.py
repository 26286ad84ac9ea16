"""The form that opens a new customer's service, or adds one to an account."""

import pytest

from billing.models import Account, BillingCycle, PressureZone, Service, TaxJurisdiction
from billing.models.fees import Fee
from billing.services.customers.terms import terms_on
from tests.billing.by_hand import bare_service, on
from tests.billing.owing.town import WATER
from tests.billing.staff.front_desk import FLATS, REQUIRED, account_page
from tests.factories import make_account
from tests.pages import Page
from tests.tariffs.publishing import publish_schedule

NEW = "/staff/accounts/new/"
ANN = {"name": "Ann", "address": "5 Elm St", "meter": "M-1", "first_reading": "0"}
PLACES = ["cycle", "pressure_zone", "tax_jurisdiction"]
NO_METER = ["Give the meter's number and its first reading, or choose a meter to share."]
DINER = {
    **FLATS,
    "inputs": [
        *FLATS["inputs"],
        {"name": "trade", "kind": "choice", "choices": ["shop", "diner"], "default": "shop"},
        {"name": "seats", "kind": "integer", "when": "trade == 'diner'"},
    ],
}


def new(schedule="water"):
    return f"{NEW}?schedule={schedule}"


def further(service, schedule="water"):
    return f"{account_page(service)}services/new/?schedule={schedule}"


def newest():
    return Service.objects.latest("pk")


def group(page, title):
    return page.find(
        f".//*[@class='group'][legend='{title}' or summary='{title}']//*[not(@type='hidden')]/@name"
    )


def billed_in(unit, *inputs):
    return {**WATER, "inputs": [*inputs, {"name": "ccf", "measure": "use", "params": {"unit": unit}}]}


def add_places():
    cycle = BillingCycle.objects.create(name="North")
    zone = PressureZone.objects.create(name="Hill")
    city = TaxJurisdiction.objects.create(name="City")
    return cycle, zone, city


def test_the_schedule_is_chosen_first_from_those_that_are_published(desk):
    publish_schedule("unpriced", None)
    page = desk.open(NEW)
    assert (page.heading, page.rows()) == ("New customer", ["Trash", "Water"])


@pytest.mark.usefixtures("clerk")
def test_a_utility_with_one_schedule_is_not_asked_which(client):
    assert Page(client.get(NEW)).rows()[0].startswith("No rates of your own are published yet.")
    publish_schedule("water", WATER)
    assert "meter" in Page(client.get(NEW)).boxes


def test_a_new_customer_needs_a_name_an_address_and_a_meter_with_its_reading(desk):
    page = desk.open(new())
    assert page.link("Cancel") == "/staff/"
    assert desk.send(page).errors == dict.fromkeys(ANN, REQUIRED)
    opened = desk.send(page, **ANN)
    service = newest()
    assert (opened.url, opened.said) == (account_page(service), [f"Service {service.number} is open."])
    assert (service.account.name, service.address, service.start) == ("Ann", "5 Elm St", on("04-10"))
    meter = service.installations.get().meter
    assert (meter.number, meter.unit, meter.multiplier, meter.reads.get().reading) == ("M-1", "ccf", 1, 0)


def test_the_service_and_the_mail_each_have_an_address_in_parts(desk):
    place = {"address_city": "Salem", "address_state": "OR", "address_zip": "97301"}
    mail = {"mailing_address": "PO Box 7", "mailing_address_city": "Bend", "mailing_address_state": "OR"}
    desk.send(new(), **ANN, **place, **mail)
    assert (newest().address, newest().account.address) == ("5 Elm St, Salem, OR 97301", "PO Box 7, Bend, OR")


def test_the_less_usual_fields_are_folded_away_until_one_is_wrong(desk):
    page = desk.open(new())
    assert page.texts(".//legend") == ["Customer", "Place", "Meter"]
    assert page.texts(".//details[not(@open)]/summary") == [
        "Mail goes to another address",
        "Less usual details",
    ]
    refused = desk.send(page, **ANN, multiplier="ten")
    assert refused.texts(".//details[@open]/summary") == ["Less usual details"]


def test_cycles_zones_and_jurisdictions_are_asked_only_where_there_are_some_and_may_stay_empty(desk):
    assert not set(PLACES) & set(desk.open(new()).boxes)
    add_places()
    page = desk.open(new())
    assert group(page, "Place")[-3:] == PLACES
    desk.send(page, **ANN)
    assert [getattr(newest(), name) for name in PLACES] == [None, None, None]


def test_the_chosen_cycle_zone_and_jurisdiction_are_kept(desk):
    places = add_places()
    desk.send(new(), **ANN, **{name: place.pk for name, place in zip(PLACES, places, strict=True)})
    assert tuple(getattr(newest(), name) for name in PLACES) == places


def test_the_zone_is_needed_where_the_rates_go_by_elevation(desk):
    publish_schedule("hills", billed_in("ccf", {"name": "elevation_designator", "kind": "integer"}))
    assert "pressure_zone" not in desk.open(new("hills")).boxes
    add_places()
    assert desk.send(new("hills"), **ANN).errors == {"pressure_zone": REQUIRED}


@pytest.mark.parametrize(("checked", "balance"), [(False, 0), (True, 35)])
def test_a_connection_fee_in_use_is_offered_and_charged_if_checked(desk, town, checked, balance):
    fee = Fee.objects.create(name="Tap", amount=35, occasion="connection")
    Fee.objects.create(name="Old tap", amount=20, occasion="connection", in_use=False)
    Fee.objects.create(name="Lid", amount=10)
    page = desk.open(new())
    assert page.texts(".//label[input/@name='fees']") == ["Tap, $35.00"]
    desk.send(page, **ANN, fees=[fee.pk] if checked else [])
    assert town.balance(newest()) == balance


def test_terms_that_the_rates_need_are_set_apart_from_those_with_a_usual_value(desk):
    publish_schedule("diners", DINER)
    page = desk.open(new("diners"))
    assert group(page, "What the rates need") == ["term_units", "term_seats"]
    assert group(page, "Less usual details") == ["multiplier", "term_pool", "term_trade"]


def test_a_term_is_needed_always_or_only_for_such_a_service(desk):
    publish_schedule("diners", DINER)
    page = desk.open(new("diners"))
    assert desk.send(page, **ANN).errors == {"term_units": REQUIRED}
    refused = desk.send(page, **ANN, term_units="2", term_trade="diner")
    assert refused.errors == {"term_seats": ["The rates need this for such a service."]}
    desk.send(refused, term_seats="40")
    assert terms_on(newest(), on("04-10")) == {"units": 2, "trade": "diner", "seats": 40}


def test_the_meters_unit_starts_as_the_one_in_which_the_latest_rates_bill_use(desk):
    allowance = {"name": "allowance", "unit": "gal", "default": "0"}
    publish_schedule("water", billed_in("cf"), since="2025-01-01")
    publish_schedule("water", billed_in("kgal", allowance), since="2026-01-01")
    assert desk.open(new()).values["unit"] == "kgal"


def test_a_service_that_is_billed_by_its_highest_day_is_asked_for_a_meter(desk):
    peak = {"name": "ccf", "measure": "peak_day", "params": {"unit": "ccf"}}
    publish_schedule("peaks", {**WATER, "inputs": [peak]})
    assert "meter" in desk.open(new("peaks")).boxes


def test_a_service_that_is_not_billed_by_use_is_opened_with_no_meter(desk):
    publish_schedule("carts", {**FLATS, "charges": FLATS["charges"][:1]})
    page = desk.open(new("carts"))
    assert not {"meter", "first_reading", "unit", "multiplier"} & set(page.boxes)
    desk.send(page, name="Ann", address="5 Elm St", term_units="1")
    assert (newest().schedule.code, newest().installations.count()) == ("carts", 0)


def test_opening_a_service_warns_of_a_customer_who_is_still_there(desk):
    bare_service(make_account(name="Stan", number="A-5"), address="5 Elm St")
    asked = desk.send(new(), **ANN)
    assert asked.refusal.startswith("5 Elm St already has a customer: Stan, account A-5.")
    assert Account.objects.count() == 1
    assert desk.confirm(asked).heading == ANN["name"]


def test_a_further_service_starts_at_the_accounts_one_place(desk, town):
    home = town.home(account=make_account(address="5 Elm St, Salem, OR 97301"))
    page = desk.open(further(home, "trash"))
    assert (page.heading, page.link("Cancel")) == ("Add a service", account_page(home))
    assert "name" not in page.boxes
    assert (page.values["address"], page.values["address_city"]) == ("5 Elm St", "Salem")
    desk.send(page)
    added = newest()
    assert (added.schedule.code, added.account, added.premises) == ("trash", home.account, home.premises)


def test_no_address_is_guessed_for_an_account_with_two_places(desk, town):
    home = town.home()
    town.other_place(home.account, "01-01")
    assert not desk.open(further(home)).values.get("address")


def test_a_further_service_can_be_billed_on_a_meter_that_the_account_has(desk, town):
    publish_schedule("sewer", WATER)
    home = town.home(dials=5)
    desk.send(further(home, "sewer"), shares=home.meter.number, start="2026-01-01")
    placed = newest().installations.get()
    assert (placed.meter, placed.role, placed.meter.dials) == (home.meter, "shared", 5)


@pytest.mark.parametrize("sent", [{"meter": "M-2"}, {"first_reading": "0"}])
def test_a_further_meter_needs_both_its_number_and_its_reading(desk, town, sent):
    home = town.home()
    refused = desk.send(further(home), **sent)
    assert refused.errors == {"__all__": NO_METER}
    desk.send(refused, meter="M-2", first_reading="0")
    assert newest().installations.get().meter.number == "M-2"
