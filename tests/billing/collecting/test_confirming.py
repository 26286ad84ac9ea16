"""What each of the provider's answers does to an attempt of $10 and to the ledger."""

from datetime import timedelta
from decimal import Decimal

import pytest
from django.utils import timezone

from billing.errors import Refused
from billing.models.collecting import Autopay, PaymentAttempt, ProviderCursor
from billing.models.payouts import Payout, PayoutLine
from billing.services.collecting.catching_up import catch_up, follow
from billing.services.collecting.confirming import apply_truth, confirm, refund_attempt
from billing.services.collecting.payouts import copy_payouts
from billing.services.collecting.providers.base import News, PaidOut, PaidOutLine, Truth, Withdrawal
from billing.services.money.payments import return_payment
from tests.billing.by_hand import WHY, amounts, on, post, recorded, set_utility
from tests.billing.collecting.scripted import make_attempt, make_autopay, scripted_provider, told
from tests.factories import make_account

pytestmark = pytest.mark.django_db
TODAY = on("02-12")
NOW = timezone.now()


@pytest.fixture
def provider(monkeypatch):
    return scripted_provider(monkeypatch)


@pytest.fixture
def stopped_clock(monkeypatch):
    monkeypatch.setattr(timezone, "now", lambda: NOW)


def hear(attempt, state="paid", today=TODAY, **truth):
    apply_truth(attempt, Truth(state, "charge", attempt.total_cents, **truth), asked_at=NOW, today=on(today))
    return attempt


def ledger(attempt):
    return list(attempt.account.entries.order_by("pk").values_list("kind", "amount_cents"))


@pytest.mark.parametrize(
    ("before", "heard", "after"),
    [
        ("started", "pending", "pending"),
        ("started", "canceled", "canceled"),
        ("pending", "canceled", "pending"),
        ("pending", "started", "pending"),
        ("pending", "failed", "failed"),
        ("canceled", "failed", "canceled"),
        ("canceled", "paid", "paid"),
    ],
)
def test_an_attempt_only_moves_forward(before, heard, after):
    assert hear(make_attempt(state=before), heard).state == after


def test_an_answer_asked_for_at_the_same_moment_as_the_last_is_applied():
    assert hear(make_attempt(checked_at=NOW)).state == "paid"


@pytest.mark.parametrize(("today", "counts_from"), [("02-10", None), ("02-11", on("02-10"))])
def test_a_payment_counts_from_the_day_it_was_made(today, counts_from):
    attempt = hear(make_attempt(fee_cents=30), today=today)
    assert (attempt.entry.due_on, attempt.entry.memo) == (counts_from, "Paid online")
    assert recorded("payment.recorded") == [f"Received $10.30 online ({attempt.number})."]
    facts = {"number": attempt.number, "total": "$10.30", "fee": "$0.30", "by_autopay": False}
    facts["is_scheduled"] = False
    assert told("receipt") == [
        {**facts, "on": on(today), "made_on": counts_from or "", "is_return_fee": False}
    ]


def test_a_long_cause_of_failure_is_cut_to_fit():
    assert hear(make_attempt(), "failed", failure="x" * 301).failure == "x" * 300


def test_a_refund_that_never_stood_posts_nothing_and_one_that_fails_is_undone_once():
    attempt = hear(make_attempt(), refunds=[Withdrawal("a", 100, False), Withdrawal("b", 300, True)])
    for _ in range(2):
        hear(attempt, refunds=[Withdrawal("b", 300, False), Withdrawal("c", 20, True)])
    assert ledger(attempt) == [("payment", -1000), ("refund", 300), ("payment", -300), ("refund", 20)]
    assert attempt.refunded_cents == 20 and not attempt.account.entries.filter(reference="b").last().due_on


def test_a_dispute_of_part_is_a_refund_until_it_is_won():
    attempt = hear(make_attempt(), disputes=[Withdrawal("a", 5, False), Withdrawal("b", 999, True)])
    post(attempt.account, "write_off", -400, "02-12")
    hear(attempt, disputes=[Withdrawal("b", 999, False)])
    assert ledger(attempt)[1:] == [("refund", 999), ("write_off", -400), ("payment", -999), ("recovery", 400)]
    assert attempt.state == "paid"


def test_a_whole_dispute_that_is_won_restores_the_payment_from_its_first_day_with_its_fee():
    attempt = hear(make_attempt(fee_cents=30), disputes=[Withdrawal("dp_1", 1030, True)])
    assert hear(attempt, disputes=[Withdrawal("dp_2", 1030, False)]).state == "returned"
    assert hear(attempt, disputes=[Withdrawal("dp_1", 1030, True)]).state == "returned"
    assert hear(attempt, disputes=[Withdrawal("dp_1", 1030, False)]).state == "paid"
    assert ledger(attempt)[2:] == [
        ("returned_payment", 1030),
        ("adjustment", -30),
        ("fee", 30),
        ("payment", -1030),
    ]
    won = attempt.account.entries.filter(reference="dp_1").order_by("pk")
    assert [entry.due_on for entry in won] == [None, on("02-10")]


@pytest.mark.parametrize(
    ("method", "reason", "was_returned", "fee"),
    [
        ("bank", "insufficient_funds", False, "$25.00"),
        ("bank", "insufficient_funds", True, ""),
        ("bank", "fraudulent", False, ""),
        ("card", "insufficient_funds", False, ""),
    ],
)
def test_only_a_bank_payment_that_bounces_costs_the_return_fee(method, reason, was_returned, fee):
    set_utility(returned_payment_fee=25)
    attempt = hear(make_attempt(method=method))
    if was_returned:
        return_payment(attempt.entry, today=TODAY, **WHY)
    hear(attempt, disputes=[Withdrawal("a", 1000, True, reason)])
    assert amounts(attempt.account, "fee") == ([2500] if fee else [])
    assert [(mail["return_fee"], mail["retry_on"]) for mail in told("payment_failed")] == [(fee, "")]


def test_staff_can_refund_to_the_last_cent_of_a_payment_that_stands(provider):
    provider.refund.side_effect = lambda attempt, cents, key: Withdrawal(key, cents, key != "fails")

    def send_back(attempt, amount, key="key"):
        refund_attempt(attempt, Decimal(amount), key=key, today=TODAY, **WHY)

    paid, returned, by_draft = (hear(make_attempt(provider=name)) for name in ("scripted", "scripted", "ach"))
    return_payment(returned.entry, today=TODAY, **WHY)
    disputed = hear(make_attempt())
    disputed.state = "returned"
    for attempt in (returned, by_draft, disputed, make_attempt(state="paid")):
        with pytest.raises(Refused, match="Only a payment that stands"):
            send_back(attempt, "1")
    with pytest.raises(Refused, match="could not make"):
        send_back(paid, "1", "fails")
    send_back(paid, "4", "first")
    with pytest.raises(Refused, match=r"Only \$6.00"):
        send_back(paid, "6.01")
    send_back(paid, "6")
    assert amounts(paid.account, "refund") == [400, 600]


def test_the_provider_is_asked_only_about_its_own_attempts_that_it_knows_of(provider):
    known = [make_attempt(session_ref="page"), make_attempt(payment_ref="charge")]
    for attempt in (*known, make_attempt(), make_attempt(provider="another", session_ref="page")):
        confirm(attempt, today=TODAY)
    assert [call.args[0] for call in provider.look_up.call_args_list] == known


def test_news_names_a_charge_only_for_an_autopay_that_has_none(provider):
    asked = []
    provider.look_up.side_effect = lambda attempt: asked.append(attempt.payment_ref) or Truth("started")
    autopay = make_autopay(make_account())
    for fields in ({"autopay": autopay}, {"autopay": autopay, "payment_ref": "old"}, {"session_ref": "page"}):
        follow(News(make_attempt(**fields).key, "new"), today=TODAY)
    follow(News(payment_ref="old"), today=TODAY)
    follow(News("unknown"), today=TODAY)
    assert asked == ["new", "old", "", "old"]


def test_catching_up_closes_pages_after_an_hour_and_asks_about_pending_ones_every_six(
    provider, stopped_clock
):
    hour, second = timedelta(hours=1), timedelta(seconds=1)
    opened, abandoned = (
        make_attempt(session_ref="page", created_at=NOW - age) for age in (hour, hour + second)
    )
    new, _, unchecked = (
        make_attempt(state="pending", payment_ref="charge", created_at=NOW - age, checked_at=NOW - since)
        for age, since in ((hour - second, second), (hour, 6 * hour), (9 * hour, 6 * hour + second))
    )
    catch_up(provider, today=TODAY)
    provider.close_payment.assert_called_once_with(abandoned)
    assert [call.args[0] for call in provider.look_up.call_args_list] == [opened, abandoned, new, unchecked]


def test_a_card_page_is_forgotten_after_two_days(provider, stopped_clock):
    kept, _ = (
        make_autopay(make_account(), status="waiting", created_at=NOW - timedelta(days=2, seconds=seconds))
        for seconds in (0, 1)
    )
    catch_up(provider, today=TODAY)
    assert list(Autopay.objects.all()) == [kept]


def test_news_is_read_from_thirty_days_back_and_then_from_a_quarter_hour_before_the_last(
    provider, stopped_clock
):
    attempt = make_attempt(state="canceled", session_ref="page")
    provider.news_since.return_value = [News(attempt.key)]
    provider.look_up.return_value = Truth("paid", "charge", 1000)
    for _ in range(2):
        catch_up(provider, today=TODAY)
    since = [NOW - call.args[0] for call in provider.news_since.call_args_list]
    assert since == [timedelta(days=30), timedelta(minutes=15)]
    assert (ProviderCursor.objects.get().through, PaymentAttempt.objects.get().state) == (NOW, "paid")


def test_payouts_of_ninety_days_are_copied_and_their_lines_fetched_once_they_are_ready(
    provider, stopped_clock
):
    attempt = make_attempt(payment_ref="charge")
    make_attempt()
    lines = [PaidOutLine("a", "charge", 1000, 59, "charge"), PaidOutLine("b", "fee", -9, 0, "")]
    provider.payout_lines.return_value = lines
    for has_lines, fetches in ((False, 0), (True, 1), (True, 1)):
        provider.payouts_since.return_value = [PaidOut("payout", TODAY, "paid", 932, has_lines)]
        copy_payouts(provider)
        assert provider.payout_lines.call_count == fetches
    provider.payouts_since.assert_called_with(NOW - timedelta(days=90))
    assert [line.attempt for line in PayoutLine.objects.order_by("ref")] == [attempt, None]
    assert Payout.objects.get().cents == 932
