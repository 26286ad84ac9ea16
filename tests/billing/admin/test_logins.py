import pytest
from allauth.mfa.models import Authenticator
from django.contrib.auth.models import Group, Permission
from django.test import Client

from billing.logins.models import User
from billing.models import AuditEvent
from tests.factories import PASSWORD, make_account, make_customer, make_staff
from tests.logins import add_second_factor, sign_in

pytestmark = pytest.mark.django_db
USERS = "/admin/logins/user/"
NO_ACCESSES = {"accesses-TOTAL_FORMS": 0, "accesses-INITIAL_FORMS": 0}


@pytest.fixture
def boss(client):
    user = User.objects.create_superuser("boss@example.org", PASSWORD)
    client.force_login(user)
    return user


def add(client, email, **fields):
    passwords = {"usable_password": "true", "password1": PASSWORD, "password2": PASSWORD}
    return client.post(f"{USERS}add/", {"email": email, **passwords, **NO_ACCESSES, **fields})


def test_a_new_clerk_can_sign_in(client, boss):
    add(client, "Clerk@example.org", is_staff="on", groups=[Group.objects.get(name="Billing clerk").pk])
    assert sign_in(Client(), User.objects.get(email="clerk@example.org")).url == "/staff/"
    assert AuditEvent.objects.get().actor == boss


def test_an_address_is_taken_in_any_case(client, boss):
    assert "already exists" in add(client, "BOSS@example.org").text


def test_only_superusers_reach_logins_and_roles(client):
    clerk = make_staff()
    clerk.user_permissions.set(Permission.objects.all())
    client.force_login(clerk)
    for path in (USERS, f"{USERS}add/", f"{USERS}{clerk.pk}/change/", f"{USERS}{clerk.pk}/password/"):
        assert client.get(path).status_code == 403
    assert client.get("/admin/auth/group/").status_code == 403


def test_second_factors_secrets_have_no_page(client, boss):
    assert client.get("/admin/mfa/authenticator/").status_code == 404


def test_an_administrator_cannot_demote_themselves(client, boss):
    assert client.post(f"{USERS}{boss.pk}/change/", {"email": boss.email, **NO_ACCESSES}).status_code == 302
    assert User.objects.filter(is_superuser=True, is_staff=True, is_active=True).exists()


def test_a_changed_address_stops_working(client, boss):
    clerk = make_staff()
    sign_in(Client(), clerk)
    client.post(f"{USERS}{clerk.pk}/change/", {"email": "new@example.org", "is_active": "on", **NO_ACCESSES})
    assert (
        "not correct" in Client().post("/accounts/login/", {"login": clerk.email, "password": PASSWORD}).text
    )
    sign_in(Client(), User.objects.get(email="new@example.org"))


def test_a_lost_phone_is_removed_and_recorded(client, boss):
    clerk = make_staff()
    add_second_factor(clerk)
    client.post(USERS, {"action": "remove_second_factors", "_selected_action": [clerk.pk]})
    assert not Authenticator.objects.exists()
    assert AuditEvent.objects.get().action == "login.second_factor_removed"


def test_an_owner_is_removed_and_recorded(client, boss):
    account = make_account()
    owner = make_customer(account)
    assert owner.email in client.get(USERS, {"q": account.number}).text
    row = {"id": owner.accesses.get().pk, "account": account.pk, "role": "owner", "DELETE": "on"}
    fields = {**dict.fromkeys(NO_ACCESSES, 1), **{f"accesses-0-{name}": value for name, value in row.items()}}
    client.post(f"{USERS}{owner.pk}/change/", {"email": owner.email, "is_active": "on", **fields})
    assert not account.accesses.exists()
    assert account.events.get().action == "access.withdrawn"
