"""Sends the outbox's email. While the mail server is down, everything stays there."""

import time
from datetime import timedelta
from typing import Any

from django.utils import timezone

from billing.models import Utility
from billing.models.outbox import Mail
from billing.services.common.channels.base import FINAL, Refusal
from billing.services.common.channels.email import Email
from billing.services.common.channels.email import compose as compose
from billing.services.common.channels.routing import route_some
from billing.services.common.mail import NO_ADDRESS, UNDONE
from billing.services.common.task_records import MAIL_SERVER, describe_error, note_failure, note_success

BATCH = 200
# How long a sender keeps a mail to itself. If it dies, another sends it with the same Message-ID.
LEASE = timedelta(minutes=10)
SERVER_PAUSE = timedelta(minutes=2)
LONGEST_PAUSE = timedelta(hours=6)
MOST_REFUSALS = 8


def deliver_mail(*, seconds: float = 50) -> int:
    """Returns how many it sent. Any number of senders can work at once."""
    deadline, sent = time.monotonic() + seconds, 0
    email = Email(Utility.current())
    try:
        while batch := _next_batch():
            for mail in batch:
                if time.monotonic() > deadline:
                    return sent
                if not _due().filter(pk=mail.pk).update(next_attempt_at=timezone.now() + LEASE):
                    continue
                try:
                    sent += _send(mail, email)
                except OSError as error:
                    # An old mail waits longer, so that one that the server dislikes holds up no others.
                    now = timezone.now()
                    pause = min(max(SERVER_PAUSE, (now - mail.queued_at) / 4), LONGEST_PAUSE)
                    _note(mail, error=f"The mail server failed: {error}", next_attempt_at=now + pause)
                    note_failure(MAIL_SERVER, describe_error(error))
                    return sent
        return sent
    finally:
        email.close()


def _next_batch() -> list[Mail]:
    """A mail waits until its channels are chosen, since its account may want a text instead."""
    while True:
        routed = route_some()
        batch = list(_due().filter(is_routed=True).select_related("account", "statement", "alert")[:BATCH])
        if batch or not routed:
            return batch


def _due() -> Any:
    waiting = Mail.objects.filter(status=Mail.Status.WAITING, next_attempt_at__lte=timezone.now())
    return waiting.order_by("next_attempt_at", "pk")


def _send(mail: Mail, email: Email) -> bool:
    if mail.statement and mail.statement.withdrawn:
        _note(mail, status=Mail.Status.DROPPED, error=UNDONE)
        return False
    recipients = email.addresses(mail)
    if not recipients:
        # A statement was left out of its print file for this mail's sake, so staff must hear of it.
        status = Mail.Status.FAILED if mail.statement else Mail.Status.DROPPED
        _note(mail, status=status, error=NO_ADDRESS)
        return False
    # A message for each, as a server that refuses only some of a message's recipients reports success.
    reached = mail.recipients.split(", ") if mail.recipients else []
    refusals = []
    for recipient in (each for each in recipients if each not in reached):
        if isinstance(outcome := email.try_sending(mail, recipient), Refusal):
            refusals.append(outcome)
        else:
            reached.append(recipient)
            _note(mail, recipients=", ".join(reached))
            note_success(MAIL_SERVER)
    if refusals:
        _refused(mail, min(refusals))
        return False
    _note(mail, status=Mail.Status.SENT, sent_at=timezone.now(), error="")
    return True


def _refused(mail: Mail, refusal: Refusal) -> None:
    """A code in the 400s asks for another try later; one in the 500s is final."""
    if refusal.code >= FINAL or mail.refusals >= MOST_REFUSALS:
        _note(mail, status=Mail.Status.FAILED, error=refusal.text)
    else:
        later = timezone.now() + LEASE * 2**mail.refusals
        _note(mail, refusals=mail.refusals + 1, next_attempt_at=later, error=refusal.text)


def _note(mail: Mail, **fields: Any) -> None:
    Mail.objects.filter(pk=mail.pk).update(**fields)
