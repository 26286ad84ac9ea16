import re
from decimal import Decimal
from io import BytesIO

import pytest
from django.test import Client
from pypdf import PdfReader

from billing.logins.models import User
from billing.services.customers.tokens import create_token
from billing.services.records.moves import move_out
from tests.billing.collecting.paying import mails
from tests.billing.dashboard.household import opens
from tests.factories import PASSWORD, make_account, make_customer, make_staff
from tests.logins import add_second_factor, link_in
from tests.pages import Page, look

NEW = "77 Hidden Lane\nElsewhere, OR 97001"


def test_an_owner_changes_the_phone_and_address_and_the_next_statement_follows(town):
    home = town.home()
    opens(town, home, "settings/details/").send(phone="2025550142", address=NEW.replace("\n", " \r\n\r\n"))
    home.account.refresh_from_db()
    assert (home.account.phone, town.bill(2, home).address) == ("(202) 555-0142", NEW)
    assert "77 Hidden Lane Elsewhere" in mails("address_changed")[0]


@pytest.mark.parametrize("typed", [{"phone": "555"}, {"address": "77 Hidden Lane"}, {"address": ""}])
def test_a_mistyped_detail_is_named(town, typed):
    assert opens(town, town.home(), "settings/details/").send(**typed).errors.keys() == typed.keys()


def test_an_odd_old_detail_does_not_hold_up_the_other(town):
    home = town.home(account=make_account(phone="x12", address="Box 4"))
    opens(town, home, "settings/details/").send(phone="2025550142")
    home.account.refresh_from_db()
    assert (home.account.phone, home.account.address, mails("address_changed")) == (
        "(202) 555-0142",
        "Box 4",
        [],
    )


def test_a_reader_sees_neither_requests_nor_the_forwarding_address(town):
    home = town.home()
    opens(town, home, "requests/new/stop/").send(day="2026-01-20", message="77 Hidden Lane")
    town.on("01-20")
    move_out(home, town.today, {home.meter.pk: Decimal(5)}, forwarding_address=NEW, **town.now)
    statement = home.account.statements.get()

    def seen_by(user):
        user.accesses.create(account=make_account(), role="viewer")
        client = Client(headers={"Authorization": f"Bearer {create_token(user, 'Test')}"})
        client.force_login(user)
        pages = [f"/account/{home.account_id}/{page}" for page in ("requests/", "settings/")]
        texts = [
            client.get(url).text
            for url in [*pages, "/api/v1/accounts/", f"/api/v1/accounts/{home.account_id}/"]
        ]
        for url in (f"/statements/{statement.pk}/pdf/", f"/api/v1/statements/{statement.pk}/pdf/"):
            texts.append(PdfReader(BytesIO(client.get(url).content)).pages[0].extract_text())
        assert "Hidden" not in client.get("/").text + client.get(f"/statements/{statement.pk}/").text
        return [bool(re.search("Hidden|97001", text)) for text in texts]

    assert seen_by(make_customer(home.account, "viewer")) == [False] * 6
    assert seen_by(make_customer(home.account)) == [True] * 6
    assert seen_by(town.clerk)[2:4] == [True, True]


def asks_for_code(client, email):
    return Page(client.get(look(client, "/accounts/login/").link("Email me a code"))).send(email=email)


def code_in(message):
    return re.search(r"^[A-Z0-9-]{6,}$", message.body, re.M)[0]


def test_a_mailed_code_signs_in_once_and_a_wrong_one_does_not(town, client, mailoutbox):
    home = town.home()
    user = make_customer(home.account)
    page = asks_for_code(client, user.email)
    assert page.send(code="WRONG").errors
    assert page.send(code=code_in(mailoutbox[0])).heading == home.account.name
    other = Client()
    assert asks_for_code(other, user.email).send(code=code_in(mailoutbox[0])).errors


def test_an_unknown_address_sees_the_same_page(db, client, mailoutbox):
    assert asks_for_code(client, "nobody@example.org").heading == "Check your email"
    assert "no login uses it" in mailoutbox[0].body


def test_a_code_does_not_stand_in_for_a_second_factor(db, client, mailoutbox):
    user = make_staff()
    add_second_factor(user)
    page = asks_for_code(client, user.email).send(code=code_in(mailoutbox[-1]))
    assert page.path == "/accounts/2fa/authenticate/" and "_auth_user_id" not in client.session


def signs_up(client, account, language):
    client.cookies["django_language"] = language
    given = {"account_number": account.number, "code": account.signup_code, "password1": PASSWORD}
    look(client, "/accounts/signup/").send(email="pat@example.org", **given)


@pytest.mark.parametrize(("had", "page", "has"), [("en", "es", "es"), ("es", "en", "es"), ("en", "en", "en")])
def test_signing_up_in_spanish_makes_mail_spanish(db, client, mailoutbox, had, page, has):
    account = make_account(language=had)
    signs_up(client, account, page)
    Client().post(link_in(mailoutbox[0]))
    account.refresh_from_db()
    assert account.language == has and account.accesses.exists()


def test_a_code_finishes_a_sign_up_whose_link_was_lost(db, client, mailoutbox):
    account = make_account()
    signs_up(Client(), account, "en")
    asks_for_code(client, "pat@example.org").send(code=code_in(mailoutbox[-1]))
    assert account.accesses.get().user == User.objects.get(email="pat@example.org")


def test_a_used_reset_link_says_so_and_offers_another(db, client, mailoutbox):
    look(client, "/accounts/password/reset/").send(email=make_customer(make_account()).email)
    link = link_in(mailoutbox[0])
    Page(client.get(link, follow=True)).send(password1="other long words", password2="other long words")
    page = Page(Client().get(link, follow=True))
    assert (page.heading, page.link("new link")) == ("This link no longer works", "/accounts/password/reset/")


@pytest.mark.parametrize("url", ["/accounts/password/reset/", "/accounts/login/code/"])
def test_with_mail_down_no_page_says_that_it_was_sent(db, client, monkeypatch, url):
    def refuse(*_):
        raise ConnectionRefusedError

    monkeypatch.setattr("django.core.mail.backends.locmem.EmailBackend.send_messages", refuse)
    page = look(client, url).send(email=make_customer(make_account()).email)
    assert page.heading == "The email did not go" and "our email" not in page.text
