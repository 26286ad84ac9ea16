"""Email, through the utility's mail server."""

import hashlib
import re
import smtplib
from collections.abc import Sequence
from contextlib import suppress
from urllib.parse import urlsplit

from django.conf import settings
from django.core.mail import EmailMessage, get_connection

from billing.models import Utility
from billing.models.outbox import Mail
from billing.services.common.channels.base import FINAL, Channel, Reach, Refusal, Sent, Words, words_of
from billing.services.common.mail import addresses_of
from billing.services.common.task_records import MAIL_SERVER

# A closed relay, a missing sign-in or a spent quota; and then an unknown address or a full mailbox.
ABOUT_THE_SENDER = re.compile(r"^(530|554)|\b5\.(4\.5|7\.0)\b|relay|sending (quota|limit)", re.I)
ABOUT_THE_RECIPIENT = re.compile(r"\b5\.[12]\.\d")


class Email(Channel):
    name = "email"
    record = MAIL_SERVER

    def __init__(self, utility: Utility) -> None:
        super().__init__(utility)
        self._server = get_connection()

    def addresses(self, mail: Mail, reach: Reach | None = None) -> Sequence[str]:
        return [mail.address] if mail.address else addresses_of(mail.account)

    def send(self, mail: Mail, address: str) -> Sent | Refusal:
        answer: bytes | str
        try:
            self._server.open()
        except ValueError as error:  # A bad certificate is one, and so is a password that cannot be sent.
            raise OSError(str(error)) from error
        message = compose(mail, self.utility, [address])
        try:
            self._server.send_messages([message])
        except smtplib.SMTPRecipientsRefused as error:
            code, answer = min(error.recipients.values())
        except smtplib.SMTPDataError as error:
            code, answer = error.smtp_code, error.smtp_error
        except ValueError as error:
            return Refusal(FINAL, str(error))
        else:
            return Sent(Words(str(message.subject), str(message.body)))
        text = f"{code} {answer.decode(errors='replace') if isinstance(answer, bytes) else answer}"
        if ABOUT_THE_SENDER.search(text) and not ABOUT_THE_RECIPIENT.search(text):
            raise OSError(text)
        return Refusal(code, text)

    def close(self) -> None:
        with suppress(OSError):
            self._server.close()


def compose(mail: Mail, utility: Utility, recipients: list[str]) -> EmailMessage:
    words = words_of(mail, utility)
    identity = hashlib.sha256(f"{mail.key}{mail.queued_at}".encode()).hexdigest()[:32]
    return EmailMessage(
        " ".join(f"{utility.name}: {words.subject}".split()),
        words.body,
        to=recipients,
        reply_to=[utility.email] if utility.email else None,
        headers={
            "Message-ID": f"<{identity}@{urlsplit(settings.SITE_URL).hostname}>",
            "Auto-Submitted": "auto-generated",
        },
    )
