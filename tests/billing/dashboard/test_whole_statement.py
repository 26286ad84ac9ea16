"""At 16 CCF the household's statement is $100 + $58 + $80 = $238, and each CCF more adds $8."""

import csv
from decimal import Decimal
from io import BytesIO

from pypdf import PdfReader

from billing.models import Meter, MeterInstallation
from billing.models.alerts import LeakAlert
from billing.models.fees import Fee
from billing.services.insight.projection import project
from billing.services.money.fees import charge_fee
from billing.services.programs.assistance import enroll
from billing.services.records.moves import move_out
from tests.billing.by_hand import on
from tests.billing.dashboard.household import (
    flows,
    half_off_water,
    household,
    leaking,
    opens,
    uses_daily,
    watch,
)
from tests.billing.scenario import rebill_stale
from tests.factories import add_reads, live_bills


def changes_by_service(page):
    return page.texts(".//div[contains(@class, 'service-change')]")


def test_home_gives_the_change_of_the_whole_statement_and_why_sums_to_it(town):
    home = household(town)
    town.bill(2, home, ccf=31)
    statement = town.bill(3, home, ccf=56)
    page = opens(town, home)
    assert "Your last bill went up by $200.00. Why? Water: You used 1,496 gallons a day" in page.text
    assert page.card("Your last statement").figures["New charges"] == "$558.00"
    assert statement.charges_cents == 558_00
    why = opens(town, home, page.link("Your last bill"))
    assert changes_by_service(why) == ["Water +$125.00", "Sewer +$75.00", "Trash No change"]
    # Three days fewer, at a CCF a day, and then 28 CCF more.
    assert why.texts(".//li/span[contains(@class, 'num')]") == ["+$140.00", "−$15.00", "+$84.00", "−$9.00"]
    assert list(why.figures.values()) == ["$358.00", "$558.00", "+$200.00"]


def test_a_service_that_begins_or_ends_is_part_of_the_change(town):
    home = household(town)
    town.bill(2, home)
    move_out(home.trash, on("02-01"), {}, services=[home.trash], **town.now)
    town.bill(3, home)
    page = opens(town, home)
    assert "went down by $80.00. Why? Trash: It is no longer on your statement." in page.text
    trash = type(home).objects.create(
        number="T2",
        account=home.account,
        address=home.address,
        schedule=home.trash.schedule,
        start=on("03-01"),
    )
    town.bill(4, home)
    assert live_bills(trash)
    assert "went up by $80.00. Why? Trash: It was not on the earlier statement." in opens(town, home).text


def test_after_a_rebill_the_change_is_between_the_bills_as_they_now_stand(town):
    home = household(town)
    town.bill(2, home)
    town.bill(3, home, ccf=40)
    add_reads(home.meter, {"2026-03-01": 36}, correct=True)
    rebill_stale("2026-03-02")
    page = opens(town, home)
    assert "went up by $32.00" in page.text
    assert page.card("Your last statement").figures["New charges"] == "$270.00"


def test_the_projection_has_every_service_and_comes_true_to_the_cent(town):
    home = household(town)
    enroll(home.account, half_off_water(home), people=1, start=on("01-01"), through=None, actor=None)
    uses_daily(home, "01-01", "01-06", 748)
    town.on("01-06")
    page = opens(town, home)
    assert page.figures["Next bill, at this pace"] == "$270.50"
    assert page.marked("parts") == ["Water $87.50 Sewer $103.00 Trash $80.00"]
    assert town.bill(2, home, ccf=31).charges_cents == 270_50


def test_a_garden_meter_is_expected_to_take_off_what_it_took_before(town):
    home = household(town)
    garden = Meter.objects.create(number="G1", unit="ccf")
    MeterInstallation.objects.create(service=home.sewer, meter=garden, start=home.start, role="deduct")
    add_reads(garden, {"2026-01-01": 0, "2026-02-01": 31})
    town.bill(2, home, ccf=62)
    uses_daily(home, "02-01", "02-06", 1496)
    assert [part.cents for part in project(home, on("02-06")).parts] == [300_00, 94_00, 80_00]


def test_a_leak_counts_in_the_projection_for_its_own_days(town):
    home = town.home()
    flows(home, "01-01", "01-09", 0)
    flows(home, "01-09", "01-11", "74.8")
    alert = leaking(home, "01-09", Decimal("74.8"))
    assert project(home, on("01-11")).cents == 296_00  # 23 days of 2.4 CCF.
    LeakAlert.objects.filter(pk=alert.pk).update(stopped_on=on("01-11"), ended_on=on("01-11"))
    assert project(home, on("01-11")).cents == 44_00  # Two days of it.


def test_a_leak_costs_its_water_and_sewer_less_discounts(town):
    plain, helped = household(town), household(town)
    enroll(helped.account, half_off_water(helped), people=1, start=on("01-01"), through=None, actor=None)
    for home in (plain, helped):
        flows(home, "01-01", "01-06", "7.48")
    watch(town, "01-06")
    # 7.2 CCF in 30 days, at $5 + $3, and at $2.50 + $3.
    assert [each.leak_alerts.get().monthly_cents for each in (plain, helped)] == [57_60, 39_60]


def test_each_row_of_activity_and_each_card_of_a_statement_names_its_service(town):
    home = household(town)
    statement = town.bill(2, home)
    town.pay(home, 238)
    rows = [row[0] for row in opens(town, home, "activity/").table]
    assert [row.partition(" Feb")[0] for row in rows] == [
        "Payment",
        "Trash: Bill",
        "Sewer: Bill",
        "Water: Bill",
    ]
    headings = opens(town, home, f"/statements/{statement.pk}/").texts(".//h2")
    assert headings[-3:] == [f"{name} · {home.address}" for name in ("Water", "Sewer", "Trash")]


def year_of(town):
    home = household(town, account=None)
    town.last_year(home)
    town.bill(2, home)
    town.bill(3, home, ccf=20)
    charge_fee(home.account, Fee.objects.create(name="Visit", amount=12), **town.now)
    town.pay(home, 300)
    return home


def test_the_year_has_each_months_bills_by_service_with_an_earlier_systems(town):
    home = year_of(town)
    page = opens(town, home, "year/", year="2026")
    assert page.table == [
        ["Jan 2026", "$100.00", "$0.00", "$0.00", "$100.00"],
        ["Feb 2026", "$100.00", "$58.00", "$80.00", "$238.00"],
        ["Mar 2026", "$120.00", "$70.00", "$80.00", "$270.00"],
    ]
    assert page.figures == {
        "In all": "$608.00",
        "Your use": "38,896 gallons",
        "Fee": "$12.00",
        "You paid": "$300.00",
    }
    assert len(page.find(".//rect")) == 7
    for asked in ("", "1999", "9" * 30, "x"):
        latest = opens(town, home, "year/", year=asked)
        assert (latest.texts(".//h2")[0], latest.figures["In all"]) == (
            "April 2025 – March 2026",
            "$1,508.00",
        )


def test_the_years_summary_downloads_and_an_address_stays_text(town):
    home = year_of(town)
    home.account.services.update(address="=1+1")
    browser = town.browser_of(home)
    sheet = browser.get(f"/account/{home.account_id}/year.csv?year=2026").content.decode("utf-8-sig")
    rows = list(csv.reader(sheet.splitlines()))
    assert rows[2] == ["2026-02-01", "Water", "'=1+1", "11968", "100.00"]
    assert sum(Decimal(row[-1]) for row in rows[1:]) == 608
    pdf = browser.get(f"/account/{home.account_id}/year.pdf?year=2026").content
    text = " ".join(PdfReader(BytesIO(pdf)).pages[0].extract_text().split())
    for words in ("Your costs: 2026", "Sewer · =1+1 $128.00", "In all 38,896 $608.00", "You paid $300.00"):
        assert words in text
