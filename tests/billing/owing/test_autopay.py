"""Autopay, where it meets returns, corrections, limits, budgets and plans."""

from decimal import Decimal

import pytest
from django.utils import timezone

from billing.errors import Refused
from billing.models import Utility
from billing.models.collecting import OWN_BANK, Autopay
from billing.models.outbox import Mail
from billing.models.requests import CustomerRequest
from billing.services.books.cash import cash_taken
from billing.services.collecting.card_debits import plan_card_debits, send_card_debit
from billing.services.collecting.checkout import start_payment
from billing.services.collecting.confirming import apply_truth
from billing.services.collecting.crediting import credit
from billing.services.collecting.debits import Unpaid, plan_debits
from billing.services.collecting.enrolling import change_cap, stop_autopay
from billing.services.collecting.providers.base import Truth
from billing.services.customers.requests import submit_request
from billing.services.ledger.agreements import agree_plan, cancel_plan, choose_autopay
from billing.services.records.moves import move_out
from tests.billing.by_hand import on
from tests.billing.collecting.scripted import make_attempt, make_autopay, scripted_provider
from tests.billing.owing.town import PICKUP, WATER, mail_text, pdf_text
from tests.billing.scenario import rebill_stale
from tests.factories import add_reads, live_bills
from tests.forms import text_of
from tests.tariffs.publishing import publish_schedule


def reminded_of():
    return [
        key[-5:] for key in Mail.objects.filter(template="payment_reminder").values_list("key", flat=True)
    ]


@pytest.mark.parametrize(("retries", "drafted", "owed"), [(1, [100], 35), (0, [], 135)])
def test_a_returned_draft_and_its_fee_do_not_make_the_next_statement_late(town, retries, drafted, owed):
    Utility.objects.update(draft_retries=retries)
    home = town.on_autopay()
    town.bill(2, home)
    assert town.draft("02-23") == [100]
    town.bill(3, home)
    town.on("03-03")
    town.bounce()
    town.night("03-04")
    assert town.draft("03-10") == drafted
    assert town.draft("03-23") == [100]
    town.night("03-31")
    assert (town.late_bills(home), reminded_of()) == ([2], ["02-23"])
    assert (town.balance(home), town.standing(home).unasked_cents) == (owed, 2500)


def test_autopay_waits_for_a_stale_bill_and_then_takes_the_corrected_amount(town):
    home = town.on_autopay()
    town.bill(2, home, ccf=160)
    town.on("02-13")
    add_reads(home.meter, {"2026-02-01": 16}, correct=True)
    assert town.draft("02-23") == []
    assert "Autopay is waiting while we check your bill. It will take no more than $820.00" in town.page(home)
    assert f"is answered: {home.account.name}" in text_of(town.office_browser().get("/staff/money/drafts/"))
    town.night("03-02")
    rebill_stale(town.today)
    assert town.draft("03-04") == [100]
    town.night("03-31")
    assert (town.late_bills(home), reminded_of(), town.balance(home)) == ([], [], 0)


@pytest.mark.parametrize("kind", ["question", "leak"])
def test_it_waits_for_a_question_and_pays_the_next_statement_meanwhile(town, kind):
    home = town.on_autopay()
    town.bill(2, home, ccf=36)
    submit_request(home, kind, bill=live_bills(home)[0], message="Why?", **town.now)
    town.bill(3, home)
    assert town.draft("03-23") == [100]
    town.night("03-25")
    CustomerRequest.objects.update(status="done", closed_at="2026-03-25T20:00Z")
    assert town.draft("03-27") == [200]
    town.night("04-30")
    assert (town.late_bills(home), town.balance(home)) == ([], 0)


@pytest.mark.parametrize(("stopped_on", "late"), [("02-20", [2]), ("03-01", [])])
def test_stopping_autopay_after_it_has_waited_past_the_due_date_brings_no_late_charge(town, stopped_on, late):
    home = town.on_autopay()
    town.bill(2, home)
    town.on(stopped_on)
    stop_autopay(home.account, **town.now)
    town.on("03-02")
    town.pay(home, 100)
    town.night("03-03")
    assert town.late_bills(home) == late


def test_a_budgets_settlement_on_a_final_statement_with_no_bill_is_drafted(town):
    home = town.on_autopay(town.on_budget())
    town.bill(2, home, ccf=41)  # $225, of which $105 is asked.
    assert town.draft("02-23") == [105]
    town.on("02-25")
    move_out(home, on("02-01"), {home.meter.pk: Decimal(41)}, **town.now)
    assert "Do not pay. Autopay pays on Mar 18, 2026." in mail_text(home.account.statements.latest("pk"))
    assert (town.draft("03-17"), town.draft("03-18")) == ([], [120])


def test_a_limit_leaves_the_rest_to_the_customer_by_the_due_date(town):
    home = town.on_autopay(limit=60)
    town.bill(2, home)
    assert town.to_pay(home) == [("02-23", "charges", 40)]
    town.pay(home, 40)
    assert (town.to_pay(home), town.draft("02-23")) == ([], [60])
    town.night("03-01")
    assert (town.late_bills(home), town.balance(home)) == ([], 0)


@pytest.mark.parametrize(("limit", "drafted"), [(None, 60), (9000, 60), (2500, 25)])
def test_it_never_takes_more_than_it_announced_or_than_the_limit_is_now(town, limit, drafted):
    home = town.on_autopay(limit=60)
    town.bill(2, home)
    change_cap(home.account, limit, actor=None)
    assert town.to_pay(home) == [("02-23", "charges", 100 - drafted)]
    assert town.draft("02-23") == [drafted]


def test_a_statement_keeps_its_words_and_says_what_has_happened_since(town):
    home = town.on_autopay(limit=60)
    paid = town.bill(2, home)
    town.pay(home, 40)
    town.draft("02-23")
    waiting = town.bill(3, home)
    change_cap(home.account, 2500, actor=None)
    assert "Pay $75.00 by Mar 23, 2026. Autopay will pay $25.00 on Mar 23" in town.statement_page(waiting)
    stop_autopay(home.account, **town.now)
    for read in (town.statement_page, pdf_text):
        assert "Pay $40.00 by Feb 23, 2026. Autopay will pay $60.00 on Feb 23, 2026." in read(paid)
        assert "Autopay paid $60.00 on Feb 23, 2026. Nothing is left to pay" in read(paid)
        assert "Pay $40.00 by Mar 23, 2026. Autopay will pay $60.00 on Mar 23, 2026." in read(waiting)
        assert "Autopay will not pay this statement." in read(waiting)
        assert "the amount due is $100.00. Pay by Mar 23, 2026." in read(waiting)
    assert "Due date Mar 23, 2026 Amount due $100.00" in pdf_text(waiting)


def test_it_takes_the_whole_statement_though_part_is_due_later(town):
    publish_schedule("trash", {"charges": [PICKUP], "payment": {"due_days": 40}}, since="2025-01-01")
    home = town.on_autopay()
    town.add_trash(home)
    assert "Do not pay." in mail_text(town.bill(2, home))
    assert town.draft("02-23") == [180]


def test_a_statement_never_says_do_not_pay_of_what_is_past_due(town):
    home = town.home()
    town.bill(2, home)
    town.on("02-25")
    town.on_autopay(home)
    said = mail_text(town.bill(3, home))
    assert "$100.00 is past due. Please pay it now.\nAutopay will pay $100.00 on Mar 23, 2026." in said
    assert "If that is still unpaid on Mar 23, 2026, autopay will take up to $100.00 of it." in said
    assert town.draft("03-23") == [200]


def test_two_statements_that_fall_into_one_file_keep_to_the_limit_and_both_are_paid(town):
    home = town.on_autopay(limit=150)
    town.bill(2, home)
    town.bill(3, home)
    assert (town.draft("03-24"), town.draft("03-25"), town.draft("03-26")) == ([100], [100], [])


def test_a_draft_is_cash_on_the_day_that_it_settles(town):
    home = town.on_autopay()
    town.bill(2, home)
    town.draft("03-02")
    assert (town.today, [cash.day for cash in cash_taken(on("02-01"), on("04-01"))]) == (
        on("03-01"),
        [on("03-02")],
    )


def on_a_plan(town, **terms):
    """Owes $300 from February, in three installments from March 10, and is billed $100 in March."""
    home = town.home()
    town.bill(2, home, ccf=56)
    town.on("02-24")
    town.on_autopay(home)
    plan = agree_plan(home.account, instalments=3, first_due_on=on("03-10"), **terms, **town.why)
    town.bill(3, home)
    return home, plan


@pytest.mark.parametrize(
    ("chosen", "drafts"), [(True, [[100], [100], [100], [100]]), (False, [[], [100], [], []])]
)
def test_it_pays_a_plans_installments_only_if_the_customer_chooses(town, chosen, drafts):
    home, _ = on_a_plan(town, by_autopay=chosen)
    assert town.draft("03-09") == []
    assert [town.draft(day) for day in ("03-10", "03-23", "04-10", "05-11")] == drafts
    assert town.balance(home) == (0 if chosen else 300)


def test_an_installment_that_was_paid_by_hand_is_not_drafted_and_a_returned_one_is_tried_again(town):
    home, _ = on_a_plan(town, by_autopay=True)
    town.pay(home, 100)
    assert [town.draft(day) for day in ("03-10", "03-23", "04-10")] == [[], [100], [100]]
    town.on("04-13")
    town.bounce()
    assert town.draft("04-20") == [100]
    assert [each.unpaid_cents for each in town.standing(home).installments] == [0, 0, 10000]


def test_the_choice_needs_ten_days_notice_and_ends_with_the_plan_or_with_autopay(town):
    home, plan = on_a_plan(town)
    choose_autopay(plan, is_on=True, **town.now)
    assert (town.draft("03-10"), town.draft("03-12")) == ([], [100])
    stop_autopay(home.account, **town.now)
    assert town.to_pay(home) == [("03-23", "charges", 100), ("04-10", "installment", 100)]
    with pytest.raises(Refused, match="Set up autopay first"):
        choose_autopay(plan, is_on=True, **town.now)
    town.on_autopay(home)
    choose_autopay(plan, is_on=True, **town.now)
    cancel_plan(plan, **town.why)
    assert (town.draft("03-23"), town.draft("04-10")) == ([100], [])


def test_a_tariffs_own_late_line_is_not_charged_while_autopay_waits(town):
    arrears = {"name": "arrears", "measure": "arrears"}
    late = {"code": "late", "kind": "per_unit", "label": "Late", "quantity": "arrears", "price": "0.05"}
    publish_schedule(
        "standby2", {"inputs": [*WATER["inputs"], arrears], "charges": [*WATER["charges"], late]}
    )
    homes = [town.on_autopay(town.home("standby2")), town.home("standby2")]
    town.bill(2, *homes)
    town.bill(3, *homes)
    assert [live_bills(home)[1].total_cents for home in homes] == [10000, 10500]


def test_cents_that_no_card_can_be_charged_draw_no_late_charge(town):
    home = town.on_autopay()
    Autopay.objects.update(provider="stripe", method="card")
    town.bill(2, home)
    town.pay(home, "99.70")
    town.on("02-23")
    assert plan_debits("stripe", [home.account_id], town.today, Unpaid([home.account_id], town.today)) == []
    town.night("03-01")
    assert town.late_bills(home) == []


def test_autopay_begun_after_a_statement_takes_only_that_statements_own_charges(town):
    home = town.home()
    town.bill(2, home)
    town.bill(3, home, ccf=6)
    town.on_autopay(home)
    assert (town.draft("03-23"), town.to_pay(home)) == ([50], [("02-23", "past_due", 100)])


@pytest.mark.parametrize("route", ["counter", "pending", "online"])
@pytest.mark.parametrize(
    ("limit", "paid", "drafted", "left"),
    [(None, 100, [50], 0), (30, 120, [30], 0), (30, 100, [30], 20), (None, 50, [], 100)],
)
def test_paying_an_installment_early_leaves_autopay_its_bill(town, route, limit, paid, drafted, left):
    """The bill of $50 is due on March 23, and the installment of $100 on April 1."""
    home = town.home()
    town.bill(2, home, ccf=96)
    town.on("02-24")
    town.on_autopay(home, limit=limit)
    agree_plan(home.account, instalments=5, first_due_on=on("04-01"), **town.why)
    town.bill(3, home, ccf=6)
    if route == "counter":
        town.pay(home, paid)
    else:
        attempt = home.account.attempts.create(
            state="pending", amount_cents=100 * paid, counts_from=town.today
        )
    if route == "online":
        credit([attempt], today=town.today)
    assert town.draft("03-23") == drafted
    assert sum(due.cents for due in town.standing(home).dues if due.day <= on("04-01")) == 100 * left


def test_a_card_is_charged_its_share_while_the_customers_own_share_is_on_its_way(town, monkeypatch):
    provider = scripted_provider(monkeypatch)
    home = town.home()
    town.add_trash(home)
    make_autopay(home.account, cap_cents=4000)
    town.bill(2, home)
    town.on("02-23")
    make_attempt(home.account, method="bank", state="pending", amount_cents=14000, counts_from=town.today)
    [attempt_id] = plan_card_debits(provider, town.today)
    send_card_debit(provider, attempt_id, today=town.today)
    assert [call.args[0].amount_cents for call in provider.charge.call_args_list] == [4000]


def test_a_slow_bank_payment_pays_what_was_due_when_it_was_made(town, monkeypatch):
    provider = scripted_provider(monkeypatch)
    home = town.home()
    town.bill(2, home)
    town.on("02-23")
    start_payment(
        provider, home.account, cents=10000, method="bank", fee_shown=0, payer=None, today=town.today
    )
    attempt = home.account.attempts.get()
    apply_truth(attempt, Truth("pending"), asked_at=timezone.now(), today=town.today)
    town.on_autopay(home)
    town.bill(3, home)
    town.pay(home, 30)
    apply_truth(attempt, Truth("paid", "ref", 10000), asked_at=timezone.now(), today=town.today)
    town.night("03-03")
    assert (town.late_bills(home), town.balance(home)) == ([], 70)


def test_a_draft_that_is_presented_again_and_a_new_one_keep_to_the_limit(town):
    home = town.on_autopay(limit=100)
    town.bill(2, home)
    town.draft("02-23")
    town.on("02-25")
    town.bounce()
    town.bill(3, home)
    assert (town.draft("03-23"), town.draft("03-24")) == ([100], [100])


def test_cents_that_no_card_can_be_charged_are_never_past_due_and_go_with_the_next_debit(town, monkeypatch):
    provider = scripted_provider(monkeypatch)
    home = town.home()
    make_autopay(home.account)
    town.bill(2, home)
    town.pay(home, Decimal("99.51"))
    town.on("02-23")
    assert plan_card_debits(provider, town.today) == []
    town.night("03-01")
    assert (town.to_pay(home), town.standing(home).unasked_cents, reminded_of()) == ([], 49, [])
    assert "Autopay pays on Mar 23, 2026" in town.statement_page(town.bill(3, home))
    town.on("03-23")
    [attempt_id] = plan_card_debits(provider, town.today)
    send_card_debit(provider, attempt_id, today=town.today)
    assert [call.args[0].amount_cents for call in provider.charge.call_args_list] == [10049]


@pytest.mark.parametrize(
    ("provider", "paid", "left"), [("scripted", "99.50", 0.5), (OWN_BANK, "99.51", 0.49)]
)
def test_what_autopay_could_have_taken_is_past_due_however_little(town, provider, paid, left):
    home = town.home()
    town.bill(2, home)
    town.pay(home, Decimal(paid))
    make_autopay(home.account, provider=provider, first_due_on=on("03-01"))
    town.on("02-24")
    assert town.to_pay(home) == [("02-23", "past_due", left)]
