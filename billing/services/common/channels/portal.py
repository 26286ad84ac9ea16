"""The portal's own list of messages, which keeps each as it was written."""

from collections.abc import Sequence

from django.db.models import QuerySet

from billing.models.outbox import Delivery, Mail
from billing.services.common.channels.base import Channel, Reach, Sent, words_of


class Portal(Channel):
    name = Delivery.Channel.PORTAL

    def addresses(self, mail: Mail, reach: Reach) -> Sequence[str]:
        """Statements have a list of their own."""
        return [""] if reach.has_login and not mail.statement_id else []

    def send(self, mail: Mail, address: str) -> Sent:
        return Sent(words_of(mail, self.utility))


def messages_of(account_id: int) -> QuerySet[Delivery]:
    kept = Delivery.objects.filter(mail__account=account_id, channel=Portal.name, status=Mail.Status.SENT)
    return kept.order_by("-mail_id")
