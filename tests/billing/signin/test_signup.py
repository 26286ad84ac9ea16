import pytest
from django.core.cache import cache
from django.test import Client

from billing.logins.models import User
from billing.models import AccountAccess
from tests.factories import PASSWORD, make_account, make_customer
from tests.logins import link_in, sign_in

pytestmark = pytest.mark.django_db


@pytest.fixture
def account():
    return make_account(number="A-100")


def sign_up(client, account, email="pat@example.org", **changes):
    fields = {"account_number": account.number, "code": account.signup_code, "password1": PASSWORD}
    return client.post("/accounts/signup/", {**fields, "email": email, **changes})


def owners(account):
    return list(account.accesses.filter(role="owner").values_list("user__email", flat=True))


def test_the_account_is_linked_when_the_address_is_confirmed(client, account, mailoutbox):
    sign_up(client, account, "Pat@Example.org")
    assert owners(account) == []
    assert "_auth_user_id" not in client.session

    assert client.post(link_in(mailoutbox[0])).url == "/"
    assert owners(account) == ["pat@example.org"]
    assert "_auth_user_id" in client.session
    assert account.events.get().action == "access.claimed"


def test_an_unconfirmed_login_cannot_sign_in(client, account):
    sign_up(client, account)
    response = client.post("/accounts/login/", {"login": "pat@example.org", "password": PASSWORD})
    assert response.url == "/accounts/confirm-email/"
    assert "_auth_user_id" not in client.session


def test_number_and_code_may_be_typed_loosely(client, account):
    code = account.signup_code.lower()
    assert (
        sign_up(client, account, account_number=" a-100 ", code=f"{code[:5]} – {code[5:]}").status_code == 302
    )


@pytest.mark.parametrize("wrong", [{"code": "2222222222"}, {"code": "--"}, {"account_number": "none"}])
def test_a_wrong_number_or_code_makes_no_login(client, account, wrong):
    assert "do not match" in sign_up(client, account, **wrong).text
    assert not User.objects.exists()


def test_another_accounts_code_does_not_fit(client, account):
    assert "do not match" in sign_up(client, account, code=make_account().signup_code).text


def test_a_weak_password_is_refused(client, account):
    assert "too common" in sign_up(client, account, password1="password123").text


def test_a_mistyped_address_does_not_use_up_the_code(account, mailoutbox):
    sign_up(Client(), account, "pta@example.org")
    sign_up(Client(), account, "pat@example.org")
    Client().post(link_in(mailoutbox[1]))
    late = Client().post(link_in(mailoutbox[0]), follow=True)
    assert owners(account) == ["pat@example.org"]
    assert "already has an online owner" in late.text


def test_an_old_statement_opens_nothing_once_there_is_an_owner(client, account):
    owner = make_customer(account)
    assert "already has an online owner" in sign_up(client, account).text
    owner.delete()
    assert "do not match" in sign_up(client, account).text
    account.refresh_from_db()
    assert sign_up(client, account).status_code == 302


def test_demoting_the_owner_voids_the_code(client, account):
    make_customer(account)
    access = AccountAccess.objects.get()
    access.role = "viewer"
    access.save()
    assert "do not match" in sign_up(client, account).text


def test_sign_up_does_not_tell_who_has_a_login(client, account, mailoutbox):
    known = make_customer(make_account())
    assert (
        sign_up(client, account, known.email, password1="quite another one").url == "/accounts/confirm-email/"
    )
    assert "already have a login" in mailoutbox[0].subject
    sign_in(Client(), known)
    assert owners(account) == []


def test_guessing_codes_is_cut_off(client, account):
    client.force_login(make_customer(make_account()))
    for _ in range(20):
        client.post("/access/", {"account_number": account.number, "code": "2222222222"})
    response = client.post("/access/", {"account_number": account.number, "code": account.signup_code})
    assert "Too many wrong tries" in response.text
    assert owners(account) == []


def test_mail_is_in_the_visitors_language(account, mailoutbox):
    sign_up(Client(headers={"Accept-Language": "es"}), account)
    assert mailoutbox[0].subject == "Water Utility: Confirme su correo electrónico"
    assert "Abra este enlace" in mailoutbox[0].body


def test_an_unconfirmed_sign_up_does_not_keep_an_address_from_its_owner(client, account, mailoutbox):
    sign_up(Client(), other := make_account(), password1="the squatter's phrase")
    cache.clear()
    sign_up(client, account)
    Client().post(link_in(mailoutbox[0]))
    client.post(link_in(mailoutbox[1]))
    assert (owners(account), owners(other)) == (["pat@example.org"], [])
    assert User.objects.get().check_password(PASSWORD)


@pytest.mark.parametrize("is_real", [False, True])
def test_changing_to_an_address_takes_it_only_from_an_unconfirmed_sign_up(
    client, account, mailoutbox, is_real
):
    if is_real:
        User.objects.create_user("pat@example.org")
    else:
        sign_up(Client(), other := make_account())
    cache.clear()
    sign_in(client, user := make_customer(account))
    client.post("/accounts/reauthenticate/", {"password": PASSWORD})
    client.post("/accounts/email/", {"email": "pat@example.org", "action_add": ""})
    for link in [link_in(mail) for mail in mailoutbox[-1:] if "confirm-email" in mail.body]:
        client.post(link)
    assert owners(account) == [user.email if is_real else "pat@example.org"]
    assert User.objects.count() == 1 + is_real and (is_real or owners(other) == [])
