from datetime import date, timedelta
from decimal import Decimal

import pytest

from billing.roles import TARIFF_ADMIN
from billing.services.cashier.batches import Keyed, close_batch, key_payment, open_batch
from tests.billing.by_hand import on, post
from tests.billing.staff.office_pages import lines_of, open_office
from tests.factories import make_account, make_staff
from tests.pages import found, has_next_page, links_of, table_of

CASH = "/staff/reports/cash/"


@pytest.fixture(autouse=True)
def _office(client, db, time_machine):
    open_office(client, time_machine, "03-20")


@pytest.fixture
def batch():
    """A check for $40, posted on March 10."""
    account = make_account()
    post(account, "opening_balance", 4000, "03-01")
    batch = open_batch(on("03-10"), Decimal(40), today=on("03-10"), actor=None)
    key_payment(batch, Keyed("office-1", account, Decimal(40), "Check", "101"))
    close_batch(batch, today=on("03-10"), actor=None)
    return batch


def test_cash_is_listed_by_day_source_and_method_less_returns_and_refunds(client, batch):
    account = make_account()
    post(account, "refund", 300, "03-10", method="check")
    bounced = post(account, "payment", -2000, "03-09", method="ach")
    post(account, "returned_payment", 2000, "03-10", method="ach", reverses=bounced)
    for cents, method in ((-500, "visa"), (-600, "visa"), (-50, "barter")):
        post(account, "payment", cents, "03-10", method=method)
    assert table_of(client.get(CASH)) == [
        "Date|From|Payments|Check|Cash|Card|Bank transfer|Other|Total",
        "Mar 9, 2026|Online, autopay and files|1||||$20.00||$20.00",
        "Mar 10, 2026|Online, autopay and files|3|||$11.00||$0.50|$11.50",
        f"Mar 10, 2026|Batch {batch.pk}|1|$40.00|||||$40.00",
        "Mar 10, 2026|Returned|1||||−$20.00||−$20.00",
        "Mar 10, 2026|Refunded|1|−$3.00|||||−$3.00",
        "Total|||$37.00|$0.00|$11.00|$0.00|$0.50|$48.50",
    ]


def test_a_batch_is_a_link_only_for_those_who_take_payments(client, batch):
    name = f"Batch {batch.pk}"
    assert links_of(client.get(CASH), "//table") == {name: f"/staff/money/batches/{batch.pk}/"}
    client.force_login(make_staff(TARIFF_ADMIN))
    page = client.get(CASH)
    assert (found(page, "//tbody/tr/td[2]"), links_of(page, "//table")) == ([name], {})


def test_a_long_report_has_200_rows_to_a_page_and_all_in_its_totals_and_download(client):
    account = make_account()
    for days in range(201):
        post(account, "payment", -100, date(2025, 1, 1) + timedelta(days=days), method="cash")
    page = client.get(f"{CASH}?start=2025-01-01")
    assert (len(found(page, "//tbody/tr")), has_next_page(page)) == (200, True)
    assert table_of(page)[-1] == "All pages|||$0.00|$201.00|$0.00|$0.00|$0.00|$201.00"
    rows = lines_of(client.get(f"{CASH}?start=2025-01-01&csv"))[1:]
    assert (len(rows), rows[0]) == (201, '2025-01-01,"Online, autopay and files",1,,1.00,,,,1.00')
