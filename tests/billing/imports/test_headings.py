"""A column that could change a row's meaning is never ignored."""

import pytest

from billing.models import Account, Meter, Read, Service
from tariffs.services import load_shipped
from tests.factories import make_account

TERMS = "service,schedule,start,meter,unit,customer_class,meter_size,cycle_months"
HOME = "S1,retail,2024-01-01,M9,ccf,other,5/8,1"


@pytest.fixture(autouse=True)
def meter(db):
    load_shipped()
    return Meter.objects.create(number="M1", unit="ccf")


def readings():
    return list(Read.objects.order_by("date").values_list("reading", flat=True))


@pytest.mark.parametrize(
    "content",
    [
        "Meter,Date,Reading,Current Reading\nM1,2026-03-15,700,712",
        "Meter,Date,Previous Reading,Reading\nM1,2026-03-15,700,712",
        "Meter,Date,Reading (previous),Reading (current)\nM1,2026-03-15,700,712",
        "Meter,Date,Read Date,Reading\nM1,2026-04-02,2026-03-15,712",
    ],
)
def test_the_more_specific_heading_wins(load, content):
    load("reads", content)
    assert [(str(read.date), read.reading) for read in Read.objects.all()] == [("2026-03-15", 712)]


def test_two_headings_that_fit_alike_are_settled_by_position(load):
    content = "Meter,Date,Read,Read\nM1,2026-03-15,700,712"
    assert "#" in load.refusal("reads", content)
    load("reads", content, "--column", "#4=reading")
    assert readings() == [712]


def test_a_file_with_no_headings_is_read_by_position_and_keeps_its_first_row(load):
    content = "M1,2026-02-15,700\nM1,2026-03-15,712\n"
    assert "no headings" in load.refusal("reads", content)
    load("reads", content, "--column=#1=meter", "--column=#2=date", "--column=#3=reading")
    assert readings() == [700, 712]


@pytest.mark.parametrize("heading", ["Register Units", "Trouble Flag", "Record Kind", "Scale"])
def test_an_unused_column_that_may_matter_must_be_mapped_or_set_aside(load, heading):
    content = f"meter,date,reading,{heading}\nM1,2026-03-15,712,x"
    assert heading in load.refusal("reads", content) and not readings()
    load("reads", content, "--column", f"{heading}=")
    assert readings() == [712]


def test_an_empty_or_harmless_column_stops_nothing(load):
    load("reads", "meter,date,reading,Trouble Flag,Route\nM1,2026-03-15,712,,North")
    assert readings() == [712]


def test_itrons_cubic_feet_are_not_hundreds(load):
    load("reads", "Meter_ID,Read_Date,Read_Value,Read_Units\nM1,2026-03-15,900,CF_WAT")
    assert readings() == [9]


def test_a_multiplier_in_a_file_of_reads_must_be_the_meters(load):
    assert "is 1, not 10" in load.refusal("reads", "meter,date,reading,multiplier\nM1,2026-03-15,712,10")
    load("reads", "meter,date,reading,multiplier\nM1,2026-03-15,712,1.0")
    assert readings() == [712]


def test_names_and_addresses_in_pieces_are_joined(load):
    headings = "account,Last Name,First Name,House Number,Street Name"
    load("services", f"{headings},{TERMS}\n77,Example,Pat,12,Elm St,{HOME}")
    assert (Account.objects.get().name, Service.objects.get().address) == ("Pat Example", "12 Elm St")


def test_any_columns_can_be_joined_by_naming_one_column_for_both(load):
    load("services", f"account,N1,N2,{TERMS}\n77,Pat,Example,{HOME}", "--column=N1=name", "--column=N2=name")
    assert Account.objects.get().name == "Pat Example"


def test_a_closed_service_is_not_taken_for_an_open_one(load):
    assert "end date" in load.refusal("services", f"account,name,status,{TERMS}\n77,Pat,Inactive,{HOME}")


@pytest.mark.parametrize(("stored", "given"), [("000077", "77"), ("77", "0077")])
def test_an_account_that_differs_only_by_leading_zeros_is_questioned(load, stored, given):
    make_account(number=stored)
    content = f"account,name,{TERMS}\n{given},Pat,{HOME}"
    assert "leading zeros" in load.refusal("services", content)
    load("services", content, "--confirm-unusual")
    assert Account.objects.count() == 2


@pytest.mark.parametrize(
    "marker", ["NULL", "\\N", "0000-00-00", "00/00/00", "12/31/9999", "1/0/1900", "12/30/1899", "0", "N/A"]
)
def test_no_end_markers_leave_a_service_open(load, marker):
    load("services", f"account,name,end,{TERMS}\n77,Pat,{marker},{HOME}")
    assert Service.objects.get().end is None


def test_a_null_marker_is_no_email(load):
    load("services", f"account,name,email,{TERMS}\n77,Pat,NULL,{HOME}")
    assert Account.objects.get().email == ""


def test_a_start_decades_ahead_is_refused(load):
    assert "ahead" in load.refusal("services", f"account,name,{TERMS}\n77,Pat,{HOME.replace('2024', '2064')}")
