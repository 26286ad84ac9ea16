"""The page on which a login makes its API tokens."""

import pytest

from tests.factories import PASSWORD, make_account, make_customer
from tests.logins import sign_in
from tests.pages import errors_of, form_of, send, text_of

URL = "/access/tokens/"


@pytest.fixture
def user(client, town):
    user = make_customer(make_account())
    sign_in(client, user)
    client.post("/accounts/reauthenticate/", {"password": PASSWORD})
    return user


@pytest.mark.parametrize(
    ("choice", "last_day"),
    [("A year", "Jan 1, 2027"), ("90 days", "Apr 1, 2026"), ("30 days", "Jan 31, 2026")],
)
def test_a_token_lasts_as_long_as_was_chosen(client, user, choice, last_day):
    days = {option.text: option.get("value") for option in form_of(client.get(URL)).inputs["days"]}
    page = client.post(URL, {"name": "Spreadsheet", "days": days[choice]})
    assert f"Spreadsheet Never used · Valid through {last_day}" in text_of(page)


def test_a_token_lasts_a_year_unless_told(client, user):
    assert "Valid through Jan 1, 2027" in text_of(client.post(URL, {"name": "Spreadsheet"}))


def test_a_tokens_name_has_up_to_a_hundred_characters(client, user):
    assert errors_of(send(client, URL, name="x" * 101)).keys() == {"name"}
    send(client, URL, name="x" * 100)
    assert user.api_tokens.get().name == "x" * 100
