"""Signs people in as they would themselves, with the test client or in the browser."""

import re
import time

from allauth.mfa.models import Authenticator
from allauth.mfa.totp.internal.auth import TOTP, format_hotp_value, generate_totp_secret, hotp_value

from tests.factories import PASSWORD


def sign_in(client, user, password=PASSWORD):
    """Returns the last response, a redirect to where the person lands."""
    response = client.post("/accounts/login/", {"login": user.email, "password": password})
    if secret := _secret_of(user):
        response = client.post("/accounts/2fa/authenticate/", {"code": current_code(secret)})
    assert client.session.get("_auth_user_id") == str(user.pk), f"{user} could not sign in"
    return response


def sign_in_page(page, user, password=PASSWORD):
    """Leaves the browser on the page where the person lands."""
    page.goto("/accounts/login/")
    page.fill("[name=login]", user.email)
    page.fill("[name=password]", password)
    submit(page, "password")
    if secret := _secret_of(user):
        page.fill("[name=code]", current_code(secret))
        submit(page, "code")
    assert "/accounts/login/" not in page.url, f"{user} could not sign in"


def submit(page, field):
    with page.expect_navigation():
        page.press(f"[name={field}]", "Enter")


def add_second_factor(user):
    secret = generate_totp_secret()
    TOTP.activate(user, secret)
    return secret


def current_code(secret, steps_ahead=0):
    return format_hotp_value(hotp_value(secret, int(time.time()) // 30 + steps_ahead))


def link_in(message):
    """The path of a mail's first link."""
    return re.search(r"https?://[^/\s]+(/\S+)", message.body).group(1)


def _secret_of(user):
    app = Authenticator.objects.filter(user=user, type="totp").first()
    return app and app.data["secret"]
