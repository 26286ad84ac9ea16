import pytest

from billing.models import Account, AuditEvent
from billing.services.customers.preferences import set_preferences
from tests.factories import make_account, make_customer

pytestmark = pytest.mark.django_db


def test_preferences_are_saved_and_only_a_change_is_recorded():
    account = make_account()
    owner = make_customer(account)
    for _ in range(2):
        set_preferences(account, paperless=True, language="es", actor=owner)
    assert list(Account.objects.values_list("paperless", "language")) == [(True, "es")]
    assert AuditEvent.objects.get().description.startswith("Statements are paperless")
