"""What every report shares: its dates, its tabs and its download."""

import pytest

from tests.billing.by_hand import post
from tests.billing.staff.office_pages import lines_of, open_office
from tests.factories import make_account
from tests.pages import errors_of, found, links_of, table_of, text_of, value_of

CASH = "/staff/reports/cash/"


@pytest.fixture(autouse=True)
def _office(client, db, time_machine):
    open_office(client, time_machine, "03-20")


@pytest.mark.parametrize(
    ("report", "start"),
    [("cash", "2026-03-01"), ("water", "2025-03-01"), ("programs/shut-offs", "2024-03-01")],
)
def test_a_report_runs_from_the_first_of_its_usual_month_through_today(client, report, start):
    page = client.get(f"/staff/reports/{report}/")
    assert (value_of(page, "start"), value_of(page, "through")) == (start, "2026-03-20")


def test_the_usual_periods_are_one_click_away(client):
    assert links_of(client.get(CASH), "//main//form") == {
        "This month": "?start=2026-03-01&through=2026-03-20",
        "Last month": "?start=2026-02-01&through=2026-02-28",
        "This year": "?start=2026-01-01&through=2026-03-20",
    }


def test_a_report_of_one_day_holds_that_day_alone(client):
    account = make_account()
    for day in ("02-09", "02-10", "02-11"):
        post(account, "payment", -100, day)
    page = client.get(CASH, {"start": "2026-02-10", "through": "2026-02-10"})
    assert found(page, "//tbody/tr/td[1]") == ["Feb 10, 2026"]


def test_a_last_day_before_the_first_is_refused(client):
    page = client.get(CASH, {"start": "2026-02-10", "through": "2026-02-09"})
    assert page.status_code == 400
    assert "The last day is before the first." in text_of(page)
    assert table_of(page) == []


@pytest.mark.parametrize("name", ["start", "through"])
def test_a_day_that_is_no_date_is_refused(client, name):
    page = client.get(CASH, {name: "soon"})
    assert (page.status_code, errors_of(page)) == (400, {name: ["Enter a valid date."]})


def test_related_reports_are_tabs_that_keep_the_dates(client):
    page = client.get("/staff/reports/programs/assistance/?start=2026-01-05&through=2026-02-06")
    tabs = links_of(page, "//nav[@aria-label='Related reports']")
    assert list(tabs) == ["Deposits", "Budget billing", "Assistance", "Shut-offs"]
    assert tabs["Shut-offs"] == "/staff/reports/programs/shut-offs/?start=2026-01-05&through=2026-02-06"


def test_a_report_with_no_relatives_has_no_tabs(client):
    assert found(client.get(CASH), "//nav[@aria-label='Related reports']") == []


def test_a_download_is_named_for_its_days_and_marked_as_utf_8_for_excel(client):
    download = client.get(f"{CASH}?start=2026-01-05&through=2026-02-06&csv")
    assert download["Content-Disposition"] == 'attachment; filename="cash-2026-01-05-2026-02-06.csv"'
    assert download.getvalue().startswith(b"\xef\xbb\xbfDate,")


def test_a_name_that_excel_would_run_is_downloaded_as_text(client):
    post(make_account(number="A1", name="=1+1"), "budget", -500, "03-02")
    assert lines_of(client.get("/staff/reports/programs/budgets/?csv"))[1:] == ["A1,'=1+1,5.00"]


def test_the_summary_has_nothing_to_download_and_shows_itself(client):
    assert found(client.get("/staff/reports/?csv"), "//h1") == ["Summary"]
