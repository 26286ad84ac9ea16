from datetime import date
from decimal import Decimal

import pytest

from billing.errors import Refused
from billing.models import Account, Service
from billing.services.onboarding import ServiceRow
from billing.services.records.accounts import add_note, next_number, open_service
from tests.factories import make_account, make_service

pytestmark = pytest.mark.django_db


def test_a_note_needs_words():
    account = make_account()
    with pytest.raises(Refused, match="empty"):
        add_note(account, " \n", actor=None)
    assert add_note(account, " Dog in the yard ", actor=None).text == "Dog in the yard"


@pytest.mark.parametrize(
    ("numbers", "expected"), [([], "100001"), (["W-009"], "W-010"), (["W-010", "W-009"], "W-011")]
)
def test_the_next_number_follows_the_newest_and_is_free(numbers, expected):
    for number in numbers:
        make_account(number=number)
    assert next_number(Account) == expected


@pytest.mark.parametrize("taken", ["Account", "Service"])
def test_a_taken_number_is_not_opened_again(taken):
    old = make_service()
    row = ServiceRow(old.account.number, "") if taken == "Account" else ServiceRow("", old.number)
    with pytest.raises(Refused, match=f"{taken} number .* is taken"):
        open_service(row, Decimal(0), new_account=True, today=date(2024, 2, 1), actor=None)
    assert Service.objects.count() == 1
