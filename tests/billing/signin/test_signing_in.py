import pytest
from allauth.mfa.models import Authenticator
from django.core.management import CommandError, call_command
from django.test import Client

from billing.logins.models import User
from billing.models import Utility
from tests.factories import PASSWORD, make_account, make_customer, make_staff
from tests.logins import add_second_factor, current_code, link_in, sign_in

pytestmark = pytest.mark.django_db
GUARDED = ["/staff/", "/admin/", "/admin/logins/user/", "/access/", "/accounts/email/", "/accounts/2fa/"]


@pytest.fixture(autouse=True)
def _as_in_production(settings):
    settings.STAFF_NEED_SECOND_FACTOR = True


@pytest.fixture
def customer():
    return make_customer(make_account())


@pytest.fixture
def boss():
    return User.objects.create_superuser("boss@example.org", PASSWORD)


def try_password(client, user, password=PASSWORD, **headers):
    return client.post("/accounts/login/", {"login": user.email, "password": password}, headers=headers)


def test_each_lands_on_their_own_page(customer):
    assert sign_in(Client(), customer).url == "/"
    assert sign_in(Client(), make_staff("Billing clerk")).url == "/staff/"


def test_a_deactivated_login_is_refused(client, customer):
    User.objects.update(is_active=False)
    assert try_password(client, customer).url == "/accounts/inactive/"


def test_a_password_is_reset_by_mail_once(client, customer, mailoutbox):
    sign_in(Client(), customer)
    client.post("/accounts/password/reset/", {"email": customer.email})
    link = link_in(mailoutbox[0])
    client.post(client.get(link).url, {"password1": "a brand new phrase", "password2": "a brand new phrase"})
    assert "_auth_user_id" not in client.session
    sign_in(client, customer, "a brand new phrase")
    assert Client().get(link).context["token_fail"]


def test_links_in_mail_lead_to_the_site_whatever_the_host(client, customer, mailoutbox, settings):
    settings.SITE_URL, settings.SITE_IS_LOCAL = "https://water.example.org", False
    client.post("/accounts/password/reset/", {"email": customer.email}, headers={"Host": "localhost:81"})
    assert "https://water.example.org/accounts/password/reset/key/" in mailoutbox[0].body
    assert "localhost" not in mailoutbox[0].body


def test_wrong_passwords_lock_a_login_whatever_the_host(client, customer):
    for port in range(81, 86):
        try_password(client, customer, "wrong", Host=f"localhost:{port}")
    assert "Too many failed login attempts" in try_password(client, customer).text


def test_behind_a_proxy_each_visitor_has_their_own_limit(client, customer, settings):
    settings.ALLAUTH_TRUSTED_PROXY_COUNT = 1
    for number in range(10):
        stranger = User(email=f"nobody{number}@example.org")
        try_password(client, stranger, X_Forwarded_For=f"192.0.2.{number}, 198.51.100.1")
    assert "Too many failed" in try_password(client, customer, X_Forwarded_For="198.51.100.1").text
    assert try_password(client, customer, X_Forwarded_For="198.51.100.2").url == "/"


def test_a_customers_second_factor_is_asked_for(client, customer):
    secret = add_second_factor(customer)
    try_password(client, customer)
    client.post("/accounts/2fa/authenticate/", {"code": current_code(secret, 5)})
    assert "_auth_user_id" not in client.session
    sign_in(client, customer)


@pytest.mark.django_db(transaction=True)
def test_staff_must_set_up_a_second_factor_first(client, boss):
    sign_in(client, boss)
    for path in GUARDED:
        assert client.get(path).url.startswith("/accounts/2fa/totp/activate/")
    client.post("/accounts/reauthenticate/", {"password": PASSWORD})
    secret = client.get("/accounts/2fa/totp/activate/").context["form"].secret
    client.post("/accounts/2fa/totp/activate/", {"code": current_code(secret)})
    assert client.get("/admin/").status_code == 200


def test_a_session_opened_before_the_second_factor_must_show_it(client, boss):
    sign_in(client, boss)
    secret = add_second_factor(boss)
    for path in [*GUARDED, "/accounts/2fa/totp/deactivate/", "/accounts/2fa/recovery-codes/"]:
        assert client.post(path).url.startswith("/accounts/2fa/reauthenticate/")
    client.post("/accounts/2fa/reauthenticate/", {"code": current_code(secret)})
    assert client.get("/admin/").status_code == 200


def test_the_demo_needs_no_second_factor(client, boss):
    Utility.objects.create(pk=1, is_demo=True)
    sign_in(client, boss)
    assert client.get("/admin/").status_code == 200


def test_the_admins_login_checks_no_password(client, boss):
    credentials = {"username": boss.email, "password": PASSWORD}
    assert client.post("/admin/login/", credentials).url == "/accounts/login/?next=/admin/"
    assert "_auth_user_id" not in client.session

    clerk = make_staff("Billing clerk")
    add_second_factor(clerk)
    sign_in(client, clerk)
    client.post("/admin/login/", credentials)
    assert client.session["_auth_user_id"] == str(clerk.pk)
    assert client.get("/admin/password_change/").url == "/accounts/password/change/"


def test_a_customer_is_refused_the_admin(client, customer):
    sign_in(client, customer)
    assert client.get("/admin/", follow=True).status_code == 403


def test_the_command_removes_a_lost_second_factor(boss):
    add_second_factor(boss)
    call_command("remove_second_factor", "Boss@example.org")
    assert not Authenticator.objects.exists()
    with pytest.raises(CommandError, match="No login"):
        call_command("remove_second_factor", "nobody@example.org")
