"""Editing an account's contact details, with its postal address in parts."""

import pytest

from tests.billing.staff.front_desk import too_long
from tests.factories import make_account, make_customer

SAVED = ["The contact details were saved."]
NO_TOWN = {"address_city": "", "address_state": "", "address_zip": ""}


@pytest.fixture
def account(town):
    return make_account(address="12 Elm St Apt 3, Salem, OR 97301")


@pytest.fixture
def url(account):
    return f"/staff/accounts/{account.pk}/contact/"


def test_the_address_is_shown_in_parts_that_follow_the_street(desk, url):
    page = desk.open(url)
    parts = ["address", "address_city", "address_state", "address_zip"]
    assert page.boxes[:6] == ["name", *parts, "email"]
    assert [page.values[name] for name in parts] == ["12 Elm St Apt 3", "Salem", "OR", "97301"]


@pytest.mark.parametrize(
    ("typed", "stored"),
    [
        ({"address_state": "maine", "address_zip": "4101"}, "12 Elm St Apt 3, Salem, ME 04101"),
        ({"address_zip": "97301-1234"}, "12 Elm St Apt 3, Salem, OR 97301-1234"),
        ({"address_zip": ""}, "12 Elm St Apt 3, Salem, OR"),
        ({"address": "PO Box 7", **NO_TOWN}, "PO Box 7"),
        ({"address": "", **NO_TOWN}, ""),
    ],
)
def test_the_parts_are_stored_as_one_tidy_line(desk, account, url, typed, stored):
    assert desk.send(url, **typed).said == SAVED
    account.refresh_from_db()
    assert account.address == stored


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("address", "", ["Give the street or post office box too."]),
        ("address_city", "", ["Give both the city and the state."]),
        ("address_state", "", ["Give both the city and the state."]),
        ("address_state", "ZZ", ["'ZZ' is not a state's two letters, such as OR."]),
        ("address_zip", "973", ["'973' is not a ZIP code, such as 97102 or 97102-1234."]),
        ("address_city", "x" * 101, too_long(100)),
        ("address_state", "x" * 31, too_long(30)),
        ("address_zip", "97301-12345", too_long(10)),
    ],
)
def test_a_missing_or_wrong_part_gets_one_error_beside_it(desk, url, name, value, error):
    assert desk.send(url, **{name: value}).errors == {name: error}


def test_the_whole_address_holds_300_characters(desk, url):
    street = "x" * (300 - len(", Salem, OR 97301"))
    refused = desk.send(url, address=f"{street}x")
    assert refused.errors == {"address": ["The whole address is longer than 300 characters."]}
    assert desk.send(url, address=street).said == SAVED


def test_paperless_statements_need_somewhere_to_go(desk, url):
    refused = desk.send(url, paperless="on", email="")
    assert refused.errors == {"email": ["Statements by email need an address."]}
    assert "English, paperless" in desk.send(url, paperless="on", email="ann@example.org").text


def test_a_customer_who_signs_in_can_be_paperless_without_an_email_on_the_account(desk, account, url):
    make_customer(account)
    assert desk.send(url, paperless="on", email="").said == SAVED


def test_paper_statements_need_no_email(desk, url):
    assert desk.send(url, email="").said == SAVED
