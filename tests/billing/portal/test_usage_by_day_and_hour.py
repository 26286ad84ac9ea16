import pytest

from tests.billing.portal.past_use import add_values
from tests.factories import add_intervals
from tests.pages import look


@pytest.fixture
def home(town):
    return town.home(start="2024-01-01")


@pytest.fixture
def usage(town, home):
    client = town.browser_of(home)
    return lambda by, **query: look(client, f"/services/{home.pk}/usage/", by=by, **query)


def whole_day(home, day, gallons_an_hour, **options):
    add_values(home.meter, f"{day} 00:00", *[gallons_an_hour] * 24, **options)


def heading(page):
    return page.texts(".//div[@class='stepper']/h2")[0]


def steps(page):
    return [page.links.get(name, "").partition("?")[2] for name in ("Earlier", "Later")]


def test_a_month_has_a_row_for_each_day_and_averages_only_whole_days(home, usage):
    whole_day(home, "2025-06-01", 1)
    whole_day(home, "2025-06-02", 3, estimated=True)
    add_values(home.meter, "2025-06-04 00:00", 2, 3)
    page = usage("day")
    assert heading(page) == "June 2025"
    assert page.figures == {
        "In all": "101 gallons",
        "Average day": "48 gallons",
        "Highest: Mon, Jun 2, 2025": "72 gallons",
    }
    assert page.table[:4] == [
        ["Sun, Jun 1, 2025", "24"],
        ["Mon, Jun 2, 2025 Estimated", "72"],
        ["Tue, Jun 3, 2025", "–"],
        ["Wed, Jun 4, 2025 Incomplete", "5"],
    ]
    assert page.table[-1] == ["Mon, Jun 30, 2025", "–"]
    assert [name.split() for name in page.find(".//rect/@class")] == [["bar"], *[["bar", "unsure"]] * 2]


def test_only_a_day_with_data_links_to_its_hours(home, usage):
    whole_day(home, "2025-06-02", 1)
    assert usage("day").find(".//tbody//a/@href") == [f"/services/{home.pk}/usage/?by=hour&on=2025-06-02"]


def test_a_month_with_no_whole_day_has_no_average(home, usage):
    add_values(home.meter, "2025-06-04 00:00", 2, 3)
    assert usage("day").figures == {"In all": "5 gallons", "Highest: Wed, Jun 4, 2025": "5 gallons"}


def test_each_day_stands_beside_the_same_date_last_year_if_that_was_whole(home, usage):
    whole_day(home, "2024-06-01", 2)
    add_values(home.meter, "2024-06-02 00:00", 9)
    whole_day(home, "2024-06-30", 3)
    whole_day(home, "2025-06-01", 1)
    rows = usage("day").table
    assert [rows[at][1:] for at in (0, 1, 29)] == [["24", "48"], ["–", "–"], ["–", "72"]]


@pytest.mark.parametrize(
    ("on", "month", "links"),
    [
        ("2025-04-20", "April 2025", ["", "by=day&on=2025-05-01"]),
        ("2025-05-20", "May 2025", ["by=day&on=2025-04-30", "by=day&on=2025-06-01"]),
        ("2025-06-01", "June 2025", ["by=day&on=2025-05-31", ""]),
        ("0001-01-01", "April 2025", ["", "by=day&on=2025-05-01"]),
        ("9999-12-31", "June 2025", ["by=day&on=2025-05-31", ""]),
    ],
)
def test_months_are_stepped_through_from_the_first_data_to_the_last(home, usage, on, month, links):
    add_values(home.meter, "2025-04-01 00:00", 1)
    add_values(home.meter, "2025-06-01 00:00", 1)
    page = usage("day", on=on)
    assert (heading(page), steps(page)) == (month, links)


@pytest.mark.parametrize(
    ("by", "words"), [("day", "No daily data for this month"), ("hour", "No hourly data for this day")]
)
def test_a_gap_in_the_data_says_so(home, usage, by, words):
    add_values(home.meter, "2025-04-01 00:00", 1)
    add_values(home.meter, "2025-06-01 00:00", 1)
    assert words in usage(by, on="2025-05-20").text


@pytest.mark.parametrize(
    ("on", "day", "links"),
    [
        ("2025-06-01", "Sunday, Jun 1, 2025", ["", "by=hour&on=2025-06-02"]),
        ("2025-06-02", "Monday, Jun 2, 2025", ["by=hour&on=2025-06-01", "by=hour&on=2025-06-03"]),
        ("", "Tuesday, Jun 3, 2025", ["by=hour&on=2025-06-02", ""]),
    ],
)
def test_days_are_stepped_through_and_open_on_the_latest(home, usage, on, day, links):
    add_intervals(home.meter, "2025-06-01", "2025-06-04")
    page = usage("hour", on=on)
    assert (heading(page), steps(page)) == (day, links)


def test_hours_are_named_by_the_twelve_hour_clock(home, usage):
    add_values(home.meter, "2025-06-02 00:00", *range(24))
    page = usage("hour")
    assert [page.table[at] for at in (0, 1, 11, 12, 13, 23)] == [
        ["12 am", "0"],
        ["1 am", "1"],
        ["11 am", "11"],
        ["12 pm", "12"],
        ["1 pm", "13"],
        ["11 pm", "23"],
    ]
    assert page.figures == {"In all": "276 gallons", "Highest: 11 pm": "23 gallons"}


@pytest.mark.parametrize(
    ("start", "end", "hours"),
    [
        ("2025-03-09", "2025-03-10", ["12 am PST", "1 am PST", "3 am PDT"]),
        ("2025-11-02", "2025-11-03", ["12 am PDT", "1 am PDT", "1 am PST"]),
    ],
)
def test_on_the_day_that_clocks_change_each_hour_names_its_zone(home, usage, start, end, hours):
    add_intervals(home.meter, start, end)
    assert [row[0] for row in usage("hour").table[:3]] == hours


def test_an_hour_that_is_estimated_short_or_missing_is_told_apart(home, usage):
    add_values(home.meter, "2025-06-02 00:00", 1, 1, minutes=30, estimated=True)
    add_values(home.meter, "2025-06-02 01:00", 3, minutes=30)
    assert usage("hour").table[:3] == [["12 am Estimated", "2"], ["1 am Incomplete", "3"], ["2 am", "–"]]


@pytest.mark.parametrize(("by", "name"), [("day", "Days"), ("hour", "Hours")])
def test_switching_view_or_unit_keeps_the_day_except_for_bills(home, usage, by, name):
    add_intervals(home.meter, "2025-06-01", "2025-06-04")
    page = usage(by, on="2025-06-02")
    assert page.texts(".//a[@aria-current]") == [name, "Gallons"]
    assert [page.links[each].partition("?")[2] for each in ("Bills", "Days", "Hours", "CCF")] == [
        "by=bill",
        "by=day&on=2025-06-02",
        "by=hour&on=2025-06-02",
        f"by={by}&on=2025-06-02&unit=ccf",
    ]
