"""Sends what waits in the outbox. While the mail server is down, everything stays there."""

import hashlib
import logging
import re
import smtplib
import time
from contextlib import suppress
from datetime import timedelta
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.db import Error as DatabaseError
from django.db.models import Sum
from django.template import Context, Engine
from django.utils import timezone, translation

from billing.models import Bill, LedgerEntry, Utility
from billing.models.outbox import Mail
from billing.services.common.mail import UNDONE, addresses_of
from billing.services.common.task_records import MAIL_SERVER, describe_error, note_failure, note_success

logger = logging.getLogger(__name__)
BATCH = 200
# How long a sender keeps a mail to itself. If it dies, another sends it with the same Message-ID.
LEASE = timedelta(minutes=10)
SERVER_PAUSE = timedelta(minutes=2)
LONGEST_PAUSE = timedelta(hours=6)
MOST_REFUSALS = 8
FINAL = 500
# A closed relay, a missing sign-in or a spent quota; and then an unknown address or a full mailbox.
ABOUT_THE_SENDER = re.compile(r"^(530|554)|\b5\.(4\.5|7\.0)\b|relay|sending (quota|limit)", re.I)
ABOUT_THE_RECIPIENT = re.compile(r"\b5\.[12]\.\d")


class Refusal(NamedTuple):
    code: int
    text: str


def deliver_mail(*, seconds: float = 50) -> int:
    """Returns how many it sent. Any number of senders can work at once."""
    deadline, sent = time.monotonic() + seconds, 0
    utility, server = Utility.current(), get_connection()
    try:
        while batch := list(_due().select_related("account", "statement", "alert")[:BATCH]):
            for mail in batch:
                if time.monotonic() > deadline:
                    return sent
                if not _due().filter(pk=mail.pk).update(next_attempt_at=timezone.now() + LEASE):
                    continue
                try:
                    sent += _send(mail, utility, server)
                except OSError as error:
                    # An old mail waits longer, so that one that the server dislikes holds up no others.
                    now = timezone.now()
                    pause = min(max(SERVER_PAUSE, (now - mail.queued_at) / 4), LONGEST_PAUSE)
                    _note(mail, error=f"The mail server failed: {error}", next_attempt_at=now + pause)
                    note_failure(MAIL_SERVER, describe_error(error))
                    return sent
        return sent
    finally:
        with suppress(OSError):
            server.close()


def compose(mail: Mail, utility: Utility, recipients: list[str]) -> EmailMessage:
    values = {**mail.context, "account": mail.account, "utility": utility, "site_url": settings.SITE_URL}
    values.update(statement=mail.statement, alert=mail.alert)
    if mail.statement:
        bills = list(
            mail.statement.bills.exclude(status=Bill.Status.REVERSAL).values_list("estimated", "final")
        )
        values.update(estimated=any(bill[0] for bill in bills), final=any(bill[1] for bill in bills))
        values["is_delayed"] = timezone.localdate(mail.queued_at) < timezone.localdate()
        values["final"] |= mail.statement.ended_service_id is not None
        if mail.statement.adjustments_cents:
            leveled = LedgerEntry.objects.filter(bill__statement=mail.statement, kind=LedgerEntry.Kind.BUDGET)
            values["is_budgeted"] = bool(leveled.aggregate(cents=Sum("amount_cents"))["cents"])
    with translation.override(mail.context["language"] if mail.address else mail.account.language):
        # On one line, so that no part of an address or a name can leave the subject.
        one_line = {name: " ".join(v.split()) for name, v in values.items() if name == "address"}
        text, signature = (
            Engine.get_default()
            .get_template(f"mail/{name}.txt")
            .render(Context({**values, **one_line}, autoescape=False))
            for name in (mail.template, "signature")
        )
    subject, _, body = text.strip().partition("\n")
    identity = hashlib.sha256(f"{mail.key}{mail.queued_at}".encode()).hexdigest()[:32]
    return EmailMessage(
        " ".join(f"{utility.name}: {subject}".split()),
        f"{body.strip()}\n\n{signature.strip()}\n",
        to=recipients,
        reply_to=[utility.email] if utility.email else None,
        headers={
            "Message-ID": f"<{identity}@{urlsplit(settings.SITE_URL).hostname}>",
            "Auto-Submitted": "auto-generated",
        },
    )


def _due() -> Any:
    waiting = Mail.objects.filter(status=Mail.Status.WAITING, next_attempt_at__lte=timezone.now())
    return waiting.order_by("next_attempt_at", "pk")


def _send(mail: Mail, utility: Utility, server: Any) -> bool:
    if mail.statement and mail.statement.withdrawn:
        _note(mail, status=Mail.Status.DROPPED, error=UNDONE)
        return False
    recipients = [mail.address] if mail.address else addresses_of(mail.account)
    if not recipients:
        # A statement was left out of its print file for this mail's sake, so staff must hear of it.
        status = Mail.Status.FAILED if mail.statement else Mail.Status.DROPPED
        _note(mail, status=status, error="The account has no email address.")
        return False
    # A message for each, as a server that refuses only some of a message's recipients reports success.
    reached = mail.recipients.split(", ") if mail.recipients else []
    refusals = []
    for recipient in (each for each in recipients if each not in reached):
        if refusal := _hand_over(mail, utility, server, recipient):
            refusals.append(refusal)
        else:
            reached.append(recipient)
            _note(mail, recipients=", ".join(reached))
            note_success(MAIL_SERVER)
    if refusals:
        _refused(mail, min(refusals))
        return False
    _note(mail, status=Mail.Status.SENT, sent_at=timezone.now(), error="")
    return True


def _hand_over(mail: Mail, utility: Utility, server: Any, recipient: str) -> Refusal | None:
    """Raises OSError for a fault that would meet every mail alike."""
    answer: bytes | str
    try:
        server.open()
    except ValueError as error:  # A bad certificate is one, and so is a password that cannot be sent.
        raise OSError(str(error)) from error
    try:
        message = compose(mail, utility, [recipient])
    except DatabaseError:
        raise
    except Exception as error:
        # It fails alone, and is listed for staff.
        logger.exception("A mail could not be written.")
        return Refusal(FINAL, f"It could not be written. {describe_error(error)}")
    try:
        server.send_messages([message])
    except smtplib.SMTPRecipientsRefused as error:
        code, answer = min(error.recipients.values())
    except smtplib.SMTPDataError as error:
        code, answer = error.smtp_code, error.smtp_error
    except ValueError as error:
        return Refusal(FINAL, str(error))
    else:
        return None
    text = f"{code} {answer.decode(errors='replace') if isinstance(answer, bytes) else answer}"
    if ABOUT_THE_SENDER.search(text) and not ABOUT_THE_RECIPIENT.search(text):
        raise OSError(text)
    return Refusal(code, text)


def _refused(mail: Mail, refusal: Refusal) -> None:
    """A code in the 400s asks for another try later; one in the 500s is final."""
    if refusal.code >= FINAL or mail.refusals >= MOST_REFUSALS:
        _note(mail, status=Mail.Status.FAILED, error=refusal.text)
    else:
        later = timezone.now() + LEASE * 2**mail.refusals
        _note(mail, refusals=mail.refusals + 1, next_attempt_at=later, error=refusal.text)


def _note(mail: Mail, **fields: Any) -> None:
    Mail.objects.filter(pk=mail.pk).update(**fields)
