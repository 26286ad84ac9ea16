"""A message to a customer is a row first, written with the event it tells of, and is sent afterwards."""

import json
from datetime import date
from typing import Any

from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models import Q
from django.utils import timezone

from billing.models.alerts import LeakAlert
from billing.models.bills import Statement
from billing.models.changes import Noted
from billing.models.customers import Account
from billing.phones import shown_phone


class ContextEncoder(DjangoJSONEncoder):
    """Keeps a date a date, so that a template can write it in the reader's language."""

    def default(self, o: Any) -> Any:
        return {"$date": o.isoformat()} if type(o) is date else super().default(o)


class ContextDecoder(json.JSONDecoder):
    def __init__(self, **options: Any) -> None:
        super().__init__(object_hook=self._revive, **options)

    @staticmethod
    def _revive(value: dict[str, Any]) -> Any:
        return date.fromisoformat(value["$date"]) if "$date" in value else value


class Mail(Noted):
    """One event's facts, and the state of its email. Each other channel has a `Delivery`.

    Its addresses and language are the account's at the time of sending, unless it has an `address`.
    """

    class Status(models.TextChoices):
        WAITING = "waiting"
        SENT = "sent"
        FAILED = "failed"
        DROPPED = "dropped", "Not sent"

    account = models.ForeignKey(Account, models.PROTECT, related_name="mails")
    key = models.CharField(max_length=100, unique=True, help_text="Names the event, which gets one mail.")
    template = models.CharField(max_length=50)
    address = models.TextField(blank=True, default="", db_default="", help_text="A payer's own.")
    context = models.JSONField(default=dict, encoder=ContextEncoder, decoder=ContextDecoder)
    statement = models.ForeignKey(Statement, models.PROTECT, null=True, related_name="mails")
    alert = models.ForeignKey(LeakAlert, models.PROTECT, null=True, related_name="+", db_index=False)
    status = models.CharField(max_length=10, choices=Status, default=Status.WAITING)
    queued_at = models.DateTimeField(default=timezone.now)
    next_attempt_at = models.DateTimeField(default=timezone.now)
    refusals = models.PositiveSmallIntegerField(default=0, help_text="Times the server said to try later.")
    sent_at = models.DateTimeField(null=True)
    recipients = models.TextField(blank=True)
    error = models.TextField(blank=True)
    is_urgent = models.BooleanField(default=False, db_default=False, help_text="It is texted at any hour.")
    # What an earlier release queued goes by email alone.
    is_routed = models.BooleanField(default=False, db_default=True, help_text="Its channels are chosen.")

    class Meta:
        verbose_name_plural = "mail"
        indexes = [
            models.Index(
                fields=["next_attempt_at", "id"], condition=Q(status="waiting"), name="mail_waiting"
            ),
            models.Index(fields=["id"], condition=Q(status="failed"), name="mail_failed"),
            models.Index(fields=["id"], condition=Q(is_routed=False), name="mail_unrouted"),
        ]

    def __str__(self) -> str:
        return self.key

    @property
    def topic(self) -> str:
        return self.template.replace("_", " ").capitalize()


class Delivery(models.Model):
    """A message on its way by text, on paper or to the portal. It keeps the words that went."""

    class Channel(models.TextChoices):
        TEXT = "text"
        LETTER = "letter"
        PORTAL = "portal"

    mail = models.ForeignKey(Mail, models.CASCADE, related_name="deliveries", db_index=False)
    channel = models.CharField(max_length=10, choices=Channel)
    address = models.TextField(blank=True)
    replaces_email = models.BooleanField(default=False, help_text="The email goes only if this fails.")
    status = models.CharField(max_length=10, choices=Mail.Status, default=Mail.Status.WAITING)
    next_attempt_at = models.DateTimeField(default=timezone.now)
    sent_at = models.DateTimeField(null=True)
    subject = models.TextField(blank=True)
    body = models.TextField(blank=True)
    ref = models.CharField(max_length=64, blank=True, help_text="What the sender of texts calls it.")
    error = models.TextField(blank=True)
    printed_at = models.DateTimeField(null=True, help_text="When staff mailed the letter.")

    class Meta:
        verbose_name_plural = "deliveries"
        constraints = [models.UniqueConstraint(fields=["mail", "channel", "address"], name="delivered_once")]
        indexes = [
            models.Index(
                fields=["next_attempt_at", "id"], condition=Q(status="waiting"), name="delivery_waiting"
            ),
            models.Index(
                fields=["id"],
                condition=Q(channel="letter", status="sent", printed_at=None),
                name="letters_to_print",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.get_channel_display()} to {self.shown_address}"

    @property
    def shown_address(self) -> str:
        return shown_phone(self.address) if self.channel == self.Channel.TEXT else self.address

    @property
    def outcome(self) -> str:
        """Say how it stands, for staff."""
        if self.channel == self.Channel.LETTER and self.status == Mail.Status.SENT:
            return "Mailed" if self.printed_at else "Waiting to be printed"
        return f"{self.get_status_display()}. {self.error}" if self.error else self.get_status_display()


class Outbox(models.Model):
    """The outbox's own state: one row."""

    announced_through = models.BigIntegerField(default=0, help_text="The last statement dealt with.")

    class Meta:
        constraints = [models.CheckConstraint(condition=Q(id=1), name="one_outbox")]

    def __str__(self) -> str:
        return "Outbox"
