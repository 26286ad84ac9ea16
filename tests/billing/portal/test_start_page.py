"""Asking for service at an address."""

from datetime import date

import pytest

from billing.models.requests import StartRequest
from tests.factories import make_account, make_customer
from tests.pages import errors_of, form_of, send, text_of

pytestmark = pytest.mark.usefixtures("town")
MOVE = {"address": "2 Wren Lane", "start": "2026-01-15"}
PERSON = {"name": "Kim Finch", "phone": "(202) 555-0101", "email": "kim@example.org"}


def ask(client, url="/start/", **answers):
    return send(client, url, **{**MOVE, **PERSON, **answers})


def test_a_newcomer_asks_for_service_without_a_login(client):
    assert errors_of(client.get("/start/")) == {}
    assert "We have your request" in text_of(client.get(ask(client).url, follow=True))
    asked = StartRequest.objects.get()
    assert (asked.name, asked.address, asked.start) == ("Kim Finch", "2 Wren Lane", date(2026, 1, 15))
    assert (asked.account, asked.language) == (None, "en")


def test_a_request_remembers_its_language(client):
    client.post("/start/", {**MOVE, **PERSON}, headers={"Accept-Language": "es"})
    assert StartRequest.objects.get().language == "es"


def test_an_empty_form_names_all_but_the_note(client):
    assert errors_of(send(client, "/start/")).keys() == {"address", "start", "name", "phone", "email"}


def test_each_answer_is_taken_up_to_its_limit(client):
    longest = {
        "address": "x" * 300,
        "name": "x" * 200,
        "phone": "202 555 0101".replace(" ", " " * 15),
        "email": "x" * 242 + "@example.org",
        "message": "x" * 2000,
    }
    over = {name: f"x{text}" for name, text in longest.items()}
    assert errors_of(ask(client, **over)).keys() == longest.keys()
    assert ask(client, **longest).status_code == 302


def test_a_day_that_has_passed_is_refused(client):
    assert "Choose a day in the next 90 days." in text_of(ask(client, start="2025-12-31"))


def test_a_sixth_request_in_an_hour_is_refused(client):
    for number in range(5):
        ask(client, address=f"{number} Wren Lane")
    assert "Too many tries." in text_of(ask(client))
    assert StartRequest.objects.count() == 5


def test_an_owner_asks_for_their_account_with_its_details_filled_in(client):
    account = make_account(**PERSON)
    client.force_login(make_customer(account))
    send(client, f"/start/?account={account.pk}", **MOVE)
    assert StartRequest.objects.values("account", *PERSON).get() == {"account": account.pk, **PERSON}


@pytest.mark.parametrize("visitor", ["guest", "viewer", "neighbor"])
def test_nobody_else_sees_an_accounts_details_or_asks_for_it(client, visitor):
    account = make_account()
    if visitor == "viewer":
        client.force_login(make_customer(account, "viewer"))
    if visitor == "neighbor":
        client.force_login(make_customer(make_account()))
    url = f"/start/?account={account.pk}"
    assert account.name not in client.get(url).text
    ask(client, url)
    assert StartRequest.objects.get().account is None


@pytest.mark.parametrize("asked", ["", "mine", "9" * 30])
def test_a_link_that_names_no_account_gives_an_empty_form(client, asked):
    client.force_login(make_customer(make_account()))
    assert not form_of(client.get("/start/", {"account": asked})).fields["name"]


def test_a_request_gets_a_reference_number_that_a_repeat_keeps(client):
    said = [text_of(client.get(ask(client).url, follow=True)) for _ in range(2)]
    number = f"N{StartRequest.objects.get().pk:06d}"
    assert all(f"Your reference number is {number}." in each for each in said)


@pytest.mark.parametrize("phone", ["1", "555-0101", "none", "(000) 555-0101", "202-555-01011"])
def test_a_phone_that_cannot_be_called_is_refused(client, phone):
    assert errors_of(ask(client, phone=phone)) == {"phone": ["Give a phone number with its area code."]}


def test_a_phone_is_kept_as_people_write_it(client):
    ask(client, phone="+1 202.555.0101")
    assert StartRequest.objects.get().phone == "(202) 555-0101"
