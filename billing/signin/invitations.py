"""The link in an invitation. Following it proves that the address is the visitor's."""

from django.core import signing
from django.http import HttpRequest

from billing.models.access import PendingAccess
from billing.services.customers.access import open_invitations

SESSION_KEY = "invitation"
SALT = "billing.signin.invitations"


def key_of(invitation: PendingAccess) -> str:
    return signing.Signer(salt=SALT, sep=".").sign_object([invitation.pk, invitation.email])


def find(key: str) -> PendingAccess | None:
    try:
        pk, email = signing.Signer(salt=SALT, sep=".").unsign_object(key)
    except signing.BadSignature:
        return None
    return open_invitations().filter(pk=pk, email=email).first()


def followed(request: HttpRequest) -> PendingAccess | None:
    return find(request.session.get(SESSION_KEY, ""))
