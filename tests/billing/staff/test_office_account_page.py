"""What an account's page in the office shows of its services, bills, notes and history."""

from decimal import Decimal

import pytest

from billing.models import AuditEvent, EarlierSchedule, Meter, Note, Premises
from billing.services.customers.terms import set_terms
from billing.services.records.moves import exchange_meter, move_out
from tests.billing.by_hand import bare_service, on
from tests.billing.scenario import pay
from tests.billing.staff.front_desk import (
    FLATS,
    SEWER,
    account_page,
    billed_monthly,
    read_monthly,
    too_long,
)
from tests.factories import add_reads, live_bills, make_account, make_service
from tests.tariffs.publishing import publish_schedule


def reads_on(page):
    return [row[:3] for row in page.table]


def test_why_the_bill_changed_is_asked_of_the_latest_bill(desk):
    service = billed_monthly(0, 10, 20)
    latest = live_bills(service)[-1]
    assert desk.open(account_page(service)).link("Why did the bill change?") == f"/bills/{latest.pk}/why/"


@pytest.mark.parametrize("part", ["", "bills/", "ledger/"])
def test_only_the_bills_behind_a_corrected_read_are_marked_stale(desk, part):
    service = billed_monthly(0, 10, 20, 30)
    add_reads(service.meter, {"2026-03-01": 21}, correct=True)
    rows = desk.open(account_page(service) + part).rows()
    assert ["Stale" in row for row in rows if "Water" in row and "$70.00" in row] == [True, True, False]


def test_a_note_is_added_under_its_authors_name(desk, town):
    page = desk.send(account_page(town.home()), text="Dog in the yard")
    assert page.said == ["The note was added."]
    assert page.card("Notes").rows() == [f"Dog in the yard {town.clerk} · Apr 10, 2026, 12:00"]


def test_a_note_holds_5000_characters(desk, town):
    url = account_page(town.home())
    assert desk.send(url, text="x" * 5001).errors == {"text": too_long(5000)}
    assert desk.send(url, text="x" * 5000).said == ["The note was added."]


def test_the_six_latest_notes_show_and_the_rest_are_a_link_away(desk, town):
    service = town.home()
    for text in "ABCDEFG":
        Note.objects.create(account=service.account, text=text)
    page = desk.open(account_page(service))
    assert page.card("Notes").marked("prose") == list("GFEDCB")
    assert desk.open(page.link("All notes")).marked("prose") == list("GFEDCBA")


def test_the_history_leaves_out_what_the_ledger_shows(desk, town):
    service = town.home()
    AuditEvent.objects.create(account=service.account, action="terms.changed", description="Resized.")
    AuditEvent.objects.create(account=service.account, action="payment.recorded", description="Paid.")
    page = desk.open(account_page(service))
    assert page.card("History").marked("prose") == ["Resized."]
    assert desk.open(page.link("All history")).marked("prose") == ["Paid.", "Resized."]


def test_the_ten_latest_entries_show_with_the_balance_after_each(desk, town):
    service = town.home()
    for dollars in range(1, 12):
        pay(service, dollars, "2026-04-01", f"P{dollars}")
    amounts = desk.open(account_page(service)).card("Bills and payments").marked("num")
    assert len(amounts) == 10
    assert (amounts[0], amounts[-1]) == ("−$11.00 balance −$66.00", "−$2.00 balance −$3.00")


def test_running_services_come_before_ended_ones_six_to_a_page(desk):
    account = make_account()
    ended = bare_service(account, address="1 Old Road", end=on("02-01"))
    for number in range(1, 7):
        bare_service(account, address=f"{number} New Road")
    first = desk.open(account_page(ended))
    second = desk.open(account_page(ended), page=2)
    assert (first.text.count("New Road"), first.text.count("Old Road")) == (6, 0)
    assert (second.text.count("New Road"), second.text.count("Old Road")) == (0, 1)


def test_the_mailing_address_is_spelled_out_only_when_it_is_not_the_services(desk, town):
    service = town.home()
    assert "Mail goes to The service address" in desk.open(account_page(service)).text
    service.account.address = "PO Box 7"
    service.account.save()
    assert "Mail goes to PO Box 7" in desk.open(account_page(service)).text


def test_an_owner_of_many_places_has_the_first_200_listed(desk):
    owner = make_account()
    Premises.objects.bulk_create(Premises(street=f"Lot {number:03}", owner=owner) for number in range(1, 202))
    listed = desk.open(f"/staff/accounts/{owner.pk}/").card("Owner of").rows()
    assert (listed[0], listed[-1]) == ("Lot 001", "Lot 200")


@pytest.mark.parametrize(("today", "units"), [("04-09", 3), ("04-10", 4)])
def test_a_service_shows_the_terms_in_force_today(desk, town, today, units):
    publish_schedule("flats", FLATS)
    service = town.home("flats", units=2)
    set_terms(service, {"units": 3}, effective_from=on("01-01"), reason="Miscounted")
    set_terms(service, {"units": 4}, effective_from=on("04-10"), reason="Built on")
    town.on(today)
    assert f"Dwelling units: {units} " in desk.open(account_page(service)).text


def test_a_service_yet_to_begin_shows_its_first_terms_even_those_that_no_rate_names(desk):
    publish_schedule("flats", FLATS)
    service = make_service("flats", start="2026-06-01", pool=True, cycle_months=2)
    text = desk.open(account_page(service)).text
    assert "Has a pool: Yes" in text
    assert "Cycle months: 2" in text


def test_earlier_schedules_are_listed_latest_first(desk, town):
    service = town.home()
    for code, until in (("old", "02-01"), ("older", "01-15"), ("recent", "03-01")):
        EarlierSchedule.objects.create(
            service=service, schedule=publish_schedule(code, None), until=on(until)
        )
    listed = "On Recent until Mar 1, 2026 On Old until Feb 1, 2026 On Older until Jan 15, 2026"
    assert listed in desk.open(account_page(service)).text


@pytest.mark.parametrize(("kind", "offered"), [("potable", False), ("fire", True)])
def test_fire_records_are_offered_only_for_a_fire_line(desk, kind, offered):
    page = desk.open(account_page(make_service(service_type=kind)))
    assert ("Contract and fire records" in page.text) == offered


@pytest.mark.parametrize(("schedule", "offered"), [("water", False), ("sewer", True)])
def test_the_average_can_be_set_only_where_the_rates_use_one(desk, town, schedule, offered):
    publish_schedule("sewer", SEWER)
    assert ("Set the average use" in desk.open(account_page(town.home(schedule))).text) == offered


def test_a_meter_shows_its_four_latest_reads_each_with_its_use(desk, town):
    town.on("06-10")
    service = read_monthly(0, 1, 3, 6, 10, 15)
    add_reads(service.meter, {"2026-06-01": 16}, correct=True)
    assert reads_on(desk.open(account_page(service))) == [
        ["Jun 1, 2026", "16", "6"],
        ["May 1, 2026", "10", "4"],
        ["Apr 1, 2026", "6", "3"],
        ["Mar 1, 2026", "3", "2"],
    ]


def test_after_an_exchange_only_the_new_meter_shows(desk, town):
    service = read_monthly(0, 10)
    readings = {"last_reading": Decimal(12), "first_reading": Decimal(0)}
    exchange_meter(service.installations.get(), Meter(number="NEW"), on("02-20"), **readings, **town.now)
    assert desk.open(account_page(service)).texts(".//h4") == ["Meter NEW"]


def test_a_former_customers_page_has_no_reads_from_after_they_left(desk, town):
    service = read_monthly(0, 10)
    move_out(service, on("02-01"), {}, **town.now)
    add_reads(service.meter, {"2026-03-01": 25})
    page = desk.open(account_page(service))
    assert reads_on(page) == [["Feb 1, 2026", "10", "10"], ["Jan 1, 2026", "0", ""]]
