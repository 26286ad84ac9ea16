"""Texts. A message's words are in templates/texts/NAME.txt, which is empty if it is no longer news."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta

from django.utils import timezone

from billing.models import Utility
from billing.models.contacts import Contact
from billing.models.outbox import Delivery, Mail
from billing.services.common.channels import consent
from billing.services.common.channels.base import FINAL, Channel, Reach, Refusal, Sent, Words, render
from billing.services.common.channels.senders import Undeliverable, current_sender
from billing.services.common.task_records import TEXT_SENDER

QUIET_FROM = time(21)
QUIET_UNTIL = time(8)


class Text(Channel):
    name = Delivery.Channel.TEXT
    record = TEXT_SENDER

    def __init__(self, utility: Utility) -> None:
        super().__init__(utility)
        self._sender = current_sender(utility)

    def addresses(self, mail: Mail, reach: Reach) -> Sequence[str]:
        return reach.phones if self._sender else []

    def earliest(self, mail: Mail, now: datetime) -> datetime:
        local = timezone.localtime(now)
        is_silent = self._sender is not None and not self._sender.wakes_people
        if mail.is_urgent or is_silent or QUIET_UNTIL <= local.time() < QUIET_FROM:
            return now
        morning = local.date() + timedelta(days=local.time() >= QUIET_FROM)
        return timezone.make_aware(datetime.combine(morning, QUIET_UNTIL))

    def send(self, mail: Mail, address: str) -> Sent | Refusal | None:
        if not self._sender:
            return Refusal(FINAL, "Texts are switched off.")
        if not mail.account.contacts.filter(phone=address, texts=Contact.Texts.ON).exists():
            return Refusal(FINAL, "The number no longer takes texts.")
        text, ending = render(mail, self.utility, f"texts/{mail.template}.txt", "texts/ending.txt")
        if not text:
            return None
        body = " ".join(f"{self.utility.name}: {text} {ending}".split())
        try:
            return Sent(Words("", body), self._sender.send(address, body, message_id=mail.pk))
        except Undeliverable as error:
            consent.note_undeliverable(address, error)
            return Refusal(FINAL, str(error))
