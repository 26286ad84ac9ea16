"""Online payments, their refunds and the provider's payouts, in the office."""

import pytest

from billing.models.payouts import Payout
from billing.services.collecting.crediting import credit
from billing.services.collecting.providers.base import ProviderError, Withdrawal
from tests.billing.by_hand import on
from tests.billing.collecting.scripted import make_attempt, scripted_provider
from tests.billing.staff.office_pages import csv_rows, visit
from tests.factories import make_account


@pytest.fixture
def provider(monkeypatch):
    provider = scripted_provider(monkeypatch)
    provider.refund.side_effect = lambda attempt, cents, key: Withdrawal(key, cents, True)
    return provider


@pytest.fixture
def payout(town):
    """$40 paid here, $25 that was never confirmed and $5 of something else, less $1.70 in fees."""
    payout = Payout.objects.create(ref="po_1", arrives_on=on("01-05"), status="in_transit", cents=6900)
    account = make_account(number="A-17")
    payout.lines.create(ref="a", kind="charge", cents=4000, fee_cents=120, attempt=paid(town, account, 4000))
    payout.lines.create(ref="b", kind="charge", cents=2500, fee_cents=50, attempt=make_attempt(account))
    payout.lines.create(ref="txn_9", kind="other_credit", cents=500, fee_cents=0)
    return payout


def paid(town, account, cents):
    attempt = make_attempt(account, amount_cents=cents, counts_from=town.today)
    credit([attempt], today=town.today)
    return attempt


def refunding(town, attempt):
    return visit(town.clerk, f"money/online/{attempt.pk}/refund/")


def test_the_list_leaves_out_the_canceled_and_can_show_only_failures_by_their_day(town):
    for cents, state, failed_on in [
        (100, "returned", "01-09"),
        (200, "failed", "01-03"),
        (300, "pending", None),
        (400, "canceled", None),
    ]:
        make_attempt(amount_cents=cents, state=state, failed_on=on(failed_on))
    every = visit(town.clerk, "money/online/").rows()
    failed = visit(town.clerk, "money/online/", failed="").rows()
    assert [row.split()[-1] for row in every] == ["$3.00", "$2.00", "$1.00"]
    assert [row.split()[-1] for row in failed] == ["$1.00", "$2.00"]


def test_a_refund_starts_at_what_is_left_of_the_payment(town, provider):
    attempt = paid(town, make_account(), 4000)
    form = refunding(town, attempt)
    assert (form.boxes, form.values["amount"]) == (["amount", "reason"], "40.00")
    done = form.send(amount="15", reason="Paid too much")
    assert done.messages == ["The refund of $15.00 is on its way."]
    assert done.path == f"/staff/money/accounts/{attempt.account_id}/"
    assert refunding(town, attempt).values["amount"] == "25.00"


def test_a_refund_that_the_provider_did_not_answer_is_sent_again_under_the_same_key(town, provider):
    provider.refund.side_effect = ProviderError("The provider did not answer.")
    form = refunding(town, paid(town, make_account(), 4000))
    failed = form.send(reason="Paid too much")
    assert failed.messages == ["The provider did not answer. Sending this form again refunds only once."]
    assert failed.values["key"] == form.values["key"]


def test_a_credit_that_budget_billing_may_need_is_refunded_only_when_staff_insist(town, provider):
    home = town.on_budget()
    town.bill(2, home, ccf=20)
    refused = refunding(town, paid(town, home.account, 14500)).send(amount="40", reason="Asked")
    assert refused.refusal == "Budget billing has deferred $15.00, which the customer has yet to pay."
    assert refused.send(anyway="on").messages == ["The refund of $40.00 is on its way."]


def test_payouts_show_what_their_lines_do_not_explain(town, payout):
    Payout.objects.create(ref="po_2", arrives_on=on("01-06"), status="paid", cents=300)
    assert visit(town.clerk, "money/payouts/").cells == [
        ["po_2", "Jan 6, 2026", "Paid", "$0.00", "$0.00", "$3.00", "$3.00", "0"],
        ["po_1", "Jan 5, 2026", "In transit", "$70.00", "$1.70", "$69.00", "$0.70", "2"],
    ]


def test_a_payout_lists_each_line_with_its_payment_as_far_as_that_is_known(town, payout):
    first, second = (line.attempt.number for line in payout.lines.order_by("pk")[:2])
    assert visit(town.clerk, f"money/payouts/{payout.pk}/").cells == [
        ["A-17", first, "Jan 1, 2026", "Charge", "$40.00", "$1.20", "$38.80"],
        ["A-17", second, "", "Charge", "$25.00", "$0.50", "$24.50"],
        ["", "txn_9", "", "Other credit", "$5.00", "$0.00", "$5.00"],
    ]
    rows = csv_rows(town.clerk, f"money/payouts/{payout.pk}/?csv")
    assert rows[0] == ["A-17", first, "2026-01-01", "Charge", "40.00", "1.20", "38.80"]
