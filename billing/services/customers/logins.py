from allauth.account.models import EmailAddress
from allauth.mfa.models import Authenticator
from django.db import transaction

from billing.logins.models import User
from billing.models.access import PendingAccess
from billing.services.common import audit


@transaction.atomic
def remove_second_factor(user: User, *, actor: User | None) -> bool:
    """Returns whether there was one. Staff set up a new one when they next sign in."""
    removed, _ = Authenticator.objects.filter(user=user).delete()
    if removed:
        audit.record("login.second_factor_removed", f"Second factor of {user} removed", actor=actor)
    return bool(removed)


@transaction.atomic
def free_address(email: str, *, for_user: User | None = None) -> bool:
    """Drops others' unconfirmed holds on it, as anyone can type an address. False if a real login has it."""
    email = email.lower()
    others = User.objects.exclude(pk=for_user.pk) if for_user else User.objects.all()
    addresses = EmailAddress.objects.filter(email=email, user__in=others)
    holder = others.filter(email=email).first()
    if addresses.filter(verified=True).exists() or (holder and not _only_signed_up(holder)):
        return False
    addresses.delete()
    if holder:
        PendingAccess.objects.filter(email=email, invited_by=None).delete()
        holder.delete()
    return True


def _only_signed_up(user: User) -> bool:
    """A login made by an administrator has no address on record until it first signs in."""
    confirmed = set(EmailAddress.objects.filter(user=user).values_list("verified", flat=True))
    return confirmed == {False} and not (user.last_login or user.is_staff or user.accesses.exists())
