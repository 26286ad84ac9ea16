"""How a customer gets statements, and what the bar above each page says of whose account it is."""

import pytest

from billing.models import AccountAccess
from billing.roles import CUSTOMER_SERVICE
from tests.factories import make_account, make_customer, make_staff
from tests.pages import errors_of, form_of, send, text_of

pytestmark = pytest.mark.django_db


def open_settings(client, **fields):
    account = make_account(**fields)
    client.force_login(make_customer(account))
    return account, f"/account/{account.pk}/settings/"


@pytest.mark.parametrize(("paperless", "delivery"), [(True, "paperless"), (False, "paper")])
def test_the_form_shows_the_present_choices(client, paperless, delivery):
    _, url = open_settings(client, paperless=paperless, language="es")
    fields = form_of(client.get(url)).fields
    assert (fields["delivery"], fields["language"]) == (delivery, "es")


@pytest.mark.parametrize(("paperless", "delivery"), [(True, "paperless"), (False, "paper")])
def test_new_choices_are_saved(client, paperless, delivery):
    account, url = open_settings(client, paperless=not paperless)
    assert send(client, url, delivery=delivery, language="es").url == url
    account.refresh_from_db()
    assert (account.paperless, account.language) == (paperless, "es")
    assert "Your preferences are saved." in text_of(client.get(url))


def test_a_language_that_is_not_offered_saves_nothing(client):
    account, url = open_settings(client, paperless=False)
    assert errors_of(send(client, url, delivery="paperless", language="fr")).keys() == {"language"}
    account.refresh_from_db()
    assert not account.paperless


def test_staff_see_the_page_read_only_with_a_way_back(client):
    url = f"/account/{make_account().pk}/settings/"
    client.force_login(make_staff(CUSTOMER_SERVICE))
    assert "Read only Back to the office" in text_of(client.get(url))
    assert client.post(url, {"delivery": "paper", "language": "en"}).status_code == 403


def test_a_customer_with_two_accounts_can_switch_and_is_not_led_to_the_office(client):
    account, url = open_settings(client)
    assert "Switch account" not in text_of(client.get(url))
    AccountAccess.objects.create(user=account.accesses.get().user, account=make_account(), role="owner")
    page = text_of(client.get(url))
    assert "Switch account" in page and "Back to the office" not in page
