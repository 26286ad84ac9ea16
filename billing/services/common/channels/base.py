"""What every channel does, and how a message is put into words."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from django.conf import settings
from django.db import Error as DatabaseError
from django.db.models import Sum
from django.template import Context, Engine
from django.utils import timezone, translation

from billing.models import Bill, LedgerEntry, Utility
from billing.models.outbox import Mail
from billing.services.common.task_records import describe_error

logger = logging.getLogger(__name__)
FINAL = 500


class Reach(NamedTuple):
    """The ways in which one account can be reached."""

    has_email: bool
    has_login: bool
    phones: Sequence[str]


class Words(NamedTuple):
    subject: str
    body: str


class Sent(NamedTuple):
    words: Words
    ref: str = ""


class Refusal(NamedTuple):
    """A code from `FINAL` up means that trying again is no use."""

    code: int
    text: str


class Channel(ABC):
    name: str
    # The task record that notes a fault of the whole channel.
    record = ""

    def __init__(self, utility: Utility) -> None:
        self.utility = utility

    @abstractmethod
    def addresses(self, mail: Mail, reach: Reach) -> Sequence[str]:
        """Return where this channel can take the message, if anywhere."""

    @abstractmethod
    def send(self, mail: Mail, address: str) -> Sent | Refusal | None:
        """Send it, or return None if it is no longer news. Raise OSError for a fault that would meet all."""

    def earliest(self, mail: Mail, now: datetime) -> datetime:
        return now

    def try_sending(self, mail: Mail, address: str) -> Sent | Refusal | None:
        """Send it, and let a message that cannot be written fail alone."""
        try:
            return self.send(mail, address)
        except (DatabaseError, OSError):
            raise
        except Exception as error:
            logger.exception("A mail could not be written.")
            return Refusal(FINAL, f"It could not be written. {describe_error(error)}")


def words_of(mail: Mail, utility: Utility) -> Words:
    """Write the message in full, as email, a letter and the portal give it."""
    text, signature = render(mail, utility, f"mail/{mail.template}.txt", "mail/signature.txt")
    subject, _, body = text.partition("\n")
    return Words(" ".join(subject.split()), f"{body.strip()}\n\n{signature}\n")


def render(mail: Mail, utility: Utility, *templates: str) -> list[str]:
    context = Context(_facts(mail, utility), autoescape=False)
    with translation.override(mail.context["language"] if mail.address else mail.account.language):
        return [Engine.get_default().get_template(name).render(context).strip() for name in templates]


def _facts(mail: Mail, utility: Utility) -> dict[str, Any]:
    values = {**mail.context, "account": mail.account, "utility": utility, "site_url": settings.SITE_URL}
    values.update(statement=mail.statement, alert=mail.alert)
    if "address" in values:
        # On one line, so that no part of it can leave the subject.
        values["address"] = " ".join(values["address"].split())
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
    return values
