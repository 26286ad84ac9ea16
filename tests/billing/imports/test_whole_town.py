"""Importing unmetered and shared services, places, schedule changes and an earlier system's bills."""

from datetime import date

import pytest

from billing.documents.loading import load_records
from billing.models import Account, ImportedBill, LedgerEntry, Meter, Premises, Service, Statement
from billing.services.common.staleness import marked_bills
from tariffs.services import load_file, publish
from tests.billing.scenario import open_exceptions, open_kinds, periods_of, rebill_stale
from tests.billing.whole_town import (
    GALLONS,
    fixed,
    make_home,
    monthly,
    per_thousand,
    publish_town,
    winter_sewer,
)
from tests.factories import add_reads, bill_through, live_bills, make_customer, totals

HEADING = "account,name,address,start,service,schedule,meter,unit,meter_role"
WATER = "1,Ana,5 Oak St,2026-01-01,W,water,M1,gal,"
PAST = """service,start,end,usage,total
1-water,2025-10-01,2025-11-01,3100,22.40
1-water,2025-11-01,2026-01-01,6100,34.40"""
OWRS = b"""
metadata: {effective_date: 2020-01-01, utility_name: Odd Names, bill_frequency: monthly}
rate_structure:
  HOME:
    by_month: {depends_on: month, values: {1: 10, 2: 20}}
    by_zone: {depends_on: pressure_zone, values: {High: 300, Low: 100}}
    by_unit: {depends_on: unit, values: {flat: 1000, house: 2000}}
    bill: by_month + by_zone + by_unit + percent + usage_ccf
"""


@pytest.fixture(autouse=True)
def rates(db):
    publish_town(
        shops={"inputs": [GALLONS, {"name": "stalls"}], "charges": [fixed("50 * stalls"), per_thousand("5")]}
    )


def file(*rows, more=""):
    return "\n".join([HEADING + more, *rows])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("S,sewer,M1,gal,", "set meter_role to shared"),
        ("S,sewer,M7,gal,shared", "M7 is no service's own meter"),
        ("S,sewer,,,shared", "needs the meter's number"),
        ("S,sewer,,,", "its schedule bills by use"),
        ("S,sewer,M1,gal,both", "not shared or deduct"),
        ("W,water,M1,gal,deduct", "meter_role"),
    ],
)
def test_a_meter_in_the_wrong_role_is_refused(load, row, cause):
    load("services", file(WATER))
    assert cause in load.refusal("services", file(f"1,Ana,5 Oak St,2026-01-01,{row}"))
    assert Service.objects.count() == 1


def test_a_whole_place_imports_once_with_its_address_and_owner(load):
    place = ",Apt 2,Amherst,Massachusetts,1002,9,Lee,yes"
    rows = [WATER, "1,Ana,5 Oak St,2026-01-01,S,sewer,M1,,Shared", "1,Ana,5 Oak St,2026-01-01,T,trash,,,"]
    content = file(
        *(row + place for row in rows), more=",apt,city,state,zip,owner_account,owner_name,reverts_to_owner"
    )
    load("services", content)
    assert "3 unchanged" in load("services", content)
    premises = Premises.objects.get()
    assert premises.postal_address == ("5 Oak St", "Apt 2", "Amherst", "MA", "01002")
    assert (premises.owner.name, premises.reverts_to_owner, premises.services.count()) == ("Lee", True, 3)
    assert Account.objects.get(number="1").postal_address.zip_code == "01002"


def test_adding_the_town_to_a_stored_street_keeps_the_place(load):
    load("services", file(WATER))
    load("services", file(f"{WATER},Salem,OR,97301", more=",city,state,zip"))
    assert str(Premises.objects.get()) == Service.objects.get().address == "5 Oak St, Salem, OR 97301"


def test_a_second_customer_is_remarked_on(load):
    said = load("services", file(WATER, "2,Bo,5 OAK STREET,2026-01-01,T,trash,,,"))
    assert "already has another customer, as at 5 OAK STREET" in said


def test_schedule_from_dates_a_change_and_either_file_can_be_sent_again(load):
    first = file(WATER)
    change = file("1,Ana,5 Oak St,2026-01-01,W,shops,M1,gal,,2026-03-01,2", more=",schedule_from,stalls")
    load("services", first)
    add_reads(Meter.objects.get(), monthly(0, 1000, 2000, 3000))
    bill_through("2026-04-01")
    assert "--correct" in load.refusal("services", change)
    load("services", change, "--correct")
    rebill_stale("2026-05-01")
    for content in (first, change):
        assert "1 unchanged" in load("services", content)
    assert (totals(Service.objects.get()), marked_bills().count()) == (["14.00", "14.00", "105.00"], 0)


def test_a_new_service_can_come_with_its_change_of_schedule(load):
    change = "1,Ana,5 Oak St,2026-01-01,W,shops,M1,gal,,2026-02-01,"
    more = ",schedule_from,stalls"
    assert "stalls" in load.refusal("services", file(change, f"{WATER},,", more=more))
    load("services", file(f"{change}1", f"{WATER},,", more=more))
    add_reads(Meter.objects.get(), monthly(0, 1000, 2000))
    bill_through("2026-03-01")
    assert totals(Service.objects.get()) == ["14.00", "55.00"]


def test_owrs_inputs_named_like_ours_come_from_the_period_and_the_file(load):
    [loaded] = load_file(OWRS)
    publish(loaded.version)
    row = f"1,Ana,5 Oak St,2026-01-01,W,{loaded.version.schedule.code},M1,ccf,,High,house,4"
    load("services", file(row, more=",pressure_zone,term_unit,percent"))
    add_reads(Meter.objects.get(), monthly(0, 1, 2))
    bill_through("2026-03-01")
    assert totals(Service.objects.get()) == ["2315.00", "2325.00"]


def test_past_bills_stay_out_of_the_ledger_and_are_not_billed_again(load, client):
    home = make_home(start=date(2020, 1, 1))
    add_reads(home.meter, {"2025-10-01": 0, "2025-11-01": 3100, "2026-01-02": 9200, "2026-02-01": 14200})
    load("past_bills", PAST)
    assert "2 unchanged" in load("past_bills", PAST)
    assert not LedgerEntry.objects.exists()
    client.force_login(make_customer(home.account))
    assert "6,100" in client.get("/").text
    bill_through("2026-02-01")
    assert [periods_of(service) for service in home[:3]] == [["01-02 02-01"]] * 3
    [record] = load_records([Statement.objects.get()])
    assert {key: [use.usage for use in uses] for key, uses in record.history.items()} == {
        home.water.pk: [3100, 6100, 5000]
    }


def test_past_bills_give_the_first_estimate(load):
    home = make_home(start=date(2020, 1, 1))
    load("past_bills", PAST)
    add_reads(home.meter, {"2026-01-01": 9200})
    bill_through("2026-02-01", estimate=True)
    assert [(bill.usage, bill.estimated) for bill in live_bills(home.water)] == [(3100, True)]


@pytest.mark.parametrize("past", [PAST, "service,end,usage\n1-water,2026-01-01,3100"])
def test_past_bills_screen_the_first_bill_with_or_without_their_totals(load, past):
    home = make_home(start=date(2020, 1, 1))
    load("past_bills", past)
    add_reads(home.meter, monthly(0, 200000))
    bill_through("2026-02-01")
    assert open_kinds() == ["implausible"]


def test_the_read_on_which_the_earlier_system_stopped_must_be_given(load):
    home = make_home(start=date(2020, 1, 1))
    load("past_bills", PAST)
    add_reads(home.meter, {"2026-02-01": 14200, "2026-03-01": 15000})
    bill_through("2026-03-01")
    assert [(each.kind, each.date) for each in open_exceptions()] == [("missing_read", date(2026, 1, 1))]


def test_past_bills_that_come_late_change_the_winter_mean_by_a_rebill(load):
    publish_town(winter=winter_sewer(season_start="10-01", season_end="10-31"))
    home = make_home(sewer="winter", start=date(2020, 1, 1))
    add_reads(home.meter, monthly(9200, 14200))
    bill_through("2026-02-01")
    load("past_bills", PAST)
    assert [(change.old_cents, change.new_cents) for change in rebill_stale("2026-03-01").changes] == [
        (1600, 620)
    ]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1-water,2025-10-01,2025-11-01,9999,22.40", "--correct"),
        ("1-water,2025-10-15,2025-11-15,100,1", "overlaps"),
        ("1-water,2026-01-01,2026-02-01,100,1", "billed here from 2026-01-01"),
        ("1-water,2025-09-01,2025-08-01,100,1", "must end after"),
        ("1-water,2025-08-01,2025-09-01,,1", "needs its use"),
        ("1-water,2025-08-01,2025-09-01,5 kWh,1", "measures gallons"),
        ("1-water,2025-08-01,2095-09-01,5,1", "2095"),
        ("nobody,2025-08-01,2025-09-01,5,1", "nobody"),
    ],
)
def test_a_past_bill_that_cannot_be_is_refused(load, row, cause):
    home = make_home(start=date(2020, 1, 1))
    add_reads(home.meter, monthly(9200, 14200))
    load("past_bills", PAST)
    bill_through("2026-02-01")
    assert cause in load.refusal("past_bills", f"service,start,end,usage,total\n{row}")
    assert sorted(ImportedBill.objects.values_list("usage", flat=True)) == [3100, 6100]


def test_a_past_bill_is_corrected_and_converted_to_gallons(load):
    make_home(start=date(2020, 1, 1))
    load("past_bills", PAST)
    load("past_bills", "service,start,end,usage,unit\n1-water,2025-10-01,2025-11-01,4,CCF", "--correct")
    assert ImportedBill.objects.get(end="2025-11-01").usage == 2992
