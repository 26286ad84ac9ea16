"""The kinds of message for which a customer chooses channels. Every other message goes by email."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from django.utils.functional import Promise
from django.utils.translation import gettext_lazy as _

from billing.models.outbox import Mail

EMAIL = "email"
TEXT = "text"
LETTER = "letter"
USUAL = (EMAIL, TEXT)
# The reasons for which `amount_changed` tells of a payment that came back.
CAME_BACK = ("returned", "notice_stands")


class Topic(NamedTuple):
    key: str
    label: Promise
    templates: Sequence[str]
    offers_letter: bool = False
    # The email is the notice that the law asks for.
    needs_email: bool = False

    def chosen(self, choices: Mapping[str, Sequence[str]]) -> Sequence[str]:
        return choices.get(self.key) or USUAL


STATEMENTS = Topic("statements", _("A new statement"), ["statement"])
TOPICS = (
    STATEMENTS,
    Topic("reminders", _("A reminder before the due date"), ["due_soon"]),
    Topic(
        "alerts",
        _("A leak, and your own alerts"),
        ["leak", "leak_stopped", "high_day", "high_bill", "flow_while_away"],
        offers_letter=True,
    ),
    Topic("failed", _("A payment that fails"), ["payment_failed", "amount_changed"], offers_letter=True),
    Topic(
        "past_due",
        _("A past-due bill or a shut-off warning"),
        ["past_due", "payment_reminder"],
        needs_email=True,
    ),
)


def topic_of(mail: Mail) -> Topic | None:
    if mail.template == "amount_changed" and mail.context.get("why") not in CAME_BACK:
        return None
    return next((topic for topic in TOPICS if mail.template in topic.templates), None)
