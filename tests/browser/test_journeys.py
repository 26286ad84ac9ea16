"""What a customer, a clerk and a rates analyst each do from start to end, in Chromium."""

import io
from datetime import timedelta

import pytest
from django.utils import timezone
from playwright.sync_api import expect
from pypdf import PdfReader

from billing.roles import BILLING_CLERK, TARIFF_ADMIN, create_roles
from tests.billing.scenario import shop
from tests.factories import (
    PASSWORD,
    add_reads,
    bill_through,
    live_bills,
    make_customer,
    make_service,
    make_staff,
)
from tests.logins import link_in, sign_in_page, submit


@pytest.fixture(autouse=True)
def _roles(transactional_db):
    create_roles("default")


def follow(page, name):
    page.get_by_role("link", name=name).first.click()


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name).first.click()


def switch_to(page, user):
    page.context.clear_cookies()
    sign_in_page(page, user)


def test_from_sign_up_to_the_pdf_on_a_phone_without_javascript(browser, live_server, mailoutbox):
    service = shop(0, 10)
    bill_through("2024-02-01")
    page = browser.new_page(
        base_url=live_server.url, java_script_enabled=False, viewport={"width": 360, "height": 700}
    )
    page.goto("/")
    follow(page, "Create a login")
    page.get_by_label("Account number").fill(service.account.number)
    page.get_by_label("Sign-up code").fill(service.account.signup_code.lower())
    page.fill("[name=email]", "pat@example.org")
    page.fill("[name=password1]", PASSWORD)
    submit(page, "password1")
    page.goto(link_in(mailoutbox[0]))
    press(page, "Confirm")
    expect(page.locator("main")).to_contain_text("$102.90")
    follow(page, "Latest statement")
    page.locator("summary", has_text="Service charge").press("Enter")
    expect(page.get_by_text("$32.70 a month for a 5/8-inch meter.")).to_be_visible()
    pdf = page.request.get(page.get_by_role("link", name="PDF").get_attribute("href"))
    assert "$102.90" in PdfReader(io.BytesIO(pdf.body())).pages[0].extract_text()
    page.close()


def test_a_clerk_corrects_a_read_and_the_customer_sees_the_rebill(page):
    service = shop(0, 40)
    bill_through("2024-02-01")
    sign_in_page(page, make_staff(BILLING_CLERK))
    page.get_by_label("Find an account").fill(service.account.number)
    submit(page, "q")
    follow(page, "Correct the read of Feb 1, 2024")
    page.get_by_label("Reading").fill("10")
    page.get_by_label("Reason").fill("Misread")
    press(page, "Save the read")
    expect(page.locator("tfoot")).to_contain_text("$313.50 $102.90 −$210.60")
    page.get_by_label("Reason").fill("We misread your meter.")
    press(page, "Confirm the rebill")

    switch_to(page, make_customer(service.account))
    follow(page, "Latest statement")
    expect(page.locator("main")).to_contain_text("Charges of $313.50 are now $102.90")
    expect(page.locator("main")).to_contain_text("We misread your meter.")


def test_an_analyst_raises_rates_and_a_bill_spans_the_change(page):
    today = timezone.localdate()
    service = make_service(customer_class="other", start=today - timedelta(50))
    add_reads(service.meter, {service.start: 0, today - timedelta(20): 30})
    bill_through(today, today=today)
    sign_in_page(page, make_staff(TARIFF_ADMIN))
    follow(page, "Setup")
    follow(page, "Rates")
    follow(page, "Retail water service from")
    follow(page, "Raise by a percentage")
    page.get_by_label("Effective from").fill(str(today))
    page.get_by_label("Rise (%)").fill("8.5")
    press(page, "Make the draft")
    expect(page.locator("main")).to_contain_text("$32.70 $35.48 +8.5%")
    follow(page, "Impact")
    press(page, "Work out the impact")
    expect(page.locator("main")).to_contain_text("Revenue changes by +$20.78 (+8.5%)")
    follow(page, "Publish")
    press(page, "Publish")

    add_reads(service.meter, {today + timedelta(10): 60})
    bill_through(today + timedelta(10))
    # Two thirds at 32.70 and 7.02, one third at 35.48 and 7.62.
    assert [line.amount_cents for line in live_bills(service)[-1].lines.all()] == [2180, 14040, 1183, 7620]
    switch_to(page, make_customer(service.account))
    follow(page, "Latest statement")
    expect(page.locator("main")).to_contain_text("× $7.02")
    expect(page.locator("main")).to_contain_text("× $7.62")


def test_the_api_reference_is_served_from_here(page, live_server):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto("/api/docs/")
    expect(page.locator("#docs")).to_contain_text("/api/v1/quotes/", timeout=20_000)
    assert all(url.startswith((live_server.url, "data:")) for url in asked)
