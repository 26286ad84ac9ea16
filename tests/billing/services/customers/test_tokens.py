import pytest

from billing.errors import Refused
from billing.models import AuditEvent
from billing.services.customers.tokens import create_token, revoke_token
from tests.factories import make_staff

pytestmark = pytest.mark.django_db


def test_a_login_has_twenty_tokens_and_revoking_one_makes_room():
    user = make_staff()
    for number in range(20):
        create_token(user, str(number))
    with pytest.raises(Refused, match="Revoke one first"):
        create_token(user, "another")
    for _ in range(2):
        revoke_token(user.api_tokens.get(name="0"), actor=user)
    create_token(user, "another")
    assert user.api_tokens.filter(revoked_at=None).count() == 20
    assert AuditEvent.objects.filter(action="token.revoked").count() == 1
