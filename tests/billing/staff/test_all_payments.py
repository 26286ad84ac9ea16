"""The list of all payments."""

import pytest

from billing.models.batches import PaymentBatch
from billing.services.money.payments import return_payment
from tests.billing.scenario import pay
from tests.billing.staff.office_pages import csv_rows, signed_in, visit
from tests.factories import make_account
from tests.pages import Page


@pytest.fixture
def home(town):
    home = town.home(account=make_account(name="Ann Reed", number="A-17"))
    town.on("03-31")
    return home


def test_the_list_starts_30_days_back_with_the_newest_first_and_adds_them_up(town, home):
    pay(home, "10", "2026-02-28", "R1", method="cash")
    pay(home, "20", "2026-03-01", "R2", method="visa", memo="By phone")
    pay(home, "35", "2026-03-31", "R3", method="ck")
    page = visit(town.clerk, "money/payments/")
    assert page.cells == [
        ["Mar 31, 2026", "A-17", "Ann Reed", "Check", "R3", "", "", "$35.00"],
        ["Mar 1, 2026", "A-17", "Ann Reed", "Card", "R2", "", "By phone", "$20.00"],
        ["Total", "", "", "", "", "", "", "$55.00"],
    ]
    assert "2 payments" in page.text


@pytest.mark.parametrize(
    ("method", "listed"),
    [("", ["Other", "Barter", "Card", "Cash"]), ("Card", ["Card"]), ("Other", ["Other", "Barter"])],
)
def test_a_method_gathers_its_spellings_and_other_takes_the_rest(town, home, method, listed):
    for number, spelling in enumerate(["cash", "VISA", "Barter", ""]):
        pay(home, "10", "2026-03-31", f"R{number}", method=spelling)
    page = visit(town.clerk, "money/payments/", method=method)
    assert [row[3] for row in page.cells[:-1]] == listed


def test_a_returned_payment_comes_off_the_total_and_has_no_receipt_of_its_own(town, home):
    pay(home, "20", "2026-03-30", "R1", method="check")
    payment = home.account.entries.get()
    return_payment(payment, **town.why)
    page = visit(town.clerk, "money/payments/")
    assert [(row[3], row[7]) for row in page.cells] == [
        ("Check, returned", "\N{MINUS SIGN}$20.00"),
        ("Check", "$20.00"),
        ("", "$0.00"),
    ]
    assert [link for link in page.hrefs if "receipt" in link] == [
        f"/staff/money/payments/{payment.pk}/receipt/"
    ]


def test_a_keyed_payment_leads_to_its_batch_and_is_in_the_download(town, home):
    visit(town.clerk, f"money/accounts/{home.account_id}/payment/").send(amount="40", check_number="77")
    batch = PaymentBatch.objects.get()
    assert f"/staff/money/batches/{batch.pk}/" in visit(town.clerk, "money/payments/").hrefs
    assert csv_rows(town.clerk, "money/payments/?csv") == [
        ["2026-03-31", "A-17", "Ann Reed", "Check", "77", str(batch.pk), "", "40.00"]
    ]


def test_days_with_no_payments_say_so(town):
    assert "No payments in these days" in visit(town.clerk, "money/payments/").text


def test_days_in_the_wrong_order_are_a_bad_request(town):
    response = signed_in(town.clerk).get("/staff/money/payments/?start=2026-01-02&through=2026-01-01")
    assert Page(response, status=400).refusal == "The last day is before the first."
