"""A resident's and a landlord's work on a phone: in English with scripts, and in Spanish without."""

import re
from decimal import Decimal

import pytest
from pypdf import PdfReader

from billing.models import AccountAccess
from billing.models.absences import Absence, Pause
from billing.models.alerts import AlertLimits
from billing.services.money.leak_claims import grant_claims
from tests.billing import conftest
from tests.billing.collecting.paying import set_policy
from tests.billing.dashboard.household import PHONE, flows, household, leaking, post_goes, uses_daily, watch
from tests.billing.dashboard.test_own_details import code_in
from tests.billing.dashboard.test_scheduled_payments import NUMBERS
from tests.browser.phone import Phone
from tests.factories import live_bills, make_account, make_customer

ELSEWHERE = "9 Palm Way, Yuma, AZ 85364"
town = conftest.town


@pytest.fixture(params=["en", "es"])
def phone(request, page, live_server, settings):
    settings.SITE_URL = live_server.url
    return Phone(page, live_server.url, request.param, runs_scripts=request.param == "en")


@pytest.fixture
def home(phone, town):
    home = household(town, account=make_account(language=phone.language))
    home.owner = make_customer(home.account)
    return home


def test_the_whole_statement_and_the_year(phone, town, home):
    town.bill(2, home, ccf=10)
    town.bill(3, home, ccf=20)
    phone.sign_in(home.owner)
    # Ten CCF more is $50 of water and $30 of sewer.
    phone.page.click("main a[href$='/why/']")
    phone.shows("$80.00", "$50.00", "$30.00", "$190.00", "$270.00")
    phone.follow("Home", "See the year’s costs")
    phone.shows("$460.00")
    with phone.page.expect_download() as download:
        phone.page.click("main a[href*='year.pdf']")
    assert "$460.00" in PdfReader(download.value.path()).pages[0].extract_text()


def test_what_if(phone, town, home):
    uses_daily(home, "01-01", "01-11", 748)
    town.on("01-11")
    phone.sign_in(home.owner)
    phone.follow("Usage")
    phone.press("Work it out", less="374")
    phone.shows("$358.00", "$274.00", "$1,420.00")


def test_an_alert_of_ones_own(phone, town, home, mailoutbox):
    uses_daily(home, "01-01", "01-11", 748)
    town.on("01-11")
    phone.sign_in(home.owner)
    phone.follow("Settings", "Your alerts")
    phone.press("Save", bill="120")
    assert AlertLimits.objects.get().bill_cents == 12000
    watch(town, "01-11")
    post_goes()
    assert "$358.00" in mailoutbox[-1].body
    phone.follow("Settings", "Messages from us")
    phone.shows(mailoutbox[-1].subject.partition(": ")[2])


def test_a_leak_from_its_alert_to_its_credit(phone, town, home):
    town.bill(2, home, ccf=31)
    flows(home, "02-05", "02-20", 100)
    watch(town, "02-20")
    phone.sign_in(home.owner)
    phone.follow("Find the leak", "See what fixing it saves")
    flows(home, "02-20", "02-23", 0)
    watch(town, "02-23")
    phone.follow("Home", "Ask for a leak adjustment")
    phone.press()
    town.bill(3, home, ccf=88)
    grant_claims(live_bills(home)[-1], **town.why)
    phone.sign_in(home.owner)
    phone.follow("Requests")
    # Half of 60 CCF too many, at $5 and $3.
    phone.shows("Granted", "$240.00", "$150.00", "$90.00")


def test_going_away(phone, town, home):
    set_policy(offers_trash_pause=True)
    phone.sign_in(home.owner)
    phone.follow("Settings", "I’m away")
    phone.press("Save", start="2026-03-01", end="2026-02-01")
    assert not Absence.objects.exists()
    phone.press("Save", end="2026-05-01", address=ELSEWHERE, every_year=True, pauses_trash=True)
    phone.shows(ELSEWHERE)
    assert Pause.objects.get().service == home.trash
    phone.press("Cancel this")
    assert not Pause.objects.exists()


def test_a_texted_statement_is_paid_without_signing_in(phone, town, home, twilio, stripe_stand_in):
    phone.sign_in(home.owner)
    phone.follow("Settings", "People and phones")
    phone.press("Add", name="Pat", phone="(202) 555-0142", wants_texts=True)
    phone.press("Confirm", code=re.search(r"\d{6}", twilio.bodies()[-1])[0])
    phone.follow("Settings", "How we reach you")
    phone.press("Save")
    town.bill(2, home, ccf=10)
    post_goes()
    text = twilio.bodies(PHONE)[-1]
    assert "$190.00" in text
    phone.page.context.clear_cookies(name="sessionid")
    phone.open(re.search(r"http\S+", text)[0])
    phone.page.click("main button[value=card]")
    phone.page.wait_for_url(f"{stripe_stand_in.url}/**")
    with phone.page.expect_navigation():
        phone.page.click("button")
    if not phone.runs_scripts:
        phone.press()
    phone.page.wait_for_selector(f"h1:text('{phone.words('Thank you for your payment')}')")
    assert town.balance(home) == 0


def test_a_mailed_code_a_new_address_and_a_scheduled_payment(phone, town, home, mailoutbox):
    town.bill(2, home, ccf=10)
    phone.open("/accounts/login/")
    phone.follow("Email me a code instead")
    phone.press(email=home.owner.email)
    phone.press("Sign in", code=code_in(mailoutbox[-1]))
    phone.follow("Settings", "Change phone or address")
    phone.press("Save", phone="2025550142", address=ELSEWHERE)
    phone.shows(ELSEWHERE)
    phone.follow("Home", "Schedule a payment for a later day")
    phone.press("Continue", method="bank")
    phone.press(agreed=True, **NUMBERS)
    assert [town.draft(day) for day in ("02-03", "02-20", "02-23")] == [[0], [], [190]]


def test_a_landlord_sees_a_leak_and_pays_two_houses(phone, town, home):
    other = town.home()
    AccountAccess.objects.create(user=home.owner, account=other.account)
    town.bill(2, home, other, ccf=10)
    leaking(other, flow=Decimal(6))
    phone.sign_in(home.owner)
    phone.shows("Find the leak", "$260.00")
    phone.follow("Pay several at once")
    phone.shows(home.address, other.address)
    phone.press("Continue", method="bank", day="2026-02-23")
    phone.press(agreed=True, **NUMBERS)
    assert [sorted(town.draft(day)) for day in ("02-03", "02-23")][-1] == [70, 190]


def test_starting_service_checks_the_phone_and_gives_a_number(phone, town):
    phone.open("/accounts/login/")
    phone.follow("Start service")
    details = {
        "name": "Pat Lee",
        "address": "5 Elm Street",
        "email": "pat@example.org",
        "start": "2026-01-20",
    }
    phone.press(phone="555", **details)
    assert phone.page.get_attribute("main [name=phone]", "aria-invalid") == "true"
    phone.press(phone="202-555-0142")
    assert re.search(r"N\d{6}", phone.page.inner_text("main"))
