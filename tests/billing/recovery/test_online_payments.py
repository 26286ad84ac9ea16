"""What Stripe took since the backup is credited, and never taken again. The SDK is the real one."""

from datetime import date

import pytest
from django.test import Client

from billing.errors import Refused
from billing.models.collecting import Autopay, PaymentAttempt
from billing.models.outbox import Mail
from billing.models.recovery import FoundPayment
from billing.services.collecting.guests import account_with_code, pay_code
from billing.services.issuing.rebilling import rebill, stale_scope
from billing.services.recovery.provider_payments import credit_payment
from billing.tasks import collecting as tasks
from tests.billing.collecting.paying import set_policy, start
from tests.billing.recovery.conftest import run, taken, with_card
from tests.billing.staff.office_pages import visit
from tests.factories import add_reads
from tests.stripe_stand_in import refusal


def pay_as_guest(stripe, home, amount="100", status="succeeded", **fields):
    intent = stripe.complete(start(Client(), home, amount, **fields).url, status)
    run(tasks.catch_up_payments)
    return intent


def ask(town):
    return visit(town.clerk, "restore/").send()


def payments(home):
    entries = home.account.entries.filter(kind="payment").order_by("pk")
    return [(f"{each.posted_on:%m-%d}", -each.amount_cents / 100) for each in entries]


@pytest.fixture
def home(town, stripe, disaster):
    """It owes $100 by February 23, and is in the backup."""
    home = town.home()
    town.bill(2, home)
    disaster.back_up()
    town.on("02-20")
    return home


def test_a_guests_payment_is_credited_as_of_its_day_with_no_second_receipt(town, stripe, disaster, home):
    pay_as_guest(stripe, home)
    town.on("04-30")  # Stripe lists its events for only 30 days.
    stripe.objects = {key: each for key, each in stripe.objects.items() if each["object"] != "event"}
    disaster.restore()
    assert town.balance(home) == 100
    for _ in range(2):
        assert "Brought back: 1 payment, for $100.00" in ask(town).text
    disaster.finish()
    town.night("05-01")
    assert (payments(home), town.balance(home)) == ([("02-20", 100)], 0)
    assert not Mail.objects.filter(status="waiting")


def test_the_timetable_asks_by_itself_and_a_page_left_open_can_still_be_paid(town, stripe, disaster, home):
    url = start(Client(), home, "100").url
    disaster.restore()
    run(tasks.catch_up_payments)
    disaster.finish()
    stripe.complete(url)
    run(tasks.catch_up_payments)
    assert town.balance(home) == 0
    town.on("02-22")
    run(tasks.catch_up_payments)
    stripe.requests.clear()
    run(tasks.catch_up_payments)
    assert "GET /v1/payment_intents" not in stripe.requests


def test_the_fee_and_a_later_refund_come_back_too(town, stripe, disaster, home):
    set_policy(card_fee=2)
    stripe.refund(pay_as_guest(stripe, home, fee=200), 3000)
    disaster.restore()
    ask(town)
    # 100 billed + 2 fee - 102 paid + 30 refunded.
    assert (payments(home), town.balance(home)) == ([("02-20", 102)], 30)


def test_a_dispute_of_a_payment_in_the_backup_is_found_however_old(town, stripe, disaster, home):
    intent = pay_as_guest(stripe, home)
    disaster.back_up()
    town.on("02-25")
    stripe.dispute(intent)
    disaster.restore()
    ask(town)
    assert town.balance(home) == 100 and not FoundPayment.objects.exists()


def test_a_bank_payment_still_on_its_way_holds_off_the_late_charge(town, stripe, disaster, home):
    intent = pay_as_guest(stripe, home, status="processing", method="bank")
    town.on("02-24")
    disaster.restore()
    assert "Bank account · Pending" in ask(town).text
    disaster.finish()
    town.night("02-25")
    stripe.change(intent, "payment_intent.succeeded", status="succeeded")
    run(tasks.catch_up_payments)
    assert (town.balance(home), town.late_bills(home)) == (0, [])


def test_a_bank_payment_that_has_cleared_since_the_backup_is_credited(town, stripe, disaster, home):
    intent = pay_as_guest(stripe, home, status="processing", method="bank")
    town.on("02-22")
    disaster.back_up()
    intent["status"] = "succeeded"
    disaster.restore()
    ask(town)
    assert town.balance(home) == 0


def test_a_page_that_the_backup_had_open_is_credited_once(town, stripe, disaster, home):
    url = start(Client(), home, "100").url
    disaster.back_up()
    stripe.complete(url)
    disaster.restore()
    ask(town)
    assert town.balance(home) == 0
    run(tasks.catch_up_payments)
    assert len(payments(home)) == PaymentAttempt.objects.count() == 1


@pytest.mark.parametrize(("cap", "charged"), [("", 100), ("50", 50)])
def test_autopay_does_not_charge_the_card_again(town, stripe, disaster, cap, charged):
    home = with_card(town, stripe, cap=cap)
    town.bill(2, home)
    disaster.back_up()
    town.on("02-23")
    run(tasks.charge_cards)
    town.on("02-26")
    disaster.restore()
    ask(town)
    disaster.finish()
    assert town.standing(home).debits == []
    run(tasks.charge_cards)
    assert (taken(stripe), town.balance(home)) == ([charged], 100 - charged)


def test_a_statement_that_is_issued_again_finds_itself_paid(town, stripe, disaster):
    home = with_card(town, stripe)
    disaster.back_up()
    town.bill(2, home)
    town.on("02-23")
    run(tasks.charge_cards)
    disaster.restore()
    ask(town)
    home.reading = 0
    town.bill(2, home)
    disaster.finish()
    town.night("03-30")
    run(tasks.charge_cards)
    assert (taken(stripe), town.balance(home)) == ([100], 0)


@pytest.mark.parametrize("restored_on", ["02-23", "02-27"])
@pytest.mark.parametrize("paid_since", [0, 40])
def test_stripe_refuses_the_repeat_if_nobody_says_that_a_backup_was_restored(
    town, stripe, disaster, restored_on, paid_since
):
    home = with_card(town, stripe)
    town.bill(2, home)
    disaster.back_up()
    town.on("02-23")
    run(tasks.charge_cards)
    disaster.restore_unnoticed()
    if restored_on != "02-23":
        stripe.answers_by_key.clear()
    town.on(restored_on)
    if paid_since:
        town.pay(home, paid_since)
    run(tasks.charge_cards)
    assert (taken(stripe), town.balance(home)) == ([100], -paid_since)
    stripe.faults.clear()  # The other amount under the same key is the point.


def test_the_increase_of_a_rebill_is_no_repeat_of_its_first_charge(town, stripe):
    home = with_card(town, stripe)
    town.bill(2, home)
    town.on("02-23")
    run(tasks.charge_cards)
    add_reads(home.meter, {date(2026, 2, 1): 20}, correct=True)
    rebill(stale_scope(), reason="Misread", **town.now)
    town.on("03-25")
    run(tasks.charge_cards)
    assert (taken(stripe), town.balance(home)) == ([100, 20], 0)


def test_a_card_saved_since_the_backup_is_credited_and_listed(town, stripe, disaster):
    home = town.home()
    town.bill(2, home)
    disaster.back_up()
    with_card(town, stripe, home)
    town.on("02-23")
    run(tasks.charge_cards)
    disaster.restore()
    assert "ask them to save it again" in ask(town).card("To look into").text
    assert town.balance(home) == 0 and not Autopay.objects.exists()


def test_a_payment_for_an_account_opened_since_goes_to_no_stranger_with_its_number(
    town, stripe, disaster, home
):
    lost = town.home()
    town.bill(2, lost)
    stripe.objects[pay_as_guest(stripe, lost)["latest_charge"]]["billing_details"] = {"name": "Ann Payer"}
    disaster.restore()
    stranger = town.home()
    stranger.account.number = lost.account.number
    stranger.account.save()
    assert account_with_code(pay_code(lost.account_id)) is None
    page = ask(town)
    assert f"Account {lost.account.number}, Ann Payer" in page.text and "matches no account" in page.text
    assert town.balance(stranger) == 0
    disaster.finish()
    assert "Payments to look into after a restore 1" in visit(town.clerk, "").text
    form = visit(town.clerk, page.link("Credit it").removeprefix("/staff/"))
    assert "nowhere" in form.send(account="nowhere").refusal
    asked = form.send(account=stranger.account.number)
    assert "Is that who paid?" in asked.refusal and town.balance(stranger) == 0
    assert asked.confirm().said == [f"Credited $100.00 to {stranger.account.name}."]
    assert town.balance(stranger) == -100 and "look into" not in visit(town.clerk, "").text


def test_one_that_was_keyed_by_hand_or_is_not_ours_is_only_listed(town, stripe, disaster, home):
    pay_as_guest(stripe, home)
    stripe.new("payment_intent", amount=1500, status="succeeded")
    disaster.restore()
    town.pay(home, 100)
    rows = ask(town).card("To look into").rows()
    assert len(rows) == 2 and "did not start" in " ".join(rows) and "entered by hand" in " ".join(rows)
    for found in FoundPayment.objects.all():
        visit(town.clerk, f"restore/payments/{found.pk}/dismiss/").send(reason="Looked")
    assert town.balance(home) == 0 and not ask(town).card("To look into")


def test_one_that_was_keyed_by_hand_can_be_matched_and_then_follows_its_refund(town, stripe, disaster, home):
    stripe.refund(pay_as_guest(stripe, home), 3000)
    numbers = {PaymentAttempt.objects.get().number}
    disaster.restore()
    town.pay(home, 100)
    page = ask(town)
    page.response.client.post(page.find("//form[button='It is that one']/@action")[0])
    assert (payments(home), town.balance(home)) == ([("02-20", 100)], 30)
    assert PaymentAttempt.objects.get().number not in numbers


def test_a_charge_made_by_release_1_5_is_matched_by_its_card(town, stripe, disaster):
    home = with_card(town, stripe)
    town.bill(2, home)
    disaster.back_up()
    town.on("02-23")
    run(tasks.charge_cards)
    stripe.all("payment_intent")[0]["metadata"] = {"ratesite_key": "0" * 32}
    disaster.restore()
    ask(town)
    assert town.balance(home) == 0


def test_collecting_cannot_go_on_until_stripe_has_answered(town, stripe, disaster, home, settings):
    pay_as_guest(stripe, home, "10")
    disaster.back_up()
    disaster.restore()
    assert "Press “Ask Stripe” first." in visit(town.clerk, "restore/finish/").text
    stripe.is_down = True
    assert "Stripe did not answer" in ask(town).text
    with pytest.raises(Refused, match="Ask it first"):
        disaster.finish()
    settings.STRIPE_SECRET_KEY = ""
    assert "it is not set up on this machine" in visit(town.clerk, "restore/").text
    done = {"drafts": "on", "payments": "on", "other_work": "on"}
    assert visit(town.clerk, "restore/finish/").send(done).errors.keys() == {"without_provider"}
    assert visit(town.clerk, "restore/finish/").send(done, without_provider="on").said


def test_a_charge_that_went_through_at_its_second_try_is_found_by_the_first_key(town, stripe, disaster):
    town.bill(2, with_card(town, stripe))
    disaster.back_up()
    town.on("02-23")
    stripe.next_answers = [refusal("The key lacks a permission.", 403)]
    run(tasks.charge_cards)
    run(tasks.charge_cards)
    disaster.restore_unnoticed()
    stripe.answers_by_key.clear()
    town.on("02-27")
    run(tasks.charge_cards)
    assert taken(stripe) == [100] and PaymentAttempt.objects.get().state == "paid"


def test_two_clerks_who_credit_the_same_payment_credit_it_once(town, stripe, disaster, home):
    pay_as_guest(stripe, home)
    stripe.all("payment_intent")[0]["metadata"]["ratesite_account_number"] = "another"
    disaster.restore()
    ask(town)
    assert town.balance(home) == 100
    for found in (FoundPayment.objects.get(), FoundPayment.objects.get()):
        credit_payment(found, home.account, today=town.today)
    assert town.balance(home) == 0
