"""Only money received is credited, at its right size."""

import pytest

from billing.services.ledger.balances import balance_cents
from tests.factories import add_reads, bill_through, make_account, make_service

LOCKBOX = "1FIRST BANK 031626\n{}9000002{:010}\n"
LAYOUT = [
    "account=2-7",
    "date=8-13",
    "amount=14-23",
    "reference=24-29",
    "lines=6",
    "total_line=9",
    "total=8-17",
]


@pytest.fixture(autouse=True)
def account(db):
    return make_account(number="A1")


def paid(account):
    return -balance_cents(account.pk)


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("Status", "Approved", "Declined"),
        ("Result", "SUCCESS", "Failed - insufficient funds"),
        ("Status", "Settled", "Pending"),
        ("Status", "Paid", "Not paid"),
        ("Type", "Sale", "Refund"),
        ("Type", "Debit card", "Chargeback"),
        ("DR/CR", "C", "D"),
        ("Voided", "N", "Y"),
        ("Return Date", "", "2026-03-19"),
        ("Payment Method", "Check", "Returned check"),
    ],
)
def test_a_row_that_was_not_paid_is_never_credited(load, account, heading, good, bad):
    rows = f"A1,2026-03-15,20.00,{good}\nA1,2026-03-16,31.00,{bad}"
    assert "left out" in load("payments", f"account,date,amount,{heading}\n{rows}")
    assert paid(account) == 2000


@pytest.mark.parametrize(("heading", "cell"), [("Status", "R7"), ("Currency", "CAD"), ("Memo", "VOID")])
def test_a_doubtful_row_is_not_taken_for_paid(load, account, heading, cell):
    assert cell in load.refusal("payments", f"account,date,amount,{heading}\nA1,2026-03-15,20.00,{cell}")
    assert paid(account) == 0


def test_a_void_takes_its_payment_out_of_the_file(load, account):
    rows = "A1,2026-03-15,20.00,T1,Sale\nA1,2026-03-15,31.00,T2,Sale\nA1,2026-03-15,-20.00,T1,Void"
    load("payments", f"account,date,amount,reference,type\n{rows}")
    assert paid(account) == 3100


def test_the_return_of_a_payment_recorded_before_is_brought_to_staff(load):
    content = "account,date,amount,reference,status\nA1,2026-03-15,20.00,T1,"
    load("payments", content + "Settled")
    assert "undoes the payment recorded on 2026-03-15" in load.refusal("payments", content + "Returned")


@pytest.mark.parametrize("total", ["Total,,{}", ",,{}", "Grand total (2),,{}", ",Batch total,{}"])
def test_a_totals_row_is_a_control_total(load, account, total):
    content = f"account,date,amount\nA1,2026-03-15,20.00\nA1,2026-03-16,31.50\n{total}"
    assert "$61.50, but the rows come to $51.50" in load.refusal("payments", content.format("61.50"))
    assert paid(account) == 0
    load("payments", content.format("51.50"))
    assert paid(account) == 5150


def test_subtotals_and_a_grand_total_are_each_checked(load, account):
    content = "account,date,amount\nA1,2026-03-15,20.00\nSubtotal,,20.00\nA1,2026-03-16,31.50\nSubtotal,,{}\n"
    assert "Line 5" in load.refusal("payments", content.format("13.50") + "Total,,51.50")
    load("payments", content.format("31.50") + "Total,,51.50")
    assert paid(account) == 5150


@pytest.mark.parametrize(("amounts", "cents"), [("cents", 7125), ("dollars", 712500)])
def test_an_amount_padded_with_zeros_is_asked_about(load, account, amounts, cents):
    content = "account,date,amount\nA1,2026-03-15,00007125"
    assert "--amounts" in load.refusal("payments", content)
    load("payments", content, "--amounts", amounts)
    assert paid(account) == cents


def test_a_heading_can_say_cents(load, account):
    load("payments", "account,date,Amount (cents)\nA1,2026-03-15,7125")
    assert paid(account) == 7125


def test_whole_amounts_far_above_what_was_asked_for_are_asked_about(load, account):
    service = make_service(account=account)
    add_reads(service.meter, {"2024-01-01": 0, "2024-02-01": 5})
    bill_through("2024-02-01")
    assert "--amounts" in load.refusal("payments", "account,date,amount\nA1,2024-02-15,7125")
    assert "1 added" in load("payments", "account,date,amount\nA1,2024-02-15,71")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("BAI2", "01,111000025,TOWN,260316,0800,1,80,,2/\n02,TOWN,111000025,1,260315,,USD,2/\n"),
        ("OFX", "OFXHEADER:100\nDATA:OFXSGML\n\n<OFX><BANKMSGSRSV1>"),
        ("OFX", '<?xml version="1.0"?>\n<?OFX OFXHEADER="200"?>\n<OFX></OFX>'),
        ("NACHA", "101 111000025 1234567892603160800A094101FIRST BANK".ljust(94) + "\n"),
    ],
)
def test_a_banks_own_file_is_named(load, name, content):
    assert name in load.refusal("payments", content)


def test_a_lockbox_layout_is_remembered_and_its_total_checked(load, account):
    march = LOCKBOX.format("6A1    0315260000002000001001\n6A1    0316260000003150001002\n", 5150)
    assert "--layout" in load.refusal("payments", march)
    load("payments", march, "--amounts=cents", *(f"--layout={part}" for part in LAYOUT))
    assert paid(account) == 5150
    april = "6A1    0415260000001000001003\n6A1    0416260000000125001004\n"
    assert "total" in load.refusal("payments", LOCKBOX.format(april, 1000))
    assert "layout of the last one" in load("payments", LOCKBOX.format(april, 1125))
    assert paid(account) == 6275


@pytest.mark.parametrize("payer", ["", "EXAMPLE, PAT"])
def test_records_with_no_gaps_or_with_a_comma_in_a_name_ask_for_a_layout(load, payer):
    details = f"60000A10315260000002000001001{payer:12}\n" * 2
    assert "--layout" in load.refusal("payments", LOCKBOX.format(details, 4000))
