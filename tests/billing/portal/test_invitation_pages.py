"""Where each step of sharing an account leads, and what it says."""

import pytest

from billing.models.access import PendingAccess
from tests.billing.portal.test_sharing import invite, signed_in
from tests.factories import make_account, make_customer
from tests.forms import errors_of, text_of
from tests.logins import link_in

ANOTHER_ADDRESS = "That invitation is for another address."


@pytest.fixture
def account(db):
    return make_account()


@pytest.fixture
def owner(account):
    return signed_in(make_customer(account))


@pytest.fixture
def kim(db):
    return signed_in(make_customer(make_account()))


def sharing(account):
    return f"/access/accounts/{account.pk}/"


def test_an_owner_is_told_that_the_invitation_went(account, owner):
    page = owner.post(sharing(account), {"email": "kim@example.org"}, follow=True)
    assert "We sent an invitation to kim@example.org." in text_of(page)


def test_an_address_has_up_to_254_characters(account, owner):
    longest = "k" * 242 + "@example.org"
    assert errors_of(owner.post(sharing(account), {"email": f"k{longest}"})).keys() == {"email"}
    assert invite(owner, account, longest).email == longest


def test_an_owner_who_cancels_an_invitation_stays_on_the_accounts_page(account, owner):
    assert owner.post(f"/access/invitations/{invite(owner, account).pk}/drop/").url == sharing(account)
    assert not PendingAccess.objects.exists()


def test_someone_who_declines_goes_back_to_their_own_accounts(account, owner, kim):
    invitation = invite(owner, account, kim.user.email)
    assert kim.post(f"/access/invitations/{invitation.pk}/drop/").url == "/access/"
    assert not PendingAccess.objects.exists()


def test_removing_a_viewer_leads_to_the_accounts_page_and_leaving_to_ones_own(account, owner):
    removed, leaving = (make_customer(account, "viewer") for _ in range(2))
    assert owner.post(f"/access/people/{removed.accesses.get().pk}/withdraw/").url == sharing(account)
    assert signed_in(leaving).post(f"/access/people/{leaving.accesses.get().pk}/withdraw/").url == "/access/"


def test_only_a_login_with_another_address_is_warned_off_the_link(account, owner, kim, mailoutbox):
    invite(owner, account, kim.user.email)
    link = link_in(mailoutbox[0])
    assert ANOTHER_ADDRESS in text_of(owner.get(link, follow=True))
    assert ANOTHER_ADDRESS not in text_of(kim.get(link, follow=True))


def test_the_link_asks_someone_who_has_a_login_to_sign_in(client, account, owner, kim, mailoutbox):
    invite(owner, account, kim.user.email)
    landed = client.get(link_in(mailoutbox[0]), follow=True)
    assert landed.request["PATH_INFO"] == "/accounts/login/"
