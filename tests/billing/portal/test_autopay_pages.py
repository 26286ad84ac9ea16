"""A customer's pages for autopay."""

import pytest

from billing.models.collecting import Autopay
from tests.billing.by_hand import set_utility
from tests.billing.collecting.paying import BANK
from tests.factories import make_customer
from tests.pages import errors_of, form_of, send, text_of

NUMBERS = {"routing": BANK.routing, "number": BANK.number, "number_again": BANK.number, "agreed": "on"}


@pytest.fixture
def home(town):
    set_utility(is_demo=True)
    return town.home()


@pytest.fixture
def url(client, home):
    client.force_login(make_customer(home.account))
    return f"/account/{home.account_id}/autopay/"


@pytest.mark.parametrize(("choice", "code"), [({}, "WEB"), ({"is_business": "on"}, "CCD")])
def test_a_business_is_drafted_as_one_and_any_bank_account_is_tried_first(client, url, choice, code):
    assert send(client, f"{url}bank/", **NUMBERS, **choice).url == url
    autopay = Autopay.objects.get()
    assert (autopay.sec_code, autopay.usable_from) == (code, None)


def test_a_utility_that_does_not_draft_has_no_bank_form(client, url):
    set_utility(bank_routing="")
    assert client.get(f"{url}bank/").status_code == 404


def test_each_form_says_what_its_button_does(client, url):
    assert "Start autopay" in text_of(client.get(f"{url}bank/"))
    assert "Continue to enter your card" in text_of(client.get(f"{url}card/"))


@pytest.mark.parametrize(("limit", "shown"), [(75, "75.00"), (None, None)])
def test_each_form_starts_with_the_present_limit(client, town, home, url, limit, shown):
    town.on_autopay(home, limit)
    assert [form_of(client.get(url + page)).fields["cap"] for page in ("", "bank/", "card/")] == [shown] * 3


def test_a_limit_is_saved_and_autopay_is_stopped(client, town, home, url):
    town.on_autopay(home)
    assert "Your limit is saved." in text_of(client.post(url, {"cap": "75"}, follow=True))
    assert Autopay.objects.get().cap_cents == 7500
    assert "Autopay is off." in text_of(client.post(url, {"stop": ""}, follow=True))
    assert Autopay.objects.get().status == "ended"


def test_a_card_needs_the_customers_agreement(client, url):
    assert errors_of(send(client, f"{url}card/")).keys() == {"agreed"}
    assert not Autopay.objects.exists()


@pytest.mark.parametrize(("choice", "told"), [({"approve": ""}, "Autopay is on"), ({}, "Autopay is off")])
def test_autopay_by_card_starts_only_if_the_card_is_approved(client, url, choice, told):
    their_page = send(client, f"{url}card/", agreed="on").url
    assert client.post(their_page, choice).url == url
    assert told in text_of(client.get(url))


def test_checking_again_finds_a_card_that_was_saved_meanwhile(client, url):
    send(client, f"{url}card/", agreed="on")
    assert "Your new card is not confirmed yet." in text_of(client.get(url))
    Autopay.objects.update(card_ref="pretend-approved")
    assert "Autopay is on" in text_of(client.post(url, {"check": "1"}, follow=True))


def test_checking_again_with_no_card_waiting_changes_nothing(client, url):
    assert "Autopay is off" in text_of(client.post(url, {"check": "1"}, follow=True))
