"""What the office's search box leads to."""

import pytest

from tests.billing.by_hand import bare_service
from tests.billing.scenario import pay
from tests.billing.staff.front_desk import account_page, billed_monthly
from tests.factories import live_bills, make_account

SEARCH = "/staff/search/"
MORE = "There are more. Add a word to narrow the search."


def test_a_number_that_names_one_thing_leads_straight_to_it(desk):
    service = billed_monthly(0, 16)
    [bill] = live_bills(service)
    assert desk.open(SEARCH, q=service.meter.number).url == account_page(service)
    assert desk.open(SEARCH, q=bill.number).url == f"/staff/bills/{bill.pk}/"
    assert desk.open(SEARCH, q=bill.statement.number).url == f"/staff/statements/{bill.statement_id}/"


def test_a_number_that_names_two_things_lists_both(desk):
    [bill] = live_bills(billed_monthly(0, 16))
    make_account(name="Ann", number=bill.number)
    page = desk.open(SEARCH, q=bill.number)
    assert page.rows() == [bill.number, f"Ann {bill.number} $0.00"]
    assert page.link(bill.number) == f"/staff/bills/{bill.pk}/"
    assert MORE not in page.text


def test_an_accounts_number_that_is_also_a_checks_lists_both(desk):
    make_account(name="Ann", number="1042")
    pay(bare_service(make_account(name="Bea", number="B-1")), 5, "2026-04-01", "1042")
    assert desk.open(SEARCH, q="1042").marked("row-title") == ["Ann", "Payment from Bea"]


def test_a_match_shows_its_balance_and_its_three_newest_services(desk):
    account = make_account(name="Ann Finch", number="A-1")
    for street in ("1 Ash St", "2 Bay St", "3 Elm St", "4 Fir St"):
        service = bare_service(account, address=street)
    pay(service, 5, "2026-04-01")
    page = desk.open(SEARCH, q="finch")
    assert page.text == "Search Ann Finch A-1 · 4 Fir St · 3 Elm St · 2 Bay St −$5.00"


@pytest.mark.parametrize(("matches", "more"), [(25, False), (26, True)])
def test_25_matches_are_shown_with_a_word_if_there_are_more(desk, matches, more):
    for _ in range(matches):
        make_account(name="Ann Finch")
    page = desk.open(SEARCH, q="finch")
    assert (len(page.rows()), MORE in page.text) == (25, more)


def test_an_empty_search_lists_the_ten_newest_accounts(desk):
    for name in "ABCDEFGHIJK":
        make_account(name=name)
    page = desk.open(SEARCH)
    assert page.text.startswith("Accounts The newest. Search above by name, address or any number.")
    assert page.marked("row-title") == list("KJIHGFEDCB")
