"""Follows the provider's news, and finds what a lost webhook or a killed worker left undone."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta

from django.db.models import Q
from django.utils import timezone

from billing.models.collecting import Autopay, PaymentAttempt, ProviderCursor
from billing.services.collecting.card_debits import send_card_debit
from billing.services.collecting.checkout import abandon
from billing.services.collecting.confirming import confirm
from billing.services.collecting.enrolling import confirm_card
from billing.services.collecting.providers.base import News, Provider, ProviderError

logger = logging.getLogger(__name__)
State = PaymentAttempt.State
ABANDONED_AFTER = timedelta(hours=1)
CARD_PAGE_KEPT = timedelta(days=2)
# A provider lists its news for this long, and not always at once.
NEWS_KEPT = timedelta(days=30)
NEWS_OVERLAP = timedelta(minutes=15)
PENDING_CHECKED_EVERY = timedelta(hours=6)


def follow(news: News, *, today: date) -> None:
    named = Q(key=news.key) | Q(payment_ref=news.payment_ref) if news.payment_ref else Q(key=news.key)
    for attempt in PaymentAttempt.objects.filter(named):
        if attempt.autopay_id and not attempt.payment_ref:
            attempt.payment_ref = news.payment_ref
        confirm(attempt, today=today)
    for autopay in Autopay.objects.filter(key=news.key):
        confirm_card(autopay, today=today)


def catch_up(provider: Provider, *, today: date) -> None:
    now = timezone.now()
    attempts = PaymentAttempt.objects.filter(provider=provider.name).order_by("pk")
    for attempt in attempts.filter(state=State.STARTED):
        with _carrying_on():
            if attempt.autopay_id:
                send_card_debit(provider, attempt.pk, today=today)
            elif attempt.created_at < now - ABANDONED_AFTER:
                abandon(provider, attempt, today=today)
            else:
                confirm(attempt, today=today)
    is_worth_asking = Q(checked_at__lt=now - PENDING_CHECKED_EVERY) | Q(created_at__gt=now - ABANDONED_AFTER)
    for attempt in attempts.filter(is_worth_asking, state=State.PENDING):
        with _carrying_on():
            confirm(attempt, today=today)
    for autopay in Autopay.objects.filter(provider=provider.name, status=Autopay.Status.WAITING):
        with _carrying_on():
            confirm_card(autopay, today=today)
            unused = Autopay.objects.filter(pk=autopay.pk, status=Autopay.Status.WAITING)
            unused.filter(created_at__lt=now - CARD_PAGE_KEPT).delete()
    with _carrying_on():
        cursor = ProviderCursor.objects.filter(pk=provider.name).first()
        for news in set(provider.news_since(cursor.through - NEWS_OVERLAP if cursor else now - NEWS_KEPT)):
            follow(news, today=today)
        ProviderCursor.objects.update_or_create(pk=provider.name, defaults={"through": now})


@contextmanager
def _carrying_on() -> Iterator[None]:
    try:
        yield
    except ProviderError as error:
        logger.warning("%s It will be asked again.", str(error))
