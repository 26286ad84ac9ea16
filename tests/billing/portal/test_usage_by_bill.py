"""The earlier system's bills are of 7,480 gallons, or 10 CCF; this one's are of 11,968, or 16."""

from datetime import date

import pytest

from billing.models import Service
from billing.models.comparisons import TypicalUse
from tests.billing.portal.past_use import add_old_bills, add_values
from tests.factories import add_reads, bill_through, live_bills, make_service
from tests.pages import look


@pytest.fixture
def home(town):
    return town.home()


@pytest.fixture
def usage(town, home):
    return lambda **query: look(town.browser_of(home), f"/services/{home.pk}/usage/", **query)


def heading(page):
    return page.texts(".//div[@class='stepper']/h2")[0]


def steps(page):
    return [page.links.get(name, "").partition("?")[2] for name in ("Earlier", "Later")]


def test_the_last_twelve_bills_are_totaled_and_set_beside_last_years(town, home, usage):
    add_old_bills(home, 12)
    statement = town.bill(2, home)
    page = usage()
    assert heading(page) == "Feb 1, 2025 – Feb 1, 2026"
    assert page.figures == {
        "In all": "94,248 gallons",
        "Average day": "258 gallons",
        "Highest: Jan 1 – Feb 1, 2026": "11,968 gallons",
    }
    assert len(page.table) == 12
    assert page.table[0] == ["Feb 1 – Mar 1, 2025", "7,480", "–", "$70.00"]
    assert page.table[-1] == ["Jan 1 – Feb 1, 2026", "11,968", "7,480", "$100.00"]
    assert page.find(".//tbody//a/@href") == [f"/statements/{statement.pk}/"]


def test_water_can_be_shown_in_ccf_and_the_links_keep_that(home, usage):
    add_old_bills(home, 13)
    page = usage(unit="ccf")
    assert (page.figures["In all"], page.figures["Average day"]) == ("120 CCF", "0.33 CCF")
    assert page.texts(".//a[@aria-current]") == ["CCF"]
    assert steps(page) == ["by=bill&on=2025-01-01&unit=ccf", ""]
    assert page.links["Gallons"] == f"/services/{home.pk}/usage/?by=bill"
    assert page.links["CSV"] == f"/services/{home.pk}/usage.csv?by=bill&unit=ccf"


def test_electricity_is_shown_only_in_its_own_unit(town):
    well = make_service("pumping", start="2026-01-01", unit="kWh", transformer_kva=1)
    add_old_bills(well, 1, usage=620, usage_unit="kWh")
    page = look(town.browser_of(well), f"/services/{well.pk}/usage/", unit="ccf")
    assert (page.figures["In all"], page.figures["Average day"]) == ("620 kWh", "20 kWh")
    assert "CCF" not in page.text
    assert f"/services/{well.pk}/demand/" in page.links.values()


def test_an_empty_house_averages_nothing(home, usage):
    add_old_bills(home, 1, gallons=0)
    assert usage().figures["Average day"] == "0 gallons"


def test_twelve_bills_need_no_other_page(home, usage):
    add_old_bills(home, 12)
    assert steps(usage()) == ["", ""]


@pytest.mark.parametrize(
    ("on", "shown", "links"),
    [
        ("", "Jan 1, 2025 – Jan 1, 2026", ["by=bill&on=2025-01-01", ""]),
        ("soon", "Jan 1, 2025 – Jan 1, 2026", ["by=bill&on=2025-01-01", ""]),
        ("2025-01-01", "Jan 1, 2024 – Jan 1, 2025", ["by=bill&on=2024-01-01", "by=bill&on=2026-01-01"]),
        ("2024-01-01", "Jul 1, 2023 – Jan 1, 2024", ["", "by=bill&on=2025-01-01"]),
        ("1999-01-01", "Jul 1, 2023 – Jul 1, 2024", ["", "by=bill&on=2025-07-01"]),
    ],
)
def test_a_long_history_is_stepped_through_twelve_bills_at_a_time(home, usage, on, shown, links):
    add_old_bills(home, 30)
    page = usage(on=on)
    assert (heading(page), steps(page)) == (shown, links)


def test_an_estimated_bill_is_marked_in_the_chart_and_its_table(town, home, usage):
    add_old_bills(home, 1, estimated=True)
    town.bill(2, home)
    page = usage()
    assert [row[0] for row in page.table] == ["Dec 1, 2025 – Jan 1, 2026 Estimated", "Jan 1 – Feb 1, 2026"]
    assert [name.split() for name in page.find(".//rect/@class")] == [["bar", "unsure"], ["bar"]]


def test_similar_homes_stand_beside_a_bill_here_and_not_on_the_first_page(town, home, usage):
    add_old_bills(home, 1)
    town.bill(2, home)
    TypicalUse.objects.create(
        schedule=home.schedule,
        customer_class=live_bills(home)[0].customer_class,
        month=date(2026, 1, 1),
        homes=20,
        gallons_per_day=200,
    )
    assert [row[1:] for row in usage().table] == [["7,480", "–", "$70.00"], ["11,968", "6,200", "$100.00"]]
    assert "Similar homes" not in town.page(home)


def test_before_the_first_bill_there_is_nothing_to_show(usage):
    page = usage()
    assert "No use to show yet" in page.text and not page.figures


@pytest.mark.parametrize("by", ["day", "hour"])
def test_without_interval_data_there_are_only_bills(home, usage, by):
    add_old_bills(home, 1)
    page = usage(by=by)
    assert heading(page) == "Dec 1, 2025 – Jan 1, 2026"
    assert not {"Bills", "Days", "Hours"} & set(page.links)


@pytest.mark.parametrize("query", [{}, {"by": "week"}])
def test_with_interval_data_bills_still_come_first(town, home, usage, query):
    town.on("01-05")
    add_old_bills(home, 1)
    add_values(home.meter, "2026-01-02 00:00", 5)
    page = usage(on="2026-01-01", **query)
    assert page.texts(".//a[@aria-current]") == ["Bills", "Gallons"]
    assert page.links["Days"] == f"/services/{home.pk}/usage/?by=day"


def test_an_account_opens_on_a_current_service_and_can_pick_an_ended_one(town, home):
    current = town.other_place(home.account, "01-01")
    Service.objects.filter(pk=home.pk).update(end=date(2026, 1, 20))
    client = town.browser_of(home)
    path = f"/account/{home.account_id}/usage/"
    page = look(client, path)
    assert page.find(".//option/@value") == [str(current.pk), str(home.pk)]
    assert page.find(".//option[@selected]/@value") == [str(current.pk)]
    assert look(client, path, service=home.pk).find(".//option[@selected]/@value") == [str(home.pk)]


def test_another_customers_service_cannot_be_picked(town, home):
    neighbor = town.home()
    add_reads(neighbor.meter, {"2026-02-01": 10})
    bill_through("2026-02-01")
    page = look(town.browser_of(home), f"/account/{home.account_id}/usage/", service=neighbor.pk)
    assert page.texts(".//h1/../p") == [f"Water · {home.address}"] and not page.table


def test_a_service_without_a_meter_leads_to_the_accounts_usage(town, home):
    trash = town.add_trash(home)
    response = town.browser_of(home).get(f"/services/{trash.pk}/usage/")
    assert (response.status_code, response.url) == (302, f"/account/{home.account_id}/usage/")


def test_an_account_without_a_meter_has_no_use_to_show(town, home):
    home.installations.all().delete()
    assert "No use to show yet" in town.page(home, f"/account/{home.account_id}/usage/")
