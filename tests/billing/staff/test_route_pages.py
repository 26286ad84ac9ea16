"""Arranging a route, and its sheet on paper or for a handheld."""

import pytest

from billing.models import Meter
from billing.services.field import routes
from tests.billing.scenario import shop_in_2026
from tests.billing.staff.office_pages import lines_of, open_office
from tests.factories import add_reads, make_account
from tests.pages import errors_of, found, send, table_of, text_of, value_of

ARRANGE = "/staff/routes/arrange/"
SHEET = "/staff/routes/sheet/"


@pytest.fixture(autouse=True)
def _office(client, db, time_machine):
    open_office(client, time_machine, "03-01")


@pytest.fixture
def north():
    """A shop's meter, which used 31 CCF in January, and then a meter that serves nobody."""
    Meter.objects.create(number="SPARE", unit="gal", dials=6, route="North", route_order=20)
    meter = shop_in_2026(100, 131, account=make_account(number="A1", address="5 Elm St")).meter
    Meter.objects.filter(pk=meter.pk).update(number="SHOP", route="North", route_order=10)
    return meter


def places():
    return list(Meter.objects.order_by("number").values_list("number", "route", "route_order"))


def test_a_route_is_listed_in_order_with_each_street_as_a_reminder(client, north):
    page = client.get(f"{ARRANGE}?route=North")
    assert found(page, "//h1") == ["Arrange route North"]
    assert value_of(page, "name") == "North"
    assert value_of(page, "meters").strip() == "SHOP | 5 Elm St\nSPARE"


def test_a_new_route_starts_empty(client):
    shop_in_2026(0)
    page = client.get(ARRANGE)
    assert (found(page, "//h1"), value_of(page, "meters").strip()) == (["New route"], "")


def test_a_route_is_renamed_and_reordered_and_reminders_are_ignored(client, north):
    response = send(client, f"{ARRANGE}?route=North", name="Hill", meters="SPARE\tbarn\n\n SHOP | 5 Elm St")
    assert places() == [("SHOP", "Hill", 20), ("SPARE", "Hill", 10)]
    assert "Route Hill has 2 meters." in text_of(client.get(response.url))


def test_a_route_can_be_emptied(client, north):
    send(client, f"{ARRANGE}?route=North", meters="")
    assert places() == [("SHOP", "", None), ("SPARE", "", None)]


def test_a_routes_name_has_up_to_60_characters(client):
    assert list(errors_of(send(client, ARRANGE, name="N" * 61))) == ["name"]
    assert send(client, ARRANGE, name="N" * 60).url == "/staff/routes/"


def test_a_route_too_long_to_arrange_is_refused_rather_than_cut_short(client, north, monkeypatch):
    monkeypatch.setattr(routes, "MOST_ARRANGED", 1)
    assert "from a file" in text_of(send(client, f"{ARRANGE}?route=North"))
    assert places() == [("SHOP", "North", 10), ("SPARE", "North", 20)]


def test_the_sheet_has_each_meters_last_reading_and_usual_range(client, north):
    """At 1 CCF a day, February's 28 draw no question from 7 to 88."""
    page = client.get(f"{SHEET}?route=North")
    assert found(page, "//h1") == ["Route North"]
    assert table_of(page)[1:] == ["5 Elm St|SHOP|131 Feb 1|138 to 219|", "|SPARE|||"]


def test_the_meters_on_no_route_have_a_sheet_too(client):
    assert found(client.get(SHEET), "//h1") == ["Meters on no route"]
    assert client.get(f"{SHEET}?csv")["Content-Disposition"].endswith('"route-none-2026-03-01.csv"')


def test_a_sheet_holds_a_thousand_meters(client):
    Meter.objects.bulk_create(Meter(number=f"L{number}", unit="gal", route="Long") for number in range(1001))
    assert table_of(client.get(f"{SHEET}?route=Long&page=2"))[1:] == ["|L1000|||"]


def test_a_handhelds_file_leaves_the_date_and_reading_to_fill_in(client, north):
    download = client.get(f"{SHEET}?route=North&csv")
    assert download["Content-Disposition"].endswith('"route-north-2026-03-01.csv"')
    assert lines_of(download) == [
        "Route,Route order,Meter,Account,Address,Unit,Dials,Previous date,Previous reading,Low limit,"
        "High limit,Read date,Current reading",
        "North,10,SHOP,A1,5 Elm St,ccf,4,2026-02-01,131,138,219,,",
        "North,20,SPARE,,,gal,6,,,,,,",
    ]


def test_a_read_of_the_day_asked_for_is_the_handhelds_previous_one(client, north):
    add_reads(north, {"2026-02-27": 150, "2026-02-28": 151})
    assert ",2026-02-27,150," in lines_of(client.get(f"{SHEET}?route=North&on=2026-02-27&csv"))[1]
