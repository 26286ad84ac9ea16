"""An online payment keeps to the debts that it was made for, and a credit is not sent back too soon."""

from decimal import Decimal

import pytest
from django.utils import timezone

from billing.errors import Refused
from billing.services.collecting.checkout import start_payment
from billing.services.collecting.confirming import apply_truth, refund_attempt
from billing.services.collecting.providers.base import Truth, Withdrawal
from billing.services.ledger.balances import open_items
from tariffs.models import Schedule
from tests.billing.by_hand import WHY, amounts, bare_service, issue, on, post
from tests.billing.collecting.scripted import make_attempt, scripted_provider
from tests.tariffs.publishing import publish_schedule

pytestmark = pytest.mark.django_db


@pytest.fixture
def provider(monkeypatch):
    provider = scripted_provider(monkeypatch)
    provider.refund.side_effect = lambda attempt, cents, key: Withdrawal(key, cents, True)
    return provider


def hear_paid(attempt, day, **news):
    truth = Truth("paid", "charge", attempt.total_cents, **news)
    apply_truth(attempt, truth, asked_at=timezone.now(), today=on(day))


def unpaid(account):
    return [(debt.entry.kind, debt.unpaid_cents) for debt in open_items(account.pk)]


def begun_for_the_later_bill(provider):
    """$100 of water is due on February 20, and $60 of trash on the 25th."""
    water = bare_service()
    trash = publish_schedule("trash", None)
    Schedule.objects.filter(pk=trash.pk).update(supplies="trash")
    issue(water, 10000, due="02-20")
    issue(bare_service(water.account, trash), 6000, due="02-25")
    start_payment(
        provider,
        water.account,
        cents=6000,
        method="bank",
        fee_shown=0,
        payer=None,
        today=on("02-10"),
        means_more=True,
    )
    return water.account.attempts.get()


def test_a_payment_pays_the_bill_that_it_was_begun_for_however_late_it_is_confirmed(provider):
    attempt = begun_for_the_later_bill(provider)
    hear_paid(attempt, "02-22")
    assert unpaid(attempt.account) == [("bill", 10000)]


def test_it_pays_that_bill_again_when_a_dispute_is_won(provider):
    attempt = begun_for_the_later_bill(provider)
    for day, stands in (("02-22", True), ("02-23", False)):
        hear_paid(attempt, day, disputes=[Withdrawal("dispute", 6000, stands, "fraudulent")])
    assert unpaid(attempt.account) == [("bill", 10000)]


def refund_a_dollar(paid, **terms):
    """Budget billing has deferred $30 of a bill, and asks for $70."""
    bill = issue(bare_service(), 10000)
    account = bill.service.account
    post(account, "budget", -3000, "02-01", "02-15", bill=bill)
    attempt = make_attempt(account, amount_cents=paid)
    hear_paid(attempt, "02-10")
    refund_attempt(attempt, Decimal(1), key="form", today=on("02-12"), **terms, **WHY)
    return amounts(account, "refund")


def test_a_credit_is_not_sent_back_while_a_balance_is_deferred(provider):
    with pytest.raises(Refused, match=r"Budget billing has deferred \$30\.00"):
        refund_a_dollar(7001)


@pytest.mark.parametrize(("paid", "terms"), [(7001, {"anyway": True}), (7000, {})])
def test_unless_staff_say_so_or_the_payment_left_no_credit(provider, paid, terms):
    assert refund_a_dollar(paid, **terms) == [100]
