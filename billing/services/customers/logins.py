from allauth.mfa.models import Authenticator
from django.db import transaction

from billing.logins.models import User
from billing.services.common import audit


@transaction.atomic
def remove_second_factor(user: User, *, actor: User | None) -> bool:
    """Returns whether there was one. Staff set up a new one when they next sign in."""
    removed, _ = Authenticator.objects.filter(user=user).delete()
    if removed:
        audit.record("login.second_factor_removed", f"Second factor of {user} removed", actor=actor)
    return bool(removed)
