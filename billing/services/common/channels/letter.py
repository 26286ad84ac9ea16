"""Letters, which wait in the office to be printed and mailed."""

from collections.abc import Collection, Sequence

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from billing.logins.models import User
from billing.models.outbox import Delivery, Mail
from billing.services.common import audit
from billing.services.common.channels.base import Channel, Reach, Sent, words_of
from billing.services.common.mail import UNDONE_KEY
from billing.services.common.mailing_addresses import seasonal_addresses

# The rest is old news by the time that paper arrives, or has paper of its own.
WORTH_A_LETTER = ("leak", "payment_failed", "amount_changed")


class Letter(Channel):
    name = Delivery.Channel.LETTER

    def addresses(self, mail: Mail, reach: Reach) -> Sequence[str]:
        if mail.template not in WORTH_A_LETTER:
            return []
        account = mail.account
        away = seasonal_addresses([account.pk], timezone.localdate()).get(account.pk)
        places = account.services.exclude(address="").order_by("-pk").values_list("address", flat=True)
        address = away or account.address or places.first()
        return [address] if address else []

    def send(self, mail: Mail, address: str) -> Sent:
        return Sent(words_of(mail, self.utility))


def letters_to_print() -> QuerySet[Delivery]:
    waiting = Delivery.objects.filter(channel="letter", status="sent", printed_at=None)
    return waiting.exclude(mail__key__startswith=UNDONE_KEY).select_related("mail__account").order_by("pk")


@transaction.atomic
def note_mailed(letter_ids: Collection[int], *, actor: User) -> int:
    count = letters_to_print().filter(pk__among=letter_ids).update(printed_at=timezone.now())
    if count:
        audit.record("letters.mailed", f"Mailed letters: {count:,}.", actor=actor)
    return count
