"""Winter averages on the guided page, in real bills."""

from datetime import date
from decimal import Decimal
from itertools import accumulate

import pytest

from billing.metering.dates import add_months
from billing.roles import BILLING_CLERK
from billing.services.contracts.averages import set_average
from billing.services.issuing.rebilling import rebill, stale_scope
from billing.services.money.leak_adjustments import grant_leak_adjustment
from tests.billing.rates.sheets import newest, url
from tests.factories import add_reads, bill_through, live_bills, make_service, make_staff
from tests.pages import look, send, table_of
from tests.tariffs.test_guide import sewer, under, water

SEWER = water(("1",)) | sewer(("10",), basis="winter")
MID_MONTH = SEWER | under("winter", first="11", first_day="15", last="2", last_day="15th")


def home(first_read, *thousands):
    service = make_service("town", start=first_read, unit="gal", dials=9)
    readings = accumulate((round(1000 * each) for each in thousands), initial=0)
    add_reads(service.meter, {add_months(service.start, at): value for at, value in enumerate(readings)})
    return service


def sewer_of(service):
    lines = (line for bill in live_bills(service) for line in bill.lines.all() if line.code == "sewer_use")
    return [line.amount_cents // 100 for line in lines]


@pytest.mark.parametrize(("sheet", "dollars"), [(MID_MONTH, 40), (SEWER | {"winter.first": "11"}, 50)])
def test_mid_november_to_mid_february_counts_three_bills(analyst, town, sheet, dollars):
    analyst.enter(sheet)
    service = home("2025-10-15", 9, 3, 4, 5, 8, 7)
    bill_through("2026-04-15")
    assert sewer_of(service)[-1] == dollars


def test_the_guided_page_shows_which_bills_of_a_customer_count(analyst, town):
    analyst.enter(SEWER)
    home("2025-10-15", 1, 1, 1, 1, 1, 1)
    service = home("2025-10-15", 9, 3, 4, 5, 8, 7)
    town.go_to("2026-04-20")
    bill_through("2026-04-15")
    analyst.sign_in()
    preview = send(
        analyst.client, url(newest(), "guide"), MID_MONTH, account=service.account.number, preview=""
    )
    assert [row.partition("|")[2] for row in table_of(preview, 2)[1:]] == [
        "9,000|No: not in winter",
        "3,000|Yes",
        "4,000|Yes",
        "5,000|Yes",
        "8,000|No: not in winter",
        "7,000|No: not in winter",
    ]
    assert "the average is 4,000 gallons" in " ".join(preview.text.split())
    dropping = MID_MONTH | {"winter.drop": "on"}
    preview = send(
        analyst.client, url(newest(), "guide"), dropping, account=service.account.number, preview=""
    )
    assert table_of(preview, 2)[2].endswith("3,000|No: the highest or the lowest")


def test_a_forgiven_leak_leaves_the_average_of_a_sheet_with_water_and_sewer(analyst, town):
    analyst.enter(SEWER | under("winter", first="9", last="11"))
    # 200 gallons a day, but for a leak in November.
    service = home("2025-06-01", 6, 6.2, 6.2, 6, 6.2, 28.5, 6.2)
    bill_through("2026-01-01")
    assert sewer_of(service)[-1] == 135
    grant_leak_adjustment(live_bills(service)[-2], reason="Repaired", today=date(2026, 1, 5), actor=None)
    rebill(stale_scope(), reason="Leak", today=date(2026, 1, 5))
    assert sewer_of(service)[-1] == 60
    assert "forgave is left out" in live_bills(service)[-1].lines.get(code="sewer_use").explanation
    assert "Yes, without its forgiven leak" in analyst.edit({}).text


def test_a_clerks_average_holds_when_winters_days_change(analyst, town):
    analyst.enter(SEWER)
    service = home("2025-12-01", 3, 4, 5, 9, 9)
    town.go_to("2026-03-05")
    analyst.sign_in()
    set_average(service, date(2026, 3, 1), Decimal(2000), reason="Guests", today=date(2026, 3, 5), actor=None)
    analyst.edit(MID_MONTH, since="2026-04-01")
    analyst.publish()
    bill_through("2026-05-01")
    assert sewer_of(service)[-2:] == [20, 20]
    analyst.client.force_login(make_staff(BILLING_CLERK))
    page = look(analyst.client, f"/staff/services/{service.pk}/average/")
    assert "staff set this winter's average at 2,000 gallons" in page.text
    assert "Feb 15, 2026 (set to 2000 gallons)" in page.text


def test_a_winter_that_ends_on_february_28_includes_the_29th(analyst):
    analyst.enter(SEWER | under("winter", last="2", last_day="28"), since="2023-01-01")
    service = home("2024-01-15", 4, 8, 1)
    # The second bill's middle day is February 29.
    bill_through("2024-04-15")
    assert sewer_of(service)[-1] == 60


def test_publishing_tries_the_seasons_after_next_winter_on_the_customers_own_average(analyst):
    analyst.enter(SEWER | under("winter", newcomer="8000"), since="2024-01-01")
    home("2024-11-01", *[3] * 12)
    bill_through("2025-11-01")
    summer = {"summer_from": "6", "summer_to": "8", "c1.water.tier1.summer_price": "3"}
    # In July: 3 x 1 + 3 x 10, and then 3 x 3 + 3 x 11.
    assert "$33.00 $42.00 +$9.00" in analyst.edit(summer | {"c1.sewer.tier1.price": "11"}).text
