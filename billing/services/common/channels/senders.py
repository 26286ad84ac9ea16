"""The services that carry texts. Each is one class."""

import json
import secrets
from abc import ABC, abstractmethod
from collections.abc import Mapping
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

from django.conf import settings
from django.urls import reverse
from django.utils import timezone

from billing.models import Utility

SECONDS_TO_ANSWER = 15


class Cause(Enum):
    STOPPED = auto()
    BAD_NUMBER = auto()
    # The utility's own set-up, such as a sender that is not registered.
    SENDER = auto()
    OTHER = auto()


class Undeliverable(Exception):
    def __init__(self, cause: Cause, words: str) -> None:
        super().__init__(words)
        self.cause = cause


class Reply(NamedTuple):
    phone: str
    words: str


class Report(NamedTuple):
    """What became of a text."""

    phone: str
    ref: str
    failure: Undeliverable | None


class Sender(ABC):
    wakes_people = True

    @abstractmethod
    def send(self, phone: str, body: str, *, message_id: int | None = None) -> str:
        """Return the text's reference. Raise `Undeliverable`, or OSError for a fault that would meet all."""


class Twilio(Sender):
    CAUSES = {
        21610: Cause.STOPPED,
        **dict.fromkeys((21211, 21614, 30005, 30006), Cause.BAD_NUMBER),
        **dict.fromkeys((21212, 21408, 21606, 21608, 21659, 30002, 30032, 30034), Cause.SENDER),
    }

    def send(self, phone: str, body: str, *, message_id: int | None = None) -> str:
        from twilio.base.exceptions import TwilioException

        is_service = settings.TWILIO_FROM.startswith("MG")
        options = {"messaging_service_sid" if is_service else "from_": settings.TWILIO_FROM}
        if message_id:
            # A report can come before the answer that gives the text's own reference.
            options["status_callback"] = f"{callback_url()}?message={message_id}"
        try:
            return str(self._client.messages.create(to=phone, body=body, **options).sid)
        except (TwilioException, ValueError) as error:
            status = getattr(error, "status", 0)
            failure = self._failure(getattr(error, "code", None) or status)
            if status == 400 and failure.cause is not Cause.SENDER:
                raise failure from None
            raise OSError(str(failure)) from None

    def is_genuine(self, query: str, fields: Mapping[str, Any], signature: str) -> bool:
        """Check a callback against the address that Twilio was given, whatever a proxy has made of it."""
        from twilio.request_validator import RequestValidator

        url = f"{callback_url()}?{query}" if query else callback_url()
        is_signed = RequestValidator(settings.TWILIO_AUTH_TOKEN).validate(url, fields, signature)
        return bool(is_signed) and fields.get("AccountSid") == settings.TWILIO_ACCOUNT_SID

    def read(self, fields: Mapping[str, Any]) -> Reply | Report:
        status = fields.get("MessageStatus") or fields.get("SmsStatus")
        if status == "received":
            return Reply(fields.get("From", ""), fields.get("OptOutType") or fields.get("Body", ""))
        code = fields.get("ErrorCode", "")
        has_failed = status in ("failed", "undelivered")
        failure = self._failure(int(code) if code.isdecimal() else 0) if has_failed else None
        return Report(fields.get("To", ""), fields.get("MessageSid", ""), failure)

    def _failure(self, code: int) -> Undeliverable:
        """Twilio's own words are left out, since they quote the number."""
        cause = self.CAUSES.get(code, Cause.OTHER)
        words = {
            Cause.STOPPED: "the number has replied STOP",
            Cause.BAD_NUMBER: "the number is a landline or is not in use",
            Cause.SENDER: "your sending number or account is not set up for this",
        }
        others = {20003: "the account SID or the token is wrong", 20429: "too many texts at once"}
        why = words.get(cause) or others.get(code, "the text was not delivered")
        return Undeliverable(cause, f"Twilio answered {code or 'with a fault'}: {why}.")

    @cached_property
    def _client(self) -> Any:
        # Imported here, as most processes never send a text.
        from twilio.http.http_client import TwilioHttpClient
        from twilio.rest import Client

        http = TwilioHttpClient(timeout=SECONDS_TO_ANSWER)
        client = Client(settings.TWILIO_ACCOUNT_SID, settings.TWILIO_AUTH_TOKEN, http_client=http)
        client.api.base_url = settings.TWILIO_API
        return client


class Pretend(Sender):
    """Writes the demo's texts to files, as its mail is."""

    wakes_people = False

    def send(self, phone: str, body: str, *, message_id: int | None = None) -> str:
        ref = secrets.token_hex(8)
        settings.TEXT_FILE_PATH.mkdir(exist_ok=True)
        text = json.dumps({"to": phone, "body": body, "at": timezone.now().isoformat()})
        (settings.TEXT_FILE_PATH / f"{ref}.json").write_text(text)
        return ref


def current_sender(utility: Utility) -> Sender | None:
    """The demo's numbers are invented, so it never uses a real sender."""
    if utility.is_demo:
        return Pretend()
    return Twilio() if settings.TWILIO_ACCOUNT_SID else None


def callback_url() -> str:
    return settings.SITE_URL + reverse("portal:twilio")
