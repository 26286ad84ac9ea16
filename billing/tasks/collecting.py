"""Online payments and autopay by card. Whatever a task fails to do, `catch_up_payments` does later."""

from contextlib import suppress

from celery import shared_task
from django.utils import timezone

from billing.services.collecting import card_debits, catching_up, payouts
from billing.services.collecting.providers.base import News, ProviderError
from billing.services.collecting.providers.choosing import current_provider
from billing.services.common.queue import enqueue
from billing.services.recovery import provider_payments


@shared_task(name="billing.follow_payment")
def follow_payment(*, key: str, payment_ref: str) -> None:
    with suppress(ProviderError):
        catching_up.follow(News(key, payment_ref), today=timezone.localdate())


@shared_task(name="billing.catch_up_payments")
def catch_up_payments() -> None:
    if provider := current_provider():
        with suppress(ProviderError):
            provider_payments.go_on_asking(provider, timezone.localdate())
        catching_up.catch_up(provider, today=timezone.localdate())


@shared_task(name="billing.charge_cards")
def charge_cards() -> None:
    provider = current_provider()
    if provider and card_debits.start_card_debits(provider, timezone.localdate()):
        enqueue("billing.send_card_debits")


@shared_task(name="billing.charge_cards_of")
def charge_cards_of(*, account_ids: list[int]) -> None:
    if provider := current_provider():
        with suppress(ProviderError):
            card_debits.charge_cards_of(provider, account_ids, timezone.localdate())


@shared_task(name="billing.send_card_debits")
def send_card_debits() -> None:
    """A minute's worth at a time, so that other work gets its turn."""
    provider = current_provider()
    if provider and card_debits.send_card_debits(provider, today=timezone.localdate()):
        enqueue("billing.send_card_debits")


@shared_task(name="billing.charge_card")
def charge_card(*, attempt_id: int) -> None:
    if provider := current_provider():
        with suppress(ProviderError):
            card_debits.send_card_debit(provider, attempt_id, today=timezone.localdate())


@shared_task(name="billing.copy_payouts")
def copy_payouts() -> None:
    if provider := current_provider():
        payouts.copy_payouts(provider)
