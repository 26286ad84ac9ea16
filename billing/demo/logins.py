from allauth.account.models import EmailAddress
from django.contrib.auth.hashers import make_password
from django.contrib.auth.models import Group
from django.utils.crypto import get_random_string

from billing.logins.models import User
from billing.models.customers import CODE_ALPHABET
from billing.roles import ASSISTANCE, BILLING_CLERK

LOGINS = {
    "resident": "a home with an hourly meter",
    "behind": "a home with a shut-off notice",
    "budget": "a home on budget billing",
    "plan": "a home with an installment plan, and a limit on its autopay",
    "landlord": "three accounts, with a leak and one that has been repaired",
    "business": "a shop with a fire service",
    "wholesale": "a town that buys wholesale",
    "standby": "a standby contract",
    "pumping": "a pumping station",
    "clerk": "the billing office, at /staff/",
    "admin": "everything, with tariffs at /admin/",
}


def email_of(login: str) -> str:
    return f"{login}@example.org"


def create_logins() -> dict[str, User]:
    users = {}
    for login in LOGINS:
        user = User.objects.create_user(
            email_of(login),
            name=f"Demo {login}",
            is_staff=login in ("clerk", "admin"),
            is_superuser=login == "admin",
        )
        EmailAddress.objects.update_or_create(
            user=user, email=user.email, defaults={"verified": True, "primary": True}
        )
        users[login] = user
    users["clerk"].groups.set(Group.objects.filter(name__in=(BILLING_CLERK, ASSISTANCE)))
    return users


def renew_password() -> str:
    """Only a hash is stored, so each start of the demo makes a new password."""
    password = get_random_string(12, CODE_ALPHABET.lower())
    User.objects.filter(email__in=map(email_of, LOGINS)).update(password=make_password(password))
    return password
