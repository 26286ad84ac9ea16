"""An API token does not outlive what it was made with."""

from datetime import timedelta

import pytest
from django.test import Client
from django.utils import timezone

from billing.services.customers.logins import remove_second_factor
from billing.services.customers.tokens import create_token, use_token
from tests.factories import PASSWORD, make_account, make_customer
from tests.forms import send
from tests.logins import add_second_factor, link_in, sign_in


@pytest.fixture
def user(db):
    return make_customer(make_account())


def works(token):
    return Client().get("/api/v1/accounts/", headers={"Authorization": f"Bearer {token}"}).status_code == 200


def test_a_password_reset_revokes_that_logins_tokens_and_signing_in_does_not(client, user, mailoutbox):
    token = create_token(user, "Mine")
    anothers = create_token(make_customer(make_account()), "Theirs")
    sign_in(Client(), user)
    assert works(token)
    client.post("/accounts/password/reset/", {"email": user.email})
    form = client.get(link_in(mailoutbox[0])).url
    client.post(form, dict.fromkeys(("password1", "password2"), "a brand new phrase"))
    assert (works(token), works(anothers)) == (False, True)


def test_removing_the_second_factor_revokes_tokens(user):
    add_second_factor(user)
    token = create_token(user, "Mine", second_factor=True)
    remove_second_factor(user, actor=None)
    assert not works(token)


def test_a_token_works_through_its_last_day(client, user):
    sign_in(client, user)
    client.post("/accounts/reauthenticate/", {"password": PASSWORD})
    token = send(client, "/access/tokens/", name="Mine", days=30).context["secret"]
    last_day = timezone.localdate() + timedelta(days=30)
    assert use_token(token, last_day) and not use_token(token, last_day + timedelta(days=1))
