"""Paying through Stripe: the money is credited once if it was paid, and otherwise never."""

import time
from datetime import date, timedelta
from decimal import Decimal

import pytest
import stripe.params.checkout
from django.db.models import F
from django.utils import timezone

from billing.models.collecting import PaymentAttempt
from billing.roles import BILLING_CLERK
from billing.services.books.verifying import verify_ledger
from billing.services.collecting.confirming import apply_truth
from billing.services.collecting.providers.base import Truth, Withdrawal
from billing.services.ledger.balances import balance_cents
from billing.services.ledger.late_charges import post_late_charges
from billing.services.money.reminders import due_for_discontinuance, send_reminders
from billing.tasks.collecting import catch_up_payments, copy_payouts
from tests.billing.collecting.paying import BILL, mails, set_policy, start
from tests.billing.scenario import late_cents, pump
from tests.factories import make_customer, make_staff
from tests.forms import send, text_of
from tests.stripe_stand_in import faults_in


@pytest.fixture
def provider(stripe_stand_in):
    return stripe_stand_in


@pytest.fixture
def paid(client, service, provider, deliver):
    intent = provider.complete(start(client, service).url)
    deliver()
    return intent


def owed(service):
    return balance_cents(service.account_id)


def test_the_stand_in_can_find_fault():
    given = {"payment_method_types": {"0": "card"}, "mode": "gift", "line_items": {"0": {"price_data": {}}}}
    assert len(faults_in(given, stripe.params.checkout.SessionCreateParams)) == 3


def test_repeated_and_reordered_webhooks_credit_once(client, service, provider, deliver):
    provider.complete(start(client, service).url)
    assert owed(service) == BILL
    events = provider.all("event")
    deliver(*reversed(events), *events, *events)
    client.get(provider.all("checkout.session")[0]["success_url"])
    catch_up_payments()
    assert owed(service) == 0 and verify_ledger().faults == []
    assert ["$102.90" in body for body in mails("receipt")] == [True]


def test_a_forged_or_old_webhook_is_refused(client, service, provider, deliver):
    provider.complete(start(client, service).url)
    answers = deliver(secret="whsec_guess") + deliver(timestamp=int(time.time()) - 3600)
    answers.append(client.post("/pay/stripe/", b"\xff", "application/json"))
    assert {answer.status_code for answer in answers} == {400} and owed(service) == BILL


def test_even_a_signed_webhook_is_only_a_prompt_to_ask(client, service, provider, deliver):
    start(client, service)
    claim = provider.all("checkout.session")[0] | {"status": "complete", "payment_status": "paid"}
    deliver(provider.tell("checkout.session.completed", claim))
    assert owed(service) == BILL


@pytest.mark.parametrize("found_by", ["timetable", "receipt page"])
def test_a_lost_webhook_loses_nothing(client, service, provider, found_by):
    provider.complete(start(client, service).url)
    if found_by == "timetable":
        catch_up_payments()
    else:
        receipt = provider.all("checkout.session")[0]["success_url"]
        assert "data-send-now" in client.get(receipt).text and owed(service) == BILL
        assert "Thank you" in client.post(receipt, follow=True).text
    assert owed(service) == 0


def test_a_double_click_opens_one_page(client, service, provider):
    assert start(client, service).url == start(client, service).url
    assert len(provider.all("checkout.session")) == 1


def test_a_second_tab_closes_the_first(client, service, provider):
    start(client, service)
    start(client, service, method="bank")
    assert [each["status"] for each in provider.all("checkout.session")] == ["expired", "open"]


def test_a_second_tab_notices_that_the_first_was_paid(client, service, provider):
    provider.complete(start(client, service).url)
    assert "more than is left to pay" in text_of(start(client, service, method="bank"))
    assert owed(service) == 0 and len(provider.all("checkout.session")) == 1


def test_a_kill_before_our_commit_is_made_good(client, service, provider, deliver, monkeypatch):
    provider.complete(start(client, service).url)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("billing.services.collecting.crediting.queue_mails", lambda *a, **k: 1 / 0)
        catch_up_payments()
    assert owed(service) == BILL
    catch_up_payments()
    deliver()
    assert owed(service) == 0


def test_an_outage_charges_nothing_and_says_so(client, service, provider):
    provider.is_down = True
    assert "nothing was charged" in text_of(start(client, service))
    catch_up_payments()
    provider.is_down = False
    provider.complete(start(client, service).url)
    catch_up_payments()
    assert owed(service) == 0


def test_an_abandoned_page_is_closed(client, service, provider):
    start(client, service)
    PaymentAttempt.objects.update(created_at=F("created_at") - timedelta(minutes=61))
    catch_up_payments()
    assert (PaymentAttempt.objects.get().state, provider.all("checkout.session")[0]["status"]) == (
        "canceled",
        "expired",
    )


def test_a_fee_is_shown_first_and_leaves_nothing_owing(client, service, provider, deliver):
    set_policy(card_fee=Decimal("0.30"), card_fee_percent=Decimal("2.5"))
    # 2.5% of $102.90 is $2.5725.
    assert "Pay $105.77 by card Includes a fee of $2.87. Pay $102.90 by bank" in text_of(
        start(client, service)
    )
    assert provider.complete(start(client, service, fee=287).url)["amount"] == 10577
    deliver()
    assert list(service.account.entries.order_by("pk").values_list("amount_cents", flat=True)) == [
        BILL,
        287,
        -10577,
    ]


@pytest.mark.parametrize("amount", ["0.49", "0", "-5", "12,50", "1000000", "9" * 20, ""])
def test_an_amount_that_cannot_be_paid_opens_no_page(client, service, provider, amount):
    assert start(client, service, amount, means_more="on").status_code == 200
    assert not PaymentAttempt.objects.exists()


def test_more_than_is_due_needs_confirming(client, service, provider):
    assert start(client, service, "102.91").status_code == 200
    assert start(client, service, "102.91", means_more="on").status_code == 302


@pytest.mark.parametrize("clears", [True, False])
def test_a_pending_payment_holds_off_late_charges_and_a_second_payment(db, client, provider, deliver, clears):
    well = pump(100)
    intent = provider.complete(start(client, well, "1425.15", "bank").url, "processing")
    PaymentAttempt.objects.update(counts_from=date(2026, 4, 23))
    deliver()
    assert "$1,425.15 is on its way" in text_of(start(client, well, "1425.15"))
    today = timezone.localdate()
    send_reminders(today)
    assert (post_late_charges(today), mails("payment_reminder"), list(due_for_discontinuance(today))) == (
        0,
        [],
        [],
    )
    deliver(provider.change(intent, "", status="succeeded" if clears else "requires_payment_method"))
    post_late_charges(today)
    assert (bool(late_cents(well)), len(mails("payment_failed"))) == (not clears, not clears)
    assert (owed(well) == 0) == clears and verify_ledger().faults == []


def test_a_refund_is_posted_once_and_undone_if_it_fails(service, provider, paid, deliver):
    refund = provider.refund(paid, 2000, "pending")
    deliver()
    catch_up_payments()
    assert owed(service) == 2000
    provider.objects[paid["latest_charge"]]["amount_refunded"] = 0
    provider.change(refund, "refund.failed", status="failed")
    deliver()
    assert owed(service) == 0 and PaymentAttempt.objects.get().refunded_cents == 0


def test_an_older_answer_does_not_overrule_a_newer(service, paid):
    stale = Truth("paid", paid["id"], BILL, refunds=[Withdrawal("re_1", 2000, stands=True)])
    asked_at = timezone.now() - timedelta(minutes=1)
    apply_truth(PaymentAttempt.objects.get(), stale, asked_at=asked_at, today=timezone.localdate())
    assert owed(service) == 0


def test_staff_refund_once_and_no_more_than_was_paid(client, service, provider, paid, deliver):
    client.force_login(make_staff(BILLING_CLERK))
    url = f"/staff/money/online/{PaymentAttempt.objects.get().pk}/refund/"
    for _ in range(2):
        send(client, url, amount="40", reason="Paid twice", key="office-0123456789abcdef")
    assert "Only $62.90" in text_of(send(client, url, amount="62.91", reason="More"))
    deliver()
    assert (owed(service), len(provider.all("refund"))) == (4000, 1)


@pytest.mark.parametrize(("cents", "taken"), [(None, BILL), (3000, 3000)])
def test_a_dispute_takes_the_money_back_until_it_is_won(service, provider, paid, deliver, cents, taken):
    dispute = provider.dispute(paid, status="warning_needs_response", cents=cents)
    deliver()
    assert owed(service) == 0
    provider.change(dispute, "charge.dispute.updated", status="needs_response")
    catch_up_payments()
    deliver()
    assert owed(service) == taken
    provider.change(dispute, "charge.dispute.closed", status="won")
    deliver()
    assert owed(service) == 0 and verify_ledger().faults == []


def test_a_dispute_that_is_won_can_be_lost_again(client, service, provider, deliver):
    set_policy(card_fee=2)
    intent = provider.complete(start(client, service, fee=200).url)
    deliver()
    dispute = provider.dispute(intent, status="needs_response")
    for status, debt in [("won", 0), ("needs_response", BILL), ("won", 0)]:
        deliver()
        provider.change(dispute, "charge.dispute.updated", status=status)
        deliver()
        assert owed(service) == debt
    provider.dispute(intent, status="lost")
    deliver()
    catch_up_payments()
    assert owed(service) == BILL and len(mails("payment_failed")) == 3 and verify_ledger().faults == []


def test_a_late_bank_failure_costs_the_return_fee_and_not_the_paying_fee(client, service, provider, deliver):
    set_policy(bank_fee=1, returned_payment_fee=25)
    intent = provider.complete(start(client, service, method="bank", fee=100).url)
    deliver()
    provider.dispute(intent, "insufficient_funds", "lost")
    deliver()
    assert owed(service) == BILL + 2500
    assert ["fee of $25.00" in body for body in mails("payment_failed")] == [True]


def test_only_a_login_of_the_account_is_offered_its_saved_cards(client, service, provider):
    start(client, service)
    client.force_login(make_customer(service.account))
    start(client, service)
    assert ["customer" in each for each in provider.all("checkout.session")] == [False, True]


def test_payouts_are_tied_to_payments(client, service, provider, paid):
    payout = provider.new(
        "payout", amount=10462, arrival_date=1772323200, status="paid", reconciliation_status="completed"
    )
    line = {"payout": payout["id"], "type": "charge", "reporting_category": "charge"}
    provider.new("balance_transaction", amount=BILL, fee=328, source=paid["latest_charge"], **line)
    provider.new("balance_transaction", amount=500, fee=0, source=None, **line)
    provider.new("balance_transaction", amount=-10462, fee=0, source=None, **line | {"type": "payout"})
    copy_payouts()
    copy_payouts()
    client.force_login(make_staff(BILLING_CLERK))
    page = client.get("/staff/money/payouts/")
    assert "Mar 1, 2026 Paid $107.90 $3.28 $104.62 $0.00 1" in text_of(page)
    url = page.context["table"].body()[0][0].url
    assert service.account.number in text_of(client.get(url))
    assert b"102.90,3.28,99.62" in client.get(f"{url}?csv").getvalue()


def test_going_live_leaves_test_modes_pages_and_customers_behind(client, service, provider, settings):
    client.force_login(make_customer(service.account))
    start(client, service)
    provider.objects.clear()
    settings.STRIPE_SECRET_KEY = provider.secret_key = "sk_live_stand_in"
    assert start(client, service, method="bank").status_code == 302
    assert len(provider.all("customer")) == 1
