import pytest

from tests.billing.portal.past_use import add_values
from tests.factories import add_meter, add_reads, bill_through, live_bills


def download(town, service, **query):
    response = town.browser_of(service).get(f"/services/{service.pk}/usage.csv", query)
    return b"".join(response.streaming_content).decode().splitlines()


@pytest.mark.parametrize(("unit", "used"), [("", ["11968,gal", "7480,gal"]), ("ccf", ["16,ccf", "10,ccf"])])
def test_bills_are_listed_oldest_first_in_the_unit_asked_for(town, unit, used):
    home = town.home()
    town.bill(2, home)
    town.on("03-02")
    add_reads(home.meter, {"2026-03-01": 26}, kind="estimated")
    bill_through("2026-03-01")
    january, february = live_bills(home)
    assert download(town, home, unit=unit) == [
        "bill,start,end,days,usage,unit,estimated,charges",
        f"{january.number},2026-01-01,2026-02-01,31,{used[0]},no,100.00",
        f"{february.number},2026-02-01,2026-03-01,28,{used[1]},yes,70.00",
    ]


def test_a_bill_without_a_meter_has_no_use(town):
    home = town.home()
    trash = town.add_trash(home)
    town.bill(2, home)
    assert download(town, trash)[1:] == [f"{live_bills(trash)[0].number},2026-01-01,2026-02-01,31,,,no,80.00"]


def test_days_say_whether_they_are_complete(town):
    home = town.home(start="2025-01-01")
    add_values(home.meter, "2025-06-01 00:00", *[2] * 26)
    assert download(town, home, by="day") == [
        "date,usage,unit,complete",
        "2025-06-01,48,gal,yes",
        "2025-06-02,4,gal,no",
    ]


def test_intervals_have_local_times_and_six_decimals(town):
    home = town.home(start="2025-01-01")
    add_values(home.meter, "2025-06-01 23:30", 1, 748, minutes=30)
    assert download(town, home, by="hour", unit="ccf") == [
        "meter,start,end,usage,unit",
        f"{home.meter.number},2025-06-01T23:30:00-07:00,2025-06-02T00:00:00-07:00,0.001337,ccf",
        f"{home.meter.number},2025-06-02T00:00:00-07:00,2025-06-02T00:30:00-07:00,1,ccf",
    ]


def test_each_meters_intervals_are_listed_under_its_number(town):
    home = town.home(start="2025-01-01")
    second = add_meter(home, unit="ccf", dials=4)
    add_values(home.meter, "2025-06-01 00:00", 1)
    add_values(second, "2025-06-01 00:00", 2, unit="kgal")
    rows = [line.split(",") for line in download(town, home, by="hour")[1:]]
    assert [(row[0], row[3]) for row in rows] == [(home.meter.number, "1"), (second.number, "2000")]


def test_electricity_stays_in_its_own_unit(town):
    well = town.home(start="2025-01-01", unit="kWh")
    add_values(well.meter, "2025-06-01 00:00", "7.5", unit="kWh")
    assert download(town, well, by="day", unit="ccf")[1:] == ["2025-06-01,7.5,kWh,no"]


@pytest.mark.parametrize(
    ("path", "name", "kind"),
    [
        ("usage.csv", "bills.csv", "text/csv"),
        ("usage.csv?by=day", "days.csv", "text/csv"),
        ("usage.csv?by=hour", "intervals.csv", "text/csv"),
        ("usage.xml", "bills.xml", "application/atom+xml"),
        ("usage.xml?by=day", "intervals.xml", "application/atom+xml"),
    ],
)
def test_a_download_is_saved_under_the_services_number(town, path, name, kind):
    home = town.home()
    home.number = "W 12/A"
    home.save()
    response = town.browser_of(home).get(f"/services/{home.pk}/{path}")
    assert response["Content-Disposition"] == f'attachment; filename="usage-w-12a-{name}"'
    assert response["Content-Type"] == f"{kind}; charset=utf-8"
