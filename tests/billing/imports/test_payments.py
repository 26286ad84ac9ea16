import pytest

from billing.models import Read
from billing.services.ledger.balances import balance_cents
from tests.factories import make_account, make_service

HEADINGS = "account,date,amount,reference\n"


@pytest.fixture
def account(db):
    return make_account(number="A1")


def test_a_file_with_no_references_that_grows_adds_only_its_new_row(load, account):
    rows = "account,date,amount\n" + "A1,2026-03-15,5.00\n" * 2
    assert "2 added" in load("payments", rows)
    assert "1 added, 0 corrected, 2 unchanged" in load("payments", rows + "A1,2026-03-15,5.00\n")
    assert balance_cents(account.pk) == -1500


def test_a_likely_duplicate_stops_the_file_until_confirmed(load, account):
    rows = HEADINGS + "A1,2026-03-15,50,1001\nA1,2026-03-17,50,1001\n"
    said = load.refusal("payments", rows)
    assert "3" in said and "may be a duplicate" in said and "--confirm-duplicates" in said
    assert balance_cents(account.pk) == 0
    assert "2 added" in load("payments", rows, "--confirm-duplicates")
    assert "2 unchanged" in load("payments", rows)


def test_last_months_standing_order_does_not_decide_how_dates_are_read(load, account):
    load("payments", HEADINGS + "A1,2026-02-03,50,AUTOPAY\n")
    assert "--date-order" in load.refusal("payments", HEADINGS + "A1,03/02/2026,50,AUTOPAY\n")


def test_a_file_can_say_outright_that_a_read_ends_a_bill(load):
    meter = make_service().meter.number
    rows = [f"{meter},2024-01-0{day},{day},{said}" for day, said in ((5, "yes"), (6, ""), (7, "no"))]
    load("reads", "\n".join(["meter,date,reading,ends bill", *rows]))
    flags = Read.objects.order_by("date").values_list("closes_period", "ends_bill")
    assert list(flags) == [(True, True), (True, False), (False, False)]
