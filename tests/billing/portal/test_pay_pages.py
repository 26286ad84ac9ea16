"""What the pages for paying offer, to a guest and to a customer who is signed in."""

import re
from decimal import Decimal

import pytest

from billing.models.collecting import PaymentAttempt
from billing.services.collecting.guests import pay_code
from billing.services.money.adjustments import adjust
from tests.billing.by_hand import set_utility
from tests.billing.collecting.paying import start
from tests.factories import make_account, make_customer
from tests.forms import errors_of, send, text_of


@pytest.fixture
def home(town):
    """In the demo, whose payments are pretended."""
    set_utility(is_demo=True)
    return town.home(account=make_account(number="A987654321", address="1 Elm St, Example, OR 97000"))


@pytest.fixture
def owing(town, home):
    town.bill(2, home)
    return home


def page_of(service):
    return f"/pay/{pay_code(service.account_id)}/"


def offers(response):
    return re.findall(r"Pay (?:\$\S+ by (?:card|bank)|only the first \$\S+)", text_of(response))


def receipt_of(attempt):
    return f"/pay/receipt/{attempt.key}/"


def test_a_guest_finds_the_bill_with_spaces_around_the_zip_code(client, owing):
    assert errors_of(client.get("/pay/")) == {}
    assert send(client, "/pay/", number="A987654321", zip_code=" 97000-1234 ").url == page_of(owing)


def test_an_account_number_has_up_to_forty_characters(client, home):
    assert "No account has that number" in text_of(send(client, "/pay/", number="1" * 40, zip_code="97000"))
    assert errors_of(send(client, "/pay/", number="1" * 41, zip_code="97000")).keys() == {"number"}


def test_the_page_names_the_last_four_digits_and_offers_the_bill_with_each_fee(client, owing):
    set_utility(card_fee=2)
    page = client.get(page_of(owing))
    assert "Account ending in 4321" in text_of(page)
    assert offers(page) == ["Pay $102.00 by card", "Pay $100.00 by bank"]


def test_another_amount_is_offered_and_not_yet_paid(client, owing):
    page = client.get(page_of(owing), {"amount": "35.50"})
    assert offers(page) == ["Pay $35.50 by card", "Pay $35.50 by bank"]
    assert "Choose how to pay" not in text_of(page)
    assert not PaymentAttempt.objects.exists()


def test_a_mistyped_amount_offers_nothing(client, owing):
    page = client.get(page_of(owing), {"amount": "35,50"})
    assert (offers(page), list(errors_of(page))) == ([], ["amount"])


def test_an_account_that_owes_nothing_is_offered_nothing(client, home):
    page = client.get(page_of(home))
    assert offers(page) == []
    assert "There is nothing to pay." in text_of(page)


@pytest.mark.parametrize(("limit", "offer"), [(60, "Pay $40.00 by card"), (None, "Pay $100.00 by card")])
def test_on_autopay_the_offer_is_the_customers_part_or_else_autopays(client, town, home, limit, offer):
    town.bill(2, town.on_autopay(home, limit))
    adjust(home.account, Decimal(25), **town.why)
    assert offers(client.get(page_of(home)))[0] == offer


def test_a_charge_can_be_paid_before_a_statement_asks_for_it(client, town, home):
    adjust(home.account, Decimal(25), **town.why)
    assert offers(client.get(page_of(home))) == ["Pay $25.00 by card", "Pay $25.00 by bank"]


def test_the_first_of_two_bills_can_be_paid_alone(client, town, owing):
    town.bill(3, owing, ccf=20)
    assert offers(client.get(page_of(owing))) == [
        "Pay $220.00 by card",
        "Pay $220.00 by bank",
        "Pay only the first $100.00",
    ]


def test_only_the_accounts_own_login_is_offered_what_a_shut_off_notice_asks(client, town, owing):
    town.adopt("texas")
    town.bill(3, owing, ccf=20)
    town.give("notice", "03-17")
    town.on("03-24")
    assert offers(town.browser_of(owing).get(page_of(owing)))[2:] == ["Pay only the first $100.00"]
    assert offers(client.get(page_of(owing)))[2:] == []


@pytest.mark.parametrize(
    ("method", "fee", "told"),
    [
        ("cash", "0", "Choose how to pay."),
        ("card", "", "Choose how to pay."),
        ("card", "1" * 25, "Choose how to pay."),
        ("card", "1" * 24, "The fee has changed."),
    ],
)
def test_a_payment_needs_a_way_to_pay_and_its_fee(client, owing, method, fee, told):
    assert told in text_of(start(client, owing, "100", method, fee))
    assert not PaymentAttempt.objects.exists()


@pytest.mark.parametrize("is_own", [True, False])
def test_only_the_accounts_own_login_is_the_payer_and_is_led_to_its_home(client, owing, is_own):
    user = make_customer(owing.account if is_own else make_account())
    client.force_login(user)
    start(client, owing, "100")
    attempt = PaymentAttempt.objects.get()
    assert attempt.payer == (user if is_own else None)
    for page in (page_of(owing), receipt_of(attempt)):
        assert (f'href="/account/{owing.account_id}/"' in client.get(page).text) == is_own


def test_an_approved_payment_leads_to_its_receipt(client, town, owing):
    their_page = start(client, owing, "100").url
    assert "$100.00" in text_of(client.get(their_page))
    receipt = text_of(client.post(their_page, {"approve": ""}, follow=True))
    assert "Thank you for your payment" in receipt
    assert "Amount $100.00 Date Feb 2, 2026 Account …4321" in receipt
    assert town.balance(owing) == 0


def test_checking_again_credits_a_bank_payment_that_has_cleared(client, town, owing):
    receipt = client.post(start(client, owing, "100", "bank").url, {"approve": ""}).url
    town.on("02-05")
    assert "Your payment is on its way" in text_of(client.get(receipt))
    assert "Thank you for your payment" in text_of(client.post(receipt, follow=True))
    assert town.balance(owing) == 0
