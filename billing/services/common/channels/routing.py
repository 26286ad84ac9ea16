"""Chooses each new message's channels, by what its account wants and can get."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from billing.models import Utility
from billing.models.collecting import Autopay
from billing.models.contacts import Contact, MessageChoices
from billing.models.outbox import Delivery, Mail
from billing.services.common.channels.base import Channel, Reach
from billing.services.common.channels.letter import Letter
from billing.services.common.channels.portal import Portal
from billing.services.common.channels.text import Text
from billing.services.common.channels.topics import EMAIL, LETTER, STATEMENTS, TEXT, topic_of
from billing.services.common.mail import owners

BATCH = 200
# An email that a text replaces goes after all if the text has not gone this long after it could.
WAIT_FOR_TEXT = timedelta(hours=1)
REPLACED = "It goes only if its text or letter does not."


def other_channels(utility: Utility) -> dict[str, Channel]:
    return {kind.name: kind(utility) for kind in (Text, Letter, Portal)}


def route_some() -> int:
    """Route the oldest messages that wait for it, and return how many. Any number of workers can share it."""
    unrouted = Mail.objects.filter(is_routed=False).order_by("pk")
    if not unrouted.exists():
        return 0
    with transaction.atomic():
        locked = unrouted.select_for_update(skip_locked=True, of=["self"], no_key=True)
        mails = list(locked.select_related("account")[:BATCH])
        # A guest's mail has an address of its own, and is not the account's to see.
        _route([mail for mail in mails if mail.status == Mail.Status.WAITING and not mail.address])
        Mail.objects.filter(pk__among=[mail.pk for mail in mails]).update(is_routed=True)
    return len(mails)


def reach_of(mails: Sequence[Mail]) -> dict[int, Reach]:
    accounts = {mail.account_id: mail.account for mail in mails}
    owned = set(owners().filter(account__among=accounts).values_list("account", flat=True))
    phones = defaultdict(list)
    texted = Contact.objects.filter(account__among=accounts, texts=Contact.Texts.ON).order_by("pk")
    for account_id, phone in texted.values_list("account", "phone"):
        phones[account_id].append(phone)
    return {
        key: Reach(bool(account.email) or key in owned, key in owned, phones[key])
        for key, account in accounts.items()
    }


def _route(mails: Sequence[Mail]) -> None:
    reaches = reach_of(mails)
    stored = MessageChoices.objects.filter(account__among=reaches)
    choices = dict(stored.values_list("account", "channels"))
    debited = Autopay.objects.filter(account__among=choices, status=Autopay.Status.ACTIVE)
    on_autopay = set(debited.values_list("account", flat=True))
    channels = other_channels(Utility.current())
    deliveries = []
    for mail in mails:
        key = mail.account_id
        own = _deliveries(mail, reaches[key], choices.get(key, {}), on_autopay, channels)
        if replacing := [each.next_attempt_at for each in own if each.replaces_email]:
            later = max(replacing) + WAIT_FOR_TEXT
            Mail.objects.filter(pk=mail.pk).update(next_attempt_at=later, error=REPLACED)
        deliveries += own
    Delivery.objects.bulk_create(deliveries, ignore_conflicts=True)


def _deliveries(
    mail: Mail,
    reach: Reach,
    choices: Mapping[str, Sequence[str]],
    on_autopay: Collection[int],
    channels: Mapping[str, Channel],
) -> list[Delivery]:
    now = timezone.now()

    def by(name: str, *, replaces_email: bool = False) -> list[Delivery]:
        channel = channels[name]
        facts = {"replaces_email": replaces_email, "next_attempt_at": channel.earliest(mail, now)}
        return [
            Delivery(mail=mail, channel=name, address=to, **facts) for to in channel.addresses(mail, reach)
        ]

    if not (topic := topic_of(mail)):
        return by(Portal.name)
    chosen = topic.chosen(choices)
    # A statement's email is autopay's written notice.
    is_notice = topic.needs_email or (topic is STATEMENTS and mail.account_id in on_autopay)
    is_emailed = reach.has_email and (EMAIL in chosen or is_notice or mail.is_urgent)
    found = by(TEXT, replaces_email=not is_emailed) if TEXT in chosen else []
    if LETTER in chosen or not (reach.has_email or found):
        found += by(LETTER, replaces_email=reach.has_email and not is_emailed and not found)
    return [*found, *by(Portal.name)]
