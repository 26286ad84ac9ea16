from datetime import timedelta

import pytest
from django.utils import timezone

from billing.errors import Refused
from billing.models.access import PendingAccess
from billing.services.customers import access
from tests.factories import make_account, make_customer

pytestmark = pytest.mark.django_db


@pytest.fixture
def account():
    return make_account()


def test_a_viewer_cannot_share_and_is_not_invited_again(account):
    owner, viewer = make_customer(account), make_customer(account, "viewer")
    with pytest.raises(Refused, match="Only the owner"):
        access.invite(account, "friend@example.org", actor=viewer)
    with pytest.raises(Refused, match="can already see"):
        access.invite(account, viewer.email.upper(), actor=owner)


def test_an_invitation_is_only_for_its_address(account):
    invitation = access.invite(account, "friend@example.org", actor=make_customer(account))
    with pytest.raises(Refused, match="no longer open"):
        access.accept_invitation(invitation, actor=make_customer(make_account()))
    assert account.accesses.count() == 1


def test_pending_access_is_forgotten_after_ninety_days(account):
    for days in (89, 91):
        access.claim_once_verified(account, email := f"{days}@example.org")
        PendingAccess.objects.filter(email=email).update(created_at=timezone.now() - timedelta(days))
    access.forget_old_pending_access()
    assert PendingAccess.objects.get().email == "89@example.org"
