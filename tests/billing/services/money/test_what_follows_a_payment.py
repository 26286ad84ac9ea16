"""The entries that a payment's receipt shows along with it."""

from datetime import timedelta

import pytest

from billing.services.money.settling import consequences_of
from tests.billing.by_hand import post
from tests.factories import make_account

pytestmark = pytest.mark.django_db


@pytest.mark.parametrize(
    ("kind", "cents", "seconds", "is_shown"),
    [
        ("recovery", 100, 59, True),
        ("recovery", 100, 60, False),
        ("late_charge", 100, 0, True),
        ("write_off", -100, 0, False),
        ("fee", 100, 0, False),
    ],
)
def test_a_receipt_shows_only_a_recovery_or_late_charge_of_the_same_minute(kind, cents, seconds, is_shown):
    account = make_account()
    payment = post(account, "payment", -500, "03-01")
    entry = post(account, kind, cents, "03-01", recorded_at=payment.recorded_at + timedelta(seconds=seconds))
    assert consequences_of(payment) == ([entry] if is_shown else [])
