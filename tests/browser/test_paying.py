"""Paying on a phone, through the provider's page and back."""

import pytest
from axe_playwright_python.sync_playwright import Axe

from billing.services.ledger.balances import balance_cents
from tests.billing.collecting.paying import BANK, billed, set_policy
from tests.browser.test_demo import WCAG
from tests.factories import make_customer
from tests.logins import sign_in_page

WORDS = {
    "en": ("Pay online", "Pay $104.40 by card", "Thank you for your payment", "Autopay is on"),
    "es": (
        "Pagar en línea",
        "Pagar $104.40 con tarjeta",
        "Gracias por su pago",
        "El pago automático está activado",
    ),
}


def check(page):
    assert [found["id"] for found in Axe().run(page, options=WCAG).response["violations"]] == [], page.url
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def press(page, selector):
    with page.expect_navigation():
        page.click(selector)


@pytest.mark.parametrize(
    ("who", "language"), [(who, language) for who in ("guest", "customer") for language in WORDS]
)
def test_a_bill_is_paid(page, live_server, settings, stripe_stand_in, who, language):
    settings.SITE_URL = live_server.url
    pay_online, pay_by_card, thanks, autopay_is_on = WORDS[language]
    service = billed(language=language)
    set_policy(card_fee="1.50")
    page.set_viewport_size({"width": 360, "height": 740})
    page.context.add_cookies([{"name": "django_language", "value": language, "url": live_server.url}])
    if who == "customer":
        sign_in_page(page, make_customer(service.account))
        press(page, f"a:text('{pay_online}')")
    else:
        page.goto("/accounts/login/")
        press(page, "a[href='/pay/']")
        check(page)
        page.fill("[name=number]", service.account.number)
        page.fill("[name=zip_code]", "97000")
        press(page, "main button")
    check(page)
    press(page, f"button:has-text('{pay_by_card}')")
    assert page.url.startswith(stripe_stand_in.url)
    press(page, "button")
    assert page.inner_text("h1") == thanks and balance_cents(service.account_id) == 0
    check(page)
    if who == "customer":
        page.goto(f"/account/{service.account_id}/autopay/bank/")
        check(page)
        for name, value in {
            "routing": BANK.routing,
            "number": BANK.number,
            "number_again": BANK.number,
        }.items():
            page.fill(f"[name={name}]", value)
        page.check("[name=agreed]")
        press(page, "main button")
        assert autopay_is_on in page.inner_text("main")
        check(page)
