from io import BytesIO

import pytest
from pypdf import PdfReader

from billing.metering.dates import add_months
from tests.billing.by_hand import bare_service, issue, post
from tests.billing.owing.town import WATER
from tests.billing.scenario import rebill_stale
from tests.factories import add_reads, bill_through, make_account, make_customer
from tests.pages import look
from tests.tariffs.publishing import publish_schedule

pytestmark = pytest.mark.django_db


def statements_of(town, home):
    return look(town.browser_of(home), f"/account/{home.account_id}/statements/").texts(".//li")


def test_statements_are_listed_newest_first_and_marked_as_paid_or_estimated(town):
    home = town.home()
    town.bill(2, home)
    town.pay(home, 100)
    town.on("03-02")
    add_reads(home.meter, {"2026-03-01": 26}, kind="estimated")
    bill_through("2026-03-01")
    assert statements_of(town, home) == [
        "Mar 2, 2026 Estimated Service up to Mar 1, 2026 $70.00",
        "Feb 2, 2026 Paid Service up to Feb 1, 2026 $100.00",
    ]


def test_the_correction_of_an_estimate_is_not_itself_called_one(town):
    home = town.home()
    town.on("02-02")
    add_reads(home.meter, {"2026-02-01": 10}, kind="estimated")
    bill_through("2026-02-01")
    town.on("02-10")
    add_reads(home.meter, {"2026-02-01": 16}, correct=True)
    rebill_stale(town.today)
    assert statements_of(town, home) == [
        "Feb 10, 2026 Correction Service up to Feb 1, 2026 +$30.00",
        "Feb 2, 2026 Estimated Since corrected Service up to Feb 1, 2026 $70.00",
    ]


def test_two_years_of_statements_fill_a_page(client):
    service = bare_service()
    for ago in range(25, 0, -1):
        issue(service, 100, add_months(service.start, -ago), add_months(service.start, 1 - ago))
    client.force_login(make_customer(service.account))
    path = f"/account/{service.account_id}/statements/"
    assert [len(look(client, path, page=number).find(".//li")) for number in (1, 2)] == [24, 1]


def test_activity_has_forty_entries_to_a_page_each_with_the_balance_after_it(client):
    account = make_account()
    for _ in range(41):
        post(account, "adjustment", 200, "01-05")
    client.force_login(make_customer(account))
    newer, older = (look(client, f"/account/{account.pk}/activity/", page=number).table for number in (1, 2))
    assert (len(newer), newer[0][1:], newer[-1][1:]) == (40, ["$2.00", "$82.00"], ["$2.00", "$4.00"])
    assert older == [["Adjustment Jan 5, 2026", "$2.00", "$2.00"]]


def test_a_statement_and_its_pdf_are_in_the_language_of_the_visit(town):
    home = town.home()
    base = {"code": "base", "kind": "fixed", "label": "Base", "label_es": "Cargo fijo", "price": "20"}
    publish_schedule("water", {**WATER, "charges": [base]}, since="2025-01-01")
    statement = town.bill(2, home)
    client = town.browser_of(home)
    client.cookies["django_language"] = "es"
    assert look(client, f"/statements/{statement.pk}/").texts(".//summary//span[@class='row-title']") == [
        "Cargo fijo"
    ]
    response = client.get(f"/statements/{statement.pk}/pdf/")
    assert "Cargo fijo" in PdfReader(BytesIO(response.content)).pages[0].extract_text()


def test_a_pdf_opens_in_the_browser_under_the_statements_number(town):
    home = town.home()
    statement = town.bill(2, home)
    response = town.browser_of(home).get(f"/statements/{statement.pk}/pdf/")
    assert response["Content-Disposition"] == f'inline; filename="{statement.number}.pdf"'
