"""Tells the admins by mail what needs a person, and tells an outside monitor when nothing does."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta

import requests
from django.conf import settings
from django.core.mail import EmailMessage
from django.db import Error as DatabaseError
from django.urls import reverse
from django.utils import timezone

from billing.logins.models import User
from billing.models import Utility
from billing.models.upkeep import Installation
from billing.services.health.checks import find_problems
from billing.services.health.problem import Problem

logger = logging.getLogger(__name__)
# Most faults of another server pass sooner.
WORTH_TELLING = timedelta(minutes=15)
TOLD_AGAIN = timedelta(days=1)
PING_SECONDS = 10


class Watch:
    """It remembers its last mail itself, since a full disk cannot."""

    def __init__(self) -> None:
        self._last: Installation | None = None

    def look(self) -> None:
        now = timezone.now()
        self._last = last = self._last or Installation.current()
        problems = [
            each
            for each in find_problems()
            if not each.since or each.since <= now - WORTH_TELLING or each.title in last.warned_of
        ]
        is_urgent = any(each.is_urgent for each in problems)
        if not is_urgent:
            _ping()
        is_changed = {each.title for each in problems} != last.warned_of.keys()
        is_time = is_urgent and (not last.warned_at or last.warned_at <= now - TOLD_AGAIN)
        if (is_changed or is_time) and _mail(problems):
            last.warned_of = {each.title: (each.since or now).isoformat() for each in problems}
            last.warned_at = now
            with suppress(DatabaseError):
                told = {"warned_of": last.warned_of, "warned_at": now}
                Installation.objects.update_or_create(pk=1, defaults=told)


def _mail(problems: Sequence[Problem]) -> bool:
    """Send it straight, since the outbox may be what has stopped."""
    admins = list(User.objects.filter(is_superuser=True, is_active=True).values_list("email", flat=True))
    if not admins:
        return False
    news = problems[0].title if problems else "Ratesite is well again"
    news += f", and {len(problems) - 1} more" if len(problems) > 1 else ""
    paragraphs = [*map(str, problems)] or ["What the last mail told of is over."]
    message = EmailMessage(
        " ".join(f"{Utility.current().name}: {news}".split()),
        "\n\n".join([*paragraphs, f"Today, in the office: {settings.SITE_URL}{reverse('staff:home')}\n"]),
        to=admins,
        headers={"Auto-Submitted": "auto-generated"},
    )
    try:
        message.send()
    except (OSError, ValueError) as error:
        logger.warning("The admins could not be mailed: %s", error)
        return False
    return True


def _ping() -> None:
    if not settings.HEALTH_PING_URL:
        return
    try:
        requests.get(settings.HEALTH_PING_URL, timeout=PING_SECONDS).raise_for_status()
    except requests.RequestException as error:
        # Its text would quote the address, which is a secret.
        logger.warning("HEALTH_PING_URL did not answer (%s).", type(error).__name__)
