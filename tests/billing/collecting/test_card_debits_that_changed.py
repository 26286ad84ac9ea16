"""A card debit is looked at again just before the card is charged."""

import pytest

from billing.services.collecting.card_debits import plan_card_debits, send_card_debit
from tests.billing.by_hand import bare_service, issue, on, post
from tests.billing.collecting.scripted import make_attempt, make_autopay, scripted_provider
from tests.billing.services.ledger.in_motion import agree
from tests.factories import make_account

pytestmark = pytest.mark.django_db
TODAY = on("03-02")


@pytest.fixture
def provider(monkeypatch):
    return scripted_provider(monkeypatch)


def tries(account):
    return list(account.attempts.exclude(autopay=None).order_by("pk").values_list("state", "amount_cents"))


def test_an_installment_that_was_paid_in_part_meanwhile_is_charged_for_the_rest(provider):
    account = make_account()
    post(account, "bill", 30000, "01-02", "01-20")
    make_autopay(account)
    agree(account, first="03-02", by_autopay=True)
    [whole] = plan_card_debits(provider, TODAY)
    post(account, "payment", -4000, TODAY)
    send_card_debit(provider, whole, today=TODAY)
    [rest] = plan_card_debits(provider, TODAY)
    send_card_debit(provider, rest, today=TODAY)
    assert tries(account) == [("canceled", 10000), ("pending", 6000)]


def test_a_debit_that_names_no_debt_is_charged_for_its_statement(provider):
    bill = issue(bare_service(), 10000, due="03-02")
    account = bill.service.account
    debit = make_attempt(account, amount_cents=10000, autopay=make_autopay(account), statement=bill.statement)
    send_card_debit(provider, debit.pk, today=TODAY)
    assert tries(account) == [("pending", 10000)]
