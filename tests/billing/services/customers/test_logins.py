import pytest
from allauth.mfa.models import Authenticator

from billing.models import AuditEvent
from billing.services.customers.logins import remove_second_factor
from tests.factories import make_staff

pytestmark = pytest.mark.django_db


def test_a_second_factor_is_removed_once_and_from_one_login():
    user, other = make_staff(), make_staff()
    for each in (user, other):
        Authenticator.objects.create(user=each, type="totp", data={})
    assert [remove_second_factor(user, actor=None) for _ in range(2)] == [True, False]
    assert Authenticator.objects.get().user == other
    assert AuditEvent.objects.filter(action="login.second_factor_removed").count() == 1
