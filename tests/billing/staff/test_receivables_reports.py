"""What customers owe, by age and by fund."""

from datetime import date, timedelta

import pytest

from billing.models.books import Fund
from tests.billing.by_hand import post
from tests.billing.staff.office_pages import lines_of, open_office
from tests.factories import make_account
from tests.pages import found, links_of, table_of, text_of

AGED = "/staff/reports/receivables/?through=2026-03-10"
FUNDS = "/staff/reports/funds/?through=2026-03-10"


@pytest.fixture(autouse=True)
def _office(client, db, time_machine):
    open_office(client, time_machine, "03-20")


@pytest.fixture
def debtor():
    """On March 10 it has a debt on the first and the last day of each age. Another account is in credit."""
    account = make_account(number="A1", name="Ann Lee")
    for days_late, dollars in {91: 128, 90: 64, 61: 32, 60: 16, 31: 8, 30: 4, 1: 2, 0: 1}.items():
        post(account, "late_charge", dollars * 100, "2025-11-01", date(2026, 3, 10) - timedelta(days_late))
    post(account, "payment", -5000, "03-11")
    post(make_account(number="A2", name="Bo Ray"), "payment", -30_000, "03-10")
    return account


def test_balances_are_aged_as_of_the_day_with_the_largest_first(client, debtor):
    page = client.get(AGED)
    assert table_of(page) == [
        "Account|Name|Not yet due|1–30 days|31–60 days|61–90 days|Over 90 days|Credit|Balance",
        "A2|Bo Ray||||||−$300.00|−$300.00",
        "A1|Ann Lee|$1.00|$6.00|$24.00|$96.00|$128.00||$255.00",
        "Total||$1.00|$6.00|$24.00|$96.00|$128.00|−$300.00|−$45.00",
    ]
    assert found(page, "//div[p[@class='eyebrow']]") == [
        "Not yet due $1.00",
        "1–30 days $6.00",
        "31–60 days $24.00",
        "61–90 days $96.00",
        "Over 90 days $128.00",
    ]
    assert links_of(page, "//table")["A1"] == f"/staff/money/accounts/{debtor.pk}/"


def test_the_download_of_aged_balances_has_plain_headings_and_zeros(client, debtor):
    headings, *rows = lines_of(client.get(f"{AGED}&csv"))
    assert headings == "Account,Name,Not yet due,1-30 days,31-60 days,61-90 days,Over 90 days,Credit,Balance"
    assert sorted(rows) == [
        "A1,Ann Lee,1.00,6.00,24.00,96.00,128.00,0.00,255.00",
        "A2,Bo Ray,0.00,0.00,0.00,0.00,0.00,-300.00,-300.00",
    ]


def test_beyond_100_balances_the_smallest_are_only_in_the_totals(client):
    for _ in range(100):
        post(make_account(), "late_charge", 200, "03-01")
    assert "largest of" not in text_of(client.get(AGED))
    post(make_account(name="Least Owing"), "late_charge", 100, "03-01")
    page = client.get(AGED)
    assert "The 100 largest of 101 balances." in text_of(page)
    assert "Least Owing" not in text_of(page)
    assert table_of(page)[-1].endswith("|$201.00")


def test_with_no_funds_set_up_everything_is_owed_to_one(client, debtor):
    assert table_of(client.get(FUNDS)) == ["Fund|Name|Owed", "|All funds|−$45.00", "Total||−$45.00"]


def test_an_empty_ledger_is_owed_nothing(client):
    assert table_of(client.get(FUNDS))[1:] == ["|All funds|$0.00", "Total||$0.00"]


def test_a_fund_that_is_owed_nothing_is_listed_too(client, debtor):
    Fund.objects.create(number="601", name="Water")
    Fund.objects.create(number="602", name="Sewer")
    assert table_of(client.get(FUNDS))[1:] == ["601|Water|−$45.00", "602|Sewer|$0.00", "Total||−$45.00"]
