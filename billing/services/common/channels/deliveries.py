"""Sends what waits to go by text, by letter or to the portal, and falls back to email when a text fails."""

import time
from collections.abc import Collection
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from billing.models import Utility
from billing.models.outbox import Delivery, Mail
from billing.services.common.channels import consent
from billing.services.common.channels.base import Channel, Refusal, Sent
from billing.services.common.channels.letter import Letter
from billing.services.common.channels.routing import BATCH, REPLACED, other_channels, reach_of, route_some
from billing.services.common.channels.senders import Cause, Report
from billing.services.common.channels.topics import TEXT, topic_of
from billing.services.common.mail import NO_ADDRESS, UNDONE_KEY
from billing.services.common.task_records import TEXT_SENDER, describe_error, note_failure, note_success

Status = Mail.Status
# How long a sender keeps one to itself.
LEASE = timedelta(minutes=10)
PAUSE = timedelta(minutes=2)
# A text that is later than this is given up, as its news is old.
LONGEST_WAIT = timedelta(days=1)
NO_NEWS = "It was no longer news."


def deliver_messages(*, seconds: float = 50) -> int:
    """Return how many it sent. A channel that fails is left alone until the next call."""
    deadline = time.monotonic() + seconds
    channels = other_channels(Utility.current())
    sent = 0
    while time.monotonic() < deadline:
        routed = route_some()
        batch = list(_due(channels).select_related("mail__account", "mail__statement", "mail__alert")[:BATCH])
        if not routed and not batch:
            break
        for delivery in batch:
            is_wanted = time.monotonic() < deadline and delivery.channel in channels
            if not is_wanted or not _due(channels).filter(pk=delivery.pk).update(
                next_attempt_at=_after(LEASE)
            ):
                continue
            try:
                sent += _deliver(delivery, channels[delivery.channel])
            except OSError as error:
                _note(delivery, error=describe_error(error), next_attempt_at=_after(PAUSE))
                note_failure(channels.pop(delivery.channel).record, describe_error(error))
    return sent


@transaction.atomic
def hear_report(report: Report, mail_id: int) -> None:
    """Act on a carrier's word that a text did not arrive. Hearing it again changes nothing."""
    if not report.failure:
        return
    consent.note_undeliverable(report.phone, report.failure)
    if report.failure.cause is Cause.SENDER:
        note_failure(TEXT_SENDER, str(report.failure))
    texts = Delivery.objects.filter(
        mail=mail_id, channel=TEXT, address=report.phone, ref__in=("", report.ref)
    )
    if delivery := texts.filter(status__in=(Status.WAITING, Status.SENT)).first():
        _give_up(delivery, str(report.failure))


def _due(channels: Collection[str]) -> QuerySet[Delivery]:
    waiting = Delivery.objects.filter(status=Status.WAITING, next_attempt_at__lte=timezone.now())
    return waiting.filter(channel__in=list(channels)).order_by("-mail__is_urgent", "next_attempt_at", "pk")


def _deliver(delivery: Delivery, channel: Channel) -> bool:
    mail = delivery.mail
    now = timezone.now()
    if (earliest := channel.earliest(mail, now)) > now:
        _note(delivery, next_attempt_at=earliest)
        return False
    outcome: Sent | Refusal | None = None
    if channel.name == TEXT and now > channel.earliest(mail, mail.queued_at) + LONGEST_WAIT:
        outcome = Refusal(0, "It could not be sent within a day.")
    elif not _is_withdrawn(mail):
        outcome = channel.try_sending(mail, delivery.address)
    if isinstance(outcome, Sent):
        _note_sent(delivery, outcome)
        if channel.record:
            note_success(channel.record)
    elif outcome:
        _give_up(delivery, outcome.text)
    else:
        _give_up(delivery, NO_NEWS, Status.DROPPED)
    return isinstance(outcome, Sent)


def _is_withdrawn(mail: Mail) -> bool:
    mail.refresh_from_db(fields=["status", "error", "key"])
    is_dropped = mail.status == Status.DROPPED and mail.error != NO_ADDRESS
    return is_dropped or mail.key.startswith(UNDONE_KEY) or bool(mail.statement and mail.statement.withdrawn)


@transaction.atomic
def _note_sent(delivery: Delivery, sent: Sent) -> None:
    _lock(delivery)
    now = timezone.now()
    _note(delivery, subject=sent.words.subject, body=sent.words.body, ref=sent.ref, sent_at=now)
    # Its failure may have been reported already.
    is_good = Delivery.objects.filter(pk=delivery.pk, status=Status.WAITING).update(
        status=Status.SENT, error=""
    )
    if is_good and delivery.replaces_email:
        held = Mail.objects.filter(pk=delivery.mail_id, status=Status.WAITING, error=REPLACED)
        held.update(status=Status.SENT, sent_at=now, recipients=delivery.channel, error="")


@transaction.atomic
def _give_up(delivery: Delivery, why: str, status: str = Status.FAILED) -> None:
    """When the last that was to replace an email has failed, the email goes, or else a letter."""
    _lock(delivery)
    _note(delivery, status=status, error=why)
    mail = delivery.mail
    others = mail.deliveries.filter(replaces_email=True, status__in=(Status.WAITING, Status.SENT))
    if not delivery.replaces_email or others.exists():
        return
    is_held = Q(status=Status.WAITING, error=REPLACED) | Q(status=Status.SENT, recipients=delivery.channel)
    Mail.objects.filter(is_held, pk=mail.pk).update(
        status=Status.WAITING, next_attempt_at=timezone.now(), sent_at=None, recipients="", error=""
    )
    reach = reach_of([mail])[mail.account_id]
    if status == Status.FAILED and not reach.has_email and topic_of(mail):
        for address in Letter(Utility.current()).addresses(mail, reach):
            mail.deliveries.get_or_create(channel=Letter.name, address=address)


def _lock(delivery: Delivery) -> None:
    """Take its mail's row, so that two of its texts that end together each see the other."""
    list(Mail.objects.select_for_update(no_key=True).filter(pk=delivery.mail_id).values_list("pk"))


def _after(wait: timedelta) -> datetime:
    return timezone.now() + wait


def _note(delivery: Delivery, **fields: object) -> None:
    Delivery.objects.filter(pk=delivery.pk).update(**fields)
