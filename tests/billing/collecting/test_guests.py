"""What a guest can see and do, and what happens with no provider."""

import pytest
import zxingcpp
from pypdfium2 import PdfDocument

from billing.documents import statement_pdf
from billing.models.collecting import PaymentAttempt
from billing.services.collecting.guests import pay_code
from billing.services.common.mail import announce_statements
from billing.services.ledger.balances import balance_cents
from tests.billing.collecting.paying import BILL, billed, mails, set_policy, start
from tests.factories import make_customer
from tests.forms import text_of


def find(client, service, zip_code="97000", **details):
    return client.post(
        "/pay/", {"number": service.account.number, "zip_code": zip_code}, follow=True, **details
    )


def test_a_guest_sees_the_amount_due_and_nothing_else(client, service, stripe_stand_in):
    page = text_of(find(client, service, "97000-1234"))
    assert "$102.90" in page
    assert not any(text in page for text in (service.account.name, "Elm St", service.account.number))


def test_guessing_is_limited_for_an_account_from_any_address(client, service, stripe_stand_in):
    for number in range(10):
        assert "No account has" in text_of(
            find(client, service, f"9710{number}", REMOTE_ADDR=f"10.0.0.{number}")
        )
    assert "Too many tries" in text_of(find(client, service))


def test_trying_cards_is_limited(client, service, stripe_stand_in):
    assert [start(client, service, f"1.{n:02}").status_code for n in range(11)] == [302] * 10 + [200]


def test_one_accounts_code_does_not_open_another(client, service, stripe_stand_in):
    other = billed()
    signature = pay_code(service.account_id).partition("-")[2]
    for code in (f"{other.account_id}-{signature}", str(other.account_id), "9" * 30 + "-a"):
        assert client.get(f"/pay/{code}/").url == "/pay/"


def test_the_mail_and_the_paper_lead_to_the_page(service, stripe_stand_in):
    announce_statements()
    assert f"/pay/{pay_code(service.account_id)}/" in mails("statement")[0]
    page = PdfDocument(statement_pdf(service.account.statements.get(), "en"))[0]
    [code] = zxingcpp.read_barcodes(page.render(scale=3).to_pil(), zxingcpp.BarcodeFormat.QRCode)
    assert code.text == f"http://127.0.0.1:8000/pay/{pay_code(service.account_id)}/"


def test_without_a_provider_the_utilitys_link_is_used(client, service):
    set_policy(payment_url="https://example.org/pay")
    client.force_login(make_customer(service.account))
    announce_statements()
    assert (
        "https://example.org/pay" in client.get("/").text
        and "https://example.org/pay" in mails("statement")[0]
    )
    answers = client.get("/pay/"), start(client, service), client.post("/pay/stripe/")
    assert {answer.status_code for answer in answers} == {404}


@pytest.mark.parametrize(("choice", "owed"), [({"approve": ""}, 0), ({}, BILL)])
def test_the_demo_takes_a_pretend_payment(client, service, choice, owed):
    set_policy(is_demo=True)
    url = start(client, service).url
    assert "No money moves" in client.get(url).text
    client.post(url, choice, follow=True)
    assert balance_cents(service.account_id) == owed


def test_the_pretend_page_is_nowhere_but_in_the_demo(client, service, stripe_stand_in):
    set_policy(is_demo=True)
    start(client, service)
    assert (
        client.post(f"/pay/pretend/{PaymentAttempt.objects.get().key}/", {"approve": ""}).status_code == 404
    )
