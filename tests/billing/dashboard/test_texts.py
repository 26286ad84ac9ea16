"""Twilio's own SDK speaks over HTTP to a stand-in."""

import re
from datetime import datetime
from io import BytesIO

import pytest
import time_machine
from django.template.loader import get_template
from django.test import Client
from django.utils import timezone
from pypdf import PdfReader

from billing.models.contacts import Contact, TextConsent
from billing.models.outbox import Delivery, Mail
from billing.services.collecting.guests import pay_code
from billing.services.common.channels.deliveries import deliver_messages
from billing.services.common.channels.topics import TOPICS
from billing.services.common.mail import announce_statements
from billing.services.health.checks import find_problems
from billing.services.money.payments import return_payment
from tests.billing.collecting.paying import set_policy
from tests.billing.dashboard.household import PHONE, flows, household, opens, post_goes, texted, watch
from tests.billing.staff.office_pages import visit
from tests.billing.undoing.mistakes import last_action, read_and_run, take_back
from tests.factories import make_account, make_customer
from tests.pages import Page

OTHER = "+12025550143"


@pytest.fixture
def home(town, twilio):
    return household(town)


def at(moment):
    return time_machine.travel(timezone.make_aware(datetime.fromisoformat(f"2026-{moment}")).timestamp())


def adds(town, home, phone="202-555-0142"):
    return opens(town, home, "settings/people/").send(name="Pat", phone=phone, wants_texts="on")


def code_in(twilio):
    return re.search(r"\d{6}", twilio.bodies()[-1])[0]


def chooses(town, home, **channels):
    assert opens(town, home, "settings/messages/").send(**channels).said == ["Your preferences are saved."]


def state(phone=PHONE):
    return list(Contact.objects.filter(phone=phone).order_by("pk").values_list("texts", flat=True))


def steps():
    return list(TextConsent.objects.order_by("pk").values_list("step", flat=True))


def test_a_number_gets_nothing_but_its_code_until_it_is_confirmed(town, home, twilio):
    page = adds(town, home)
    assert twilio.texts[0]["To"] == PHONE and "Message and data rates may apply" in twilio.bodies()[0]
    assert "not the code" in page.send(code="000000x").refusal
    flows(home, "01-01", "01-02", 5)
    watch(town, "01-02")
    post_goes()
    assert len(twilio.texts) == 1
    with at("01-02 12:05"):
        assert "no longer works" in page.reloaded().send(code=code_in(twilio)).refusal
    home.browser.post(page.url, {"send": ""})
    assert page.reloaded().send(code=f" {code_in(twilio)} ").said == ["Texts to that phone are on."]
    assert steps() == ["asked", "asked", "confirmed"]
    assert "Reply STOP to end texts." in TextConsent.objects.latest("pk").words


def test_five_wrong_codes_void_the_right_one(town, home, twilio):
    page = adds(town, home)
    for guess in range(5):
        page.send(code=f"x{guess}")
    assert "no longer works" in page.send(code=code_in(twilio)).refusal


def test_a_phone_is_sent_five_codes_a_day(town, home, twilio):
    page = adds(town, home)
    for _ in range(6):
        last = Page(home.browser.post(page.url, {"send": ""}, follow=True))
    assert len(twilio.texts) == 5 and "too many codes" in last.text


def test_a_number_abroad_is_listed_but_not_texted(town, home, twilio):
    assert "only numbers in the United States" in adds(town, home, "+44 20 7946 0000").text
    assert twilio.texts == [] and Contact.objects.count() == 1


@pytest.mark.parametrize(
    ("code", "words", "left"),
    [
        (21211, "Is it a mobile phone?", "unreachable"),
        (21610, "replied STOP", "off"),
        (20003, "try again", "confirming"),
    ],
)
def test_a_code_that_twilio_refuses_says_why(town, home, twilio, code, words, left):
    twilio.errors[PHONE] = code
    assert words in adds(town, home).text and state() == [left]


def test_a_caller_with_no_login_agrees_by_replying_yes(town, home, twilio):
    page = visit(town.clerk, f"accounts/{home.account_id}/people/new/").send(
        name="Pat", phone=PHONE, wants_texts="on"
    )
    twilio.reply(OTHER, "yes")
    assert state() == ["confirming"]
    twilio.reply(PHONE, "Yes!")
    assert state() == ["on"] and "Agreed to texts" in page.reloaded().text


def test_a_statement_is_texted_once_with_its_amount_and_a_link_to_pay(
    town, home, twilio, stripe_stand_in, mailoutbox
):
    texted(home)
    town.bill(2, home)
    for _ in range(2):
        post_goes()
    [text] = twilio.texts
    link = f"/pay/{pay_code(home.account_id)}/"
    assert text["Body"] == (
        f"Water Utility: New statement for account {home.account.number}. Amount due: $238.00. "
        f"Pay by Feb 23, 2026. Pay online: http://127.0.0.1:8000{link} Reply STOP to end texts."
    )
    assert text["From"] == "+12025550100" and len(mailoutbox) == 1
    assert "$238.00" in Client().get(link).text


def test_a_leak_a_failed_payment_and_a_shut_off_warning_are_texted(town, home, twilio):
    texted(home)
    town.adopt("texas")
    flows(home, "01-01", "01-06", "7.48")
    watch(town, "01-06")
    post_goes()
    assert (
        "It is about 180 gallons a day. At your rates, that costs about $57.60 a month."
        in twilio.bodies()[-1]
    )
    town.bill(2, home)
    town.pay(home, 238)
    return_payment(home.account.entries.get(kind="payment"), **town.why)
    post_goes()
    assert any("A payment of $238.00 on account" in body for body in twilio.bodies())
    town.give("notice", "03-20")
    post_goes()
    assert re.search(
        r"Shut-off warning\. To keep the water on at .*, pay \$1\d\d\.00 by", twilio.bodies()[-1]
    )


def test_every_alert_has_words_for_a_text():
    assert len([get_template(f"texts/{name}.txt") for topic in TOPICS for name in topic.templates]) == 11


def test_texts_wait_out_the_night_and_email_does_not(town, home, twilio, mailoutbox):
    texted(home)
    town.bill(2, home)
    for moment, count in (("02-02 21:00", 0), ("02-03 07:59", 0), ("02-03 08:00:01", 1)):
        with at(moment):
            post_goes()
        assert (len(twilio.texts), len(mailoutbox)) == (count, 1)


def test_a_burst_is_texted_at_any_hour(town, home, twilio):
    texted(home)
    flows(home, "01-01", "01-04", 60)
    watch(town, "01-04")
    with at("01-04 23:00"):
        post_goes()
    assert len(twilio.texts) == 1


def test_a_warning_that_was_paid_overnight_is_not_texted(town, home, twilio):
    town.adopt("texas")
    town.bill(2, home)
    post_goes()
    texted(home)
    town.give("notice", "03-20")
    with at("03-20 22:00"):
        post_goes()
        town.pay(home, 300)
    town.on("03-21")
    post_goes()
    assert twilio.texts == []


def test_a_run_undone_overnight_is_not_texted(town, home, twilio):
    texted(home)
    chooses(town, home, statements=["text"])
    read_and_run(town, 2, home)
    with at("02-02 22:00"):
        post_goes()
        take_back(town, last_action())
    town.on("02-03")
    post_goes()
    assert twilio.texts == [] and not Mail.objects.filter(status="sent").exists()


def test_a_statement_that_was_only_texted_is_corrected_and_not_withdrawn(town, home, twilio):
    texted(home)
    read_and_run(town, 2, home)
    announce_statements()
    deliver_messages()
    take_back(town, last_action())
    assert not home.account.statements.filter(withdrawn=True).exists()


def test_a_text_can_replace_the_email_but_not_autopays_notice(town, home, twilio, mailoutbox):
    texted(home)
    chooses(town, home, statements=["text"])
    town.bill(2, home)
    post_goes()
    town.on("02-05")
    post_goes()
    assert (len(twilio.texts), len(mailoutbox)) == (1, 0)
    town.on_autopay(home)
    town.bill(3, home)
    post_goes()
    assert any("New statement" in each.subject for each in mailoutbox) and len(twilio.texts) == 2


@pytest.mark.parametrize(("code", "left"), [(21610, "stopped"), (21211, "unreachable"), (21617, "on")])
def test_a_refused_text_falls_back_to_email_at_once(town, home, twilio, mailoutbox, code, left):
    texted(home)
    chooses(town, home, statements=["text"])
    twilio.errors[PHONE] = code
    town.bill(2, home)
    post_goes()
    assert len(mailoutbox) == 2 and state() == [left]
    assert PHONE not in Delivery.objects.get().error


def test_a_landline_found_later_falls_back_once_and_only_when_no_phone_was_reached(
    town, home, twilio, mailoutbox
):
    texted(home)
    texted(home, OTHER)
    chooses(town, home, statements=["text"])
    town.bill(2, home)
    post_goes()
    first, second = twilio.texts
    twilio.report(second, "delivered")
    twilio.report(first, "undelivered", 30006)
    post_goes()
    assert (mailoutbox, state(), state(OTHER)) == ([], ["unreachable"], ["on"])
    for _ in range(2):
        assert twilio.report(second, "undelivered", 30003).status_code == 200
        post_goes()
    assert len(mailoutbox) == 2  # To the account's address and to its owner's.


@pytest.mark.parametrize("code", [20003, 20429, 20500, 21606, None])
def test_while_twilio_fails_texts_wait_email_goes_and_staff_are_told(
    town, home, twilio, mailoutbox, settings, code
):
    texted(home)
    chooses(town, home, statements=["text"])
    twilio.errors[None] = code
    if code is None:
        twilio.RequestHandlerClass = lambda request, *_: request.close()
    town.bill(2, home)
    post_goes()
    assert mailoutbox == [] and state() == ["on"]
    assert "Texts are not going out" in [each.title for each in find_problems()]
    with at("02-02 13:05"):
        post_goes()
    assert len(mailoutbox) == 2
    town.on("02-04")
    post_goes()
    assert Delivery.objects.get().status == "failed" and len(mailoutbox) == 2


def test_a_text_that_twilio_put_off_goes_when_it_recovers(town, home, twilio):
    texted(home)
    twilio.errors[None] = 20429
    town.bill(2, home)
    post_goes()
    twilio.errors.clear()
    with at("02-02 12:05"):
        post_goes()
        assert len(twilio.texts) == 1 and "Texts are not going out" not in [
            each.title for each in find_problems()
        ]


@pytest.mark.parametrize("words", ["STOP", " stop. ", "Please stop texting me", "ALTO", "Opt out", "cancel"])
def test_stop_holds_for_every_account_and_for_what_is_waiting(town, home, twilio, words):
    texted(home)
    texted(town.home())
    town.bill(2, home)
    with at("02-02 22:00"):
        post_goes()
    twilio.reply(PHONE, words)
    town.on("02-03")
    post_goes()
    assert (twilio.texts, state(), steps()) == ([], ["stopped"] * 2, ["stopped"])


def test_after_stop_no_code_is_sent_and_start_resumes_only_what_was_confirmed(town, home, twilio):
    texted(town.home())
    adds(town, home)
    twilio.reply(PHONE, "STOP")
    assert "reply START" in adds(town, home).text and len(twilio.texts) == 1
    twilio.reply(PHONE, "When is my bill due?")
    twilio.reply(PHONE, "start")
    assert state() == ["on", "off"]


@pytest.mark.parametrize(
    "forged", [{"token": "another"}, {"account": "AC1"}, {"tampered": {"Body": "STOP "}}]
)
def test_a_callback_that_twilio_did_not_sign_changes_nothing(home, twilio, forged):
    texted(home)
    assert twilio.reply(PHONE, "STOP", **forged).status_code == 403
    assert Client().post("/texts/twilio/", {"From": PHONE, "Body": "STOP"}).status_code == 403
    assert state() == ["on"]


def test_removing_a_person_keeps_the_record_of_their_consent(town, home, twilio):
    page = adds(town, home)
    page.send(code=code_in(twilio))
    home.browser.post(page.url, {"remove": ""})
    assert (state(), steps()) == ([], ["asked", "confirmed", "withdrawn"])


def test_with_no_settings_texts_are_not_offered_and_email_goes(town, mailoutbox):
    home = household(town)
    texted(home)
    assert opens(town, home, "settings/people/").boxes == ["name", "phone"]
    assert "Text" not in opens(town, home, "settings/messages/").choices("statements")
    town.bill(2, home)
    post_goes()
    assert len(mailoutbox) == 2 and Client().post("/texts/twilio/").status_code == 404


def test_a_leak_that_nothing_else_can_tell_becomes_a_letter(town, twilio):
    paper, landline = (household(town, account=make_account(email="")) for _ in range(2))
    texted(landline)
    twilio.errors[PHONE] = 21211
    for home in (paper, landline, household(town)):
        flows(home, "01-01", "01-06", 5)
    watch(town, "01-06")
    post_goes()
    assert "Letters to print" in visit(town.clerk, "").text
    page = visit(town.clerk, "print/letters/")
    pdf = PdfReader(BytesIO(page.response.client.get(page.link("Print these")).content))
    assert [
        home.account.address in sheet.extract_text()
        for home, sheet in zip((paper, landline), pdf.pages, strict=True)
    ] == [True, True]
    assert "No letter is waiting" in page.send().text


def test_the_portal_keeps_each_message_but_not_a_guests(town, home):
    opens(town, home, "settings/details/").send(address="<b>1 New Road</b>, Town, OR 97000")
    Mail.objects.create(
        account=home.account,
        key="guest",
        template="guest_payment",
        address="g@example.org",
        context={"language": "en", "key": "k"},
    )
    post_goes()
    page = opens(town, home, "messages/")
    assert page.titles() == ["Your mailing address has changed"] and "<b>1 New Road</b>" in page.text


def test_the_demo_shows_its_texts_and_emails_and_uses_no_real_sender(town, home, twilio, settings, tmp_path):
    settings.EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    settings.EMAIL_FILE_PATH = tmp_path / "mail"
    settings.TEXT_FILE_PATH = tmp_path / "texts"
    opens(town, home)
    assert home.browser.get("/demo/outbox/").status_code == 404
    set_policy(is_demo=True)
    texted(home)
    town.bill(2, home, neighbor := town.home())
    post_goes()
    page = opens(town, home, "/demo/outbox/")
    assert sorted(page.texts(".//h2")) == [
        "Text",
        f"Water Utility: New statement for account {home.account.number}",
    ]
    assert twilio.texts == [] and neighbor.account.number in opens(town, home, "/demo/outbox/?all").text
    reader = Client()
    reader.force_login(make_customer(home.account, "viewer"))
    assert "555-0142" not in reader.get("/demo/outbox/").text
    page.send(words="STOP")
    assert state() == ["stopped"] and Client().get("/demo/outbox/").status_code == 302
