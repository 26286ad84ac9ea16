"""Autopay by saved card charges once, whatever stops it halfway."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import pytest
import stripe
from aiohttp import web
from django.db import connection
from django.db.models import F

from billing.models.collecting import Autopay, PaymentAttempt
from billing.services.collecting import card_debits
from billing.services.collecting.enrolling import stop_autopay
from billing.services.collecting.providers.choosing import current_provider
from billing.services.ledger.balances import balance_cents
from billing.tasks.collecting import catch_up_payments, charge_cards
from tests.billing.collecting.paying import BILL, billed, mails, start
from tests.billing.scenario import pay
from tests.factories import make_customer
from tests.forms import send, text_of

DUE = date(2026, 2, 17)


def save_card(client, service, provider):
    client.force_login(make_customer(service.account))
    provider.complete(send(client, f"/account/{service.account_id}/autopay/card/", agreed="on").url)
    page = f"/account/{service.account_id}/autopay/"
    assert "Your new card is not confirmed yet" in text_of(client.get(page))
    assert "Card ending in 4242" in text_of(client.get(send(client, page).url))
    Autopay.objects.update(first_due_on=DUE, usable_from=DUE)


@pytest.fixture
def provider(client, service, stripe_stand_in):
    save_card(client, service, stripe_stand_in)
    return stripe_stand_in


def plan(on=DUE):
    return card_debits.plan_card_debits(current_provider(), on)


def charge(attempt_id):
    card_debits.send_card_debit(current_provider(), attempt_id, today=DUE)


def charged(provider):
    return [each["amount"] for each in provider.all("payment_intent") if each["status"] == "succeeded"]


def a_day_passes(provider):
    provider.answers_by_key.clear()
    PaymentAttempt.objects.update(sent_at=F("sent_at") - timedelta(days=1))


def test_the_card_is_charged_on_the_due_date_and_once(service, provider, deliver):
    assert plan(DUE - timedelta(days=1)) == []
    charge(*plan())
    deliver()
    assert (plan(), charged(provider), balance_cents(service.account_id)) == ([], [BILL], 0)


def test_nothing_changes_until_the_card_is_saved(client, service, stripe_stand_in, deliver):
    client.force_login(make_customer(service.account))
    url = send(client, f"/account/{service.account_id}/autopay/card/", agreed="on", cap="50").url
    catch_up_payments()
    assert Autopay.objects.get().status == "waiting"
    stripe_stand_in.complete(url)
    deliver()
    assert (Autopay.objects.get().status, Autopay.objects.get().cap_cents) == ("active", 5000)
    assert ["I authorize" in body for body in mails("autopay_started")] == [True]


def test_two_workers_charge_once(transactional_db, client, stripe_stand_in):
    save_card(client, service := billed(), stripe_stand_in)
    together = threading.Barrier(2)

    def work(_):
        together.wait()
        charge_cards()
        catch_up_payments()
        connection.close()

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(work, range(2)))
    assert (charged(stripe_stand_in), balance_cents(service.account_id)) == ([BILL], 0)


@pytest.mark.parametrize("found_by", ["timetable", "webhook"])
def test_a_kill_after_the_charge_never_charges_again(service, provider, deliver, monkeypatch, found_by):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(card_debits, "apply_truth", lambda *a, **k: 1 / 0)
        charge(*plan())
    a_day_passes(provider)
    deliver() if found_by == "webhook" else charge(PaymentAttempt.objects.get().pk)
    assert (charged(provider), balance_cents(service.account_id)) == ([BILL], 0)


@pytest.mark.parametrize(
    ("meanwhile", "expected"), [("nothing", [BILL]), ("a check", [6290]), ("a stop", [])]
)
def test_a_charge_held_up_by_an_outage_takes_what_is_wanted_then(service, provider, meanwhile, expected):
    plan()
    provider.is_down = True
    catch_up_payments()
    provider.is_down = False
    if meanwhile == "a check":
        pay(service, "40", DUE)
    elif meanwhile == "a stop":
        stop_autopay(service.account, today=DUE, actor=None)
    a_day_passes(provider)
    catch_up_payments()
    for attempt_id in plan():
        charge(attempt_id)
    assert charged(provider) == expected


def test_autopay_waits_for_a_customer_who_is_paying(client, service, provider, deliver):
    url = start(client, service, "2.90", "bank").url
    assert plan() == []
    provider.complete(url, "processing")
    deliver()
    charge(*plan())
    assert charged(provider) == [10000]


def test_a_declined_card_is_told_and_not_tried_again(service, provider):
    provider.declines = True
    charge(*plan())
    assert (plan(), balance_cents(service.account_id), len(mails("payment_failed"))) == ([], BILL, 1)
    assert PaymentAttempt.objects.get().failure == "Your card was declined."


@pytest.fixture
def local_stripe(settings, monkeypatch):
    """Its own command would listen on every interface, and keep its data in a shared file."""
    from localstripe import resources, server

    monkeypatch.setattr(resources.Store, "dump_to_disk", lambda self: None)
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    runner = web.AppRunner(server.app)

    async def listen():
        await runner.setup()
        await web.TCPSite(runner, "127.0.0.1", 0).start()

    asyncio.run_coroutine_threadsafe(listen(), loop).result()
    settings.STRIPE_SECRET_KEY = "sk_test_local"
    settings.STRIPE_API = f"http://127.0.0.1:{runner.addresses[0][1]}"
    yield stripe.StripeClient(settings.STRIPE_SECRET_KEY, base_addresses={"api": settings.STRIPE_API}).v1
    asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()
    loop.call_soon_threadsafe(loop.stop)
    thread.join()


def test_localstripe_pays_with_a_good_card_and_not_a_bad_one(db, local_stripe):
    services = []
    for number in ("4242424242424242", "4000000000000341"):
        services.append(service := billed())
        customer = current_provider().new_customer("pat@example.org")
        card = {"number": number, "exp_month": 12, "exp_year": 2099, "cvc": "123"}
        method = local_stripe.payment_methods.create({"type": "card", "card": card})
        local_stripe.payment_methods.attach(method.id, {"customer": customer})
        days = dict.fromkeys(("first_due_on", "usable_from", "authorized_on"), DUE)
        refs = {"customer_ref": customer, "card_ref": method.id}
        service.account.autopays.create(
            status="active", method="card", provider="stripe-test", **days, **refs
        )
    for attempt_id in plan():
        charge(attempt_id)
    assert [balance_cents(each.account_id) for each in services] == [0, BILL]
    assert list(PaymentAttempt.objects.order_by("pk").values_list("state", flat=True)) == ["paid", "failed"]
