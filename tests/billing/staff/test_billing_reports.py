"""The summary, the register, revenue, use by zone and the journal."""

from datetime import date, timedelta

import pytest

from billing.models import Bill
from tests.billing.by_hand import bare_service, issue, post
from tests.billing.scenario import bill_monthly, rebill_stale, shop_in_2026
from tests.billing.staff.office_pages import lines_of, open_office
from tests.factories import add_reads, make_account
from tests.pages import found, has_next_page, links_of, table_of
from tests.tariffs.publishing import publish_schedule

FEBRUARY = "?start=2026-02-01&through=2026-02-28"


@pytest.fixture(autouse=True)
def _office(client, db, time_machine):
    open_office(client, time_machine, "03-20")


def billed(*lines, schedule="water", **details):
    """A bill of February 1 with these lines, each a code, a block, a label and cents."""
    service = bare_service(schedule=publish_schedule(schedule, None))
    bill = issue(service, sum(line[-1] for line in lines), **details)
    for position, (code, block, label, cents) in enumerate(lines):
        bill.lines.create(
            position=position, version_id=0, code=code, block=block, label=label, amount_cents=cents
        )
    return bill


def test_the_summary_goes_from_what_was_owed_before_to_what_is_owed_after(client):
    account = billed(("base", 0, "Base", 10_000)).service.account
    post(account, "opening_balance", 700, "01-31")
    post(account, "payment", -4000, "02-10")
    bounced = post(account, "payment", -500, "02-11")
    post(account, "returned_payment", 500, "02-12", reverses=bounced)
    post(account, "adjustment", 1, "02-28")
    post(account, "payment", -900, "03-01")
    page = client.get(f"/staff/reports/{FEBRUARY}")
    assert found(page, "//p[@class='figure']") == ["$100.00", "$40.00", "$67.01"]
    assert found(page, "//dl/div") == [
        "Owed before Feb 1, 2026 $7.00",
        "Bill +$100.00",
        "Payment −$45.00",
        "Payment returned +$5.00",
        "Adjustment +$0.01",
        "Owed on Feb 28, 2026 $67.01",
    ]
    assert found(page, "//main//li") == [
        "Billing register $100.00 against the ledger's bills Agrees",
        "Revenue $100.00 against the ledger's bills Agrees",
        "Journal credits $150.01 against its debits Agrees",
    ]


def test_the_reports_of_a_month_with_no_bills_agree(client):
    page = client.get(f"/staff/reports/{FEBRUARY}")
    assert found(page, "//main//li//span[contains(@class, 'badge')]") == ["Agrees"] * 3


def test_the_summary_says_which_reports_differ_from_the_ledger(client):
    bill = billed(("base", 0, "Base", 10_000))
    bill.lines.create(position=1, version_id=0, code="stray", block=0, amount_cents=300)
    advice = "If no run is under way, run verify_ledger. Differs"
    assert found(client.get(f"/staff/reports/{FEBRUARY}"), "//main//li") == [
        "Billing register $100.00 against the ledger's bills Agrees",
        f"Revenue $103.00 against the ledger's bills of $100.00. {advice}",
        f"Journal credits $103.00 against its debits of $100.00. {advice}",
    ]


def test_the_register_shows_a_rebill_as_a_reversal_and_a_new_bill(client):
    shop = shop_in_2026(0, 10, account=make_account(number="A1", name="Ann Lee"))
    bill_monthly(2)
    add_reads(shop.meter, {"2026-02-01": 8}, correct=True)
    rebill_stale("2026-02-10")
    first, reversal, second = (f"B{bill.pk:08}" for bill in Bill.objects.order_by("pk"))
    january = "A1|Ann Lee|Jan 1, 2026|Feb 1, 2026"
    assert table_of(client.get(f"/staff/reports/register/{FEBRUARY}")) == [
        "Bill|Issued|Account|Name|Start|End|Note|Use|Unit|Amount",
        f"{first}|Feb 2, 2026|{january}|Since reversed|7,480|gal|$102.90",
        f"{reversal}|Feb 10, 2026|{january}|Reverses {first}|−7,480|gal|−$102.90",
        f"{second}|Feb 10, 2026|{january}|Replaces {first}|5,984|gal|$88.86",
        "Total|||||||||$88.86",
    ]


def test_the_register_leads_to_each_bill_and_its_account(client):
    bill = billed(("base", 0, "Base", 2000))
    account = bill.service.account
    assert links_of(client.get(f"/staff/reports/register/{FEBRUARY}"), "//table") == {
        f"B{bill.pk:08}": f"/staff/bills/{bill.pk}/",
        account.number: f"/staff/accounts/{account.pk}/",
    }


def test_the_registers_download_adds_the_service_and_has_every_page(client):
    billed(("base", 0, "Base", 500), issued="03-01")
    bill = billed(("base", 0, "Base", 123_456), customer_class="single_family", usage=1500, usage_unit="gal")
    service = bill.service
    assert lines_of(client.get(f"/staff/reports/register/{FEBRUARY}&page=2&csv")) == [
        "Bill,Issued,Account,Name,Service,Schedule,Class,Start,End,Note,Use,Unit,Amount",
        f"B{bill.pk:08},2026-02-01,{service.account.number},,{service.number},Water,Single family,"
        "2026-01-01,2026-02-01,,1500,gal,1234.56",
    ]


@pytest.fixture
def homes_and_a_shop():
    base = ("base", 0, "Base", 2000)
    billed(base, ("use", 1, "Tier 1", 300), ("use", 2, "Tier 2", 40), customer_class="single_family")
    billed(base, ("use", 1, "Tier 1", 105), customer_class="single_family")
    billed(("base", 0, "Base", 7000), customer_class="other")


def test_revenue_is_added_up_by_class_and_by_charge(client, homes_and_a_shop):
    page = client.get(f"/staff/reports/revenue/{FEBRUARY}")
    assert table_of(page) == [
        "Schedule|Class|Amount",
        "Water|Other|$70.00",
        "Water|Single family|$44.45",
        "Total||$114.45",
    ]
    assert table_of(page, 2) == [
        "Schedule|Class|Charge|Amount",
        "Water|Other|Base|$70.00",
        "Water|Single family|Base|$40.00",
        "Water|Single family|Tier 1|$4.05",
        "Water|Single family|Tier 2|$0.40",
        "Total|||$114.45",
    ]


def test_revenues_download_adds_each_charges_code_and_block(client, homes_and_a_shop):
    assert lines_of(client.get(f"/staff/reports/revenue/{FEBRUARY}&csv")) == [
        "Schedule,Class,Code,Block,Charge,Amount",
        "Water,Other,base,,Base,70.00",
        "Water,Single family,base,,Base,40.00",
        "Water,Single family,use,1,Tier 1,4.05",
        "Water,Single family,use,2,Tier 2,0.40",
    ]


def test_use_by_zone_leaves_out_reversed_bills_and_counts_a_shared_meter_once(client):
    hill = {"pressure_zone": "Hill", "usage_unit": "gal"}
    billed(("pickup", 0, "Pickup", 800), schedule="trash")
    billed(("use", 0, "Use", 5000), usage="1200.5", **hill)
    billed(("use", 0, "Use", 3000), usage="1200.5", shares_meter=True, schedule="sewer", **hill)
    wrong = billed(("use", 0, "Use", 900), usage=70, status="reversed", **hill)
    billed(("use", 0, "Use", -900), usage=-70, status="reversal", reverses=wrong, **hill)
    billed(("use", 0, "Use", 100), usage=9, shares_meter=True, pressure_zone="Vale", usage_unit="gal")
    page = client.get(f"/staff/reports/zones/{FEBRUARY}")
    assert table_of(page) == [
        "Pressure zone|Bills|Use|Unit|Amount",
        "No zone|1|0|No meter|$8.00",
        "Hill|2|1,200.5|gal|$80.00",
        "Vale|1|0|gal|$1.00",
        "Total||||$89.00",
    ]
    assert lines_of(client.get(f"/staff/reports/zones/{FEBRUARY}&csv"))[3] == "Vale,1,0,gal,1.00"


def test_the_journal_puts_each_days_debits_before_its_credits(client):
    account = billed(("base", 0, "Base", 2000), ("use", 1, "Tier 1", 300)).service.account
    post(account, "adjustment", -1, "02-10")
    post(account, "payment", -1500, "02-10")
    assert table_of(client.get(f"/staff/reports/journal/{FEBRUARY}")) == [
        "Date|Transaction|Ledger account|Debit|Credit",
        "Feb 1, 2026|Bill|Accounts receivable|$23.00|",
        "Feb 1, 2026|Bill|Billed: water: base||$20.00",
        "Feb 1, 2026|Bill|Billed: water: use||$3.00",
        "Feb 10, 2026|Payment|Cash|$15.00|",
        "Feb 10, 2026|Payment|Accounts receivable||$15.00",
        "Feb 10, 2026|Adjustment|Adjustments|$0.01|",
        "Feb 10, 2026|Adjustment|Accounts receivable||$0.01",
        "Total|||$38.01|$38.01",
    ]


def test_a_journal_that_does_not_balance_shows_it_in_its_totals(client):
    issue(bare_service(), 2000)
    assert table_of(client.get(f"/staff/reports/journal/{FEBRUARY}"))[-1] == "Total|||$20.00|$0.00"


def test_the_journals_download_names_each_entry(client):
    post(make_account(), "payment", -1500, "02-10")
    assert lines_of(client.get(f"/staff/reports/journal/{FEBRUARY}&csv")) == [
        "Date,Entry,Transaction,Ledger account,Debit,Credit",
        "2026-02-10,20260210-payment,Payment,Cash,15.00,",
        "2026-02-10,20260210-payment,Payment,Accounts receivable,,15.00",
    ]


def test_a_long_journal_has_200_rows_to_a_page_and_all_in_its_totals_and_download(client):
    account = make_account()
    for days in range(101):
        post(account, "payment", -100, date(2025, 1, 1) + timedelta(days=days))
    page = client.get("/staff/reports/journal/?start=2025-01-01")
    assert (len(found(page, "//tbody/tr")), has_next_page(page)) == (200, True)
    assert table_of(page)[-1] == "All pages|||$101.00|$101.00"
    assert len(lines_of(client.get("/staff/reports/journal/?start=2025-01-01&csv"))[1:]) == 202
