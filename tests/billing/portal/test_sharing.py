from datetime import timedelta

import pytest
from django.test import Client
from django.utils import timezone

from billing.models.access import PendingAccess
from tests.factories import PASSWORD, make_account, make_customer
from tests.logins import link_in

pytestmark = pytest.mark.django_db


@pytest.fixture
def account():
    return make_account()


@pytest.fixture
def owner(account):
    return signed_in(make_customer(account))


def signed_in(user):
    client = Client()
    client.force_login(user)
    client.user = user
    return client


def invite(owner, account, email="kim@example.org"):
    owner.post(f"/access/accounts/{account.pk}/", {"email": email})
    return PendingAccess.objects.last()


def roles(account):
    return dict(account.accesses.values_list("user__email", "role"))


def test_one_login_holds_several_accounts(owner):
    second = make_account()
    owner.post("/access/", {"account_number": second.number, "code": second.signup_code})
    assert roles(second) == {owner.user.email: "owner"}


def test_a_viewer_cannot_use_the_code_to_become_owner(account, owner):
    viewer = signed_in(make_customer(account, "viewer"))
    viewer.post("/access/", {"account_number": account.number, "code": account.signup_code})
    assert roles(account)[viewer.user.email] == "viewer"


def test_a_newcomer_signs_up_from_the_invitation(client, account, owner, mailoutbox):
    invite(owner, account, "Kim@example.org")
    link = link_in(mailoutbox[0])
    assert client.get(link).url == "/accounts/signup/"
    assert client.post("/accounts/signup/", {"email": "other@example.org", "password1": PASSWORD}).url == "/"
    assert roles(account) == {owner.user.email: "owner", "kim@example.org": "viewer"}
    assert Client().get(link).status_code == 404


def test_someone_with_a_login_accepts_and_is_later_removed(account, owner):
    kim = signed_in(make_customer(make_account()))
    invitation = invite(owner, account, kim.user.email)
    assert kim.user.email not in roles(account)
    kim.post(f"/access/invitations/{invitation.pk}/accept/")
    assert roles(account)[kim.user.email] == "viewer"
    owner.post(f"/access/people/{account.accesses.get(role='viewer').pk}/withdraw/")
    assert kim.user.email not in roles(account)


@pytest.mark.parametrize(
    "close",
    [
        lambda owner, invitation: owner.post(f"/access/invitations/{invitation.pk}/drop/"),
        lambda owner, invitation: owner.user.accesses.all().delete(),
        lambda owner, invitation: PendingAccess.objects.update(created_at=timezone.now() - timedelta(15)),
    ],
    ids=["cancelled", "owner gone", "expired"],
)
def test_a_closed_invitation_gives_nothing(client, account, owner, mailoutbox, close):
    invitation = invite(owner, account)
    client.get(link_in(mailoutbox[0]))
    close(owner, invitation)
    assert client.get(link_in(mailoutbox[0])).status_code == 404
    assert (
        client.post("/accounts/signup/", {"email": "kim@example.org", "password1": PASSWORD}).status_code
        == 200
    )
    assert "kim@example.org" not in roles(account)


def test_only_the_owner_manages_access(account, owner):
    invitation = invite(owner, account)
    viewer, other_viewer = make_customer(account, "viewer"), make_customer(account, "viewer")
    before = roles(account)
    paths = [
        f"/access/accounts/{account.pk}/",
        f"/access/people/{owner.user.accesses.get().pk}/withdraw/",
        f"/access/people/{other_viewer.accesses.get().pk}/withdraw/",
        f"/access/invitations/{invitation.pk}/accept/",
        f"/access/invitations/{invitation.pk}/drop/",
    ]
    for path in paths:
        assert Client().post(path).url.startswith("/accounts/login/")
        for user in (viewer, make_customer(make_account())):
            assert signed_in(user).post(path, {"email": "x@example.org"}).status_code == 404
    assert roles(account) == before
    assert list(PendingAccess.objects.all()) == [invitation]


def test_a_viewer_can_leave(account, owner):
    viewer = make_customer(account, "viewer")
    signed_in(viewer).post(f"/access/people/{viewer.accesses.get().pk}/withdraw/")
    assert roles(account) == {owner.user.email: "owner"}


def test_invitations_cannot_be_used_to_send_bulk_mail(account, owner, mailoutbox):
    for number in range(25):
        invite(owner, account, f"kim{number}@example.org")
    assert len(mailoutbox) == 20
