from datetime import date

import pytest

from billing.models import Closing
from billing.services.ledger.closing import close_month
from tests.billing.by_hand import on, post
from tests.billing.staff.office_pages import open_office
from tests.factories import make_account
from tests.pages import errors_of, found, options_of, send, text_of

CLOSE = "/staff/reports/close/"
NONE_OPEN = "No month that has ended is still open."


@pytest.fixture(autouse=True)
def _office(client, db, time_machine):
    open_office(client, time_machine, "04-20")


def test_an_empty_ledger_has_no_month_to_close(client):
    assert NONE_OPEN in text_of(client.get(CLOSE))


def test_the_months_that_have_ended_are_offered_from_that_of_the_first_entry(client):
    post(make_account(), "payment", -100, "01-31")
    page = client.get(CLOSE)
    assert options_of(page, "month") == ["January 2026", "February 2026", "March 2026"]
    assert found(page, "//option/@value") == ["2026-01-01", "2026-02-01", "2026-03-01"]


def test_no_more_than_five_years_are_offered(client):
    post(make_account(), "payment", -100, "2015-01-01")
    assert options_of(client.get(CLOSE), "month")[0] == "April 2021"


def test_closing_a_month_leaves_only_later_ones_to_close(client):
    post(make_account(), "payment", -100, "01-31")
    response = send(client, CLOSE, month="2026-02-01", sure="on")
    assert response.url == "/staff/books/"
    assert "The books are closed through February 2026." in text_of(client.get(response.url))
    assert options_of(client.get(CLOSE), "month") == ["March 2026"]
    send(client, CLOSE, sure="on")
    assert NONE_OPEN in text_of(client.get(CLOSE))


def test_a_month_is_not_closed_until_the_clerk_is_sure(client):
    post(make_account(), "payment", -100, "01-31")
    assert list(errors_of(send(client, CLOSE))) == ["sure"]
    assert not Closing.objects.exists()


def test_the_last_twelve_closings_are_listed_newest_first(client):
    for month in [*(date(2025, number, 1) for number in range(1, 13)), on("01-01")]:
        close_month(month, today=on("04-20"), actor=None)
    listed = found(client.get(CLOSE), "//span[@class='row-title']")
    assert (listed[0], listed[-1], len(listed)) == ("Through January 2026", "Through February 2025", 12)
