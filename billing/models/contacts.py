"""An account's people and phones, their consent to texts, and how the account wants to hear from us."""

from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing.models.changes import Noted
from billing.models.customers import Account
from billing.models.fields import actor_field
from billing.phones import shown_phone


class Contact(Noted):
    """A person of the household or firm. Being listed gives no access to the account."""

    class Texts(models.TextChoices):
        OFF = "off", _("No texts")
        CONFIRMING = "confirming", _("Not confirmed yet")
        ON = "on", _("Gets texts")
        STOPPED = "stopped", _("Replied STOP")
        UNREACHABLE = "unreachable", _("Cannot get texts")

    account = models.ForeignKey(Account, models.CASCADE, related_name="contacts", db_index=False)
    name = models.CharField(max_length=100)
    phone = models.CharField(max_length=20, db_index=True, help_text="In E.164 form.")
    texts = models.CharField(max_length=12, choices=Texts, default=Texts.OFF)
    code_digest = models.CharField(max_length=64, blank=True)
    code_sent_at = models.DateTimeField(null=True, blank=True)
    wrong_codes = models.PositiveSmallIntegerField(default=0)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["account", "phone"], name="one_contact_a_phone")]

    def __str__(self) -> str:
        return f"{self.name}, {self.shown_phone}"

    @property
    def shown_phone(self) -> str:
        return shown_phone(self.phone)


class TextConsent(models.Model):
    """One step in a number's consent to texts. It is proof, so it outlasts the contact."""

    class Step(models.TextChoices):
        ASKED = "asked", "Sent a code"
        CONFIRMED = "confirmed", "Agreed to texts"
        WITHDRAWN = "withdrawn", "Texts turned off"
        STOPPED = "stopped", "Replied STOP"
        RESTARTED = "restarted", "Replied START"
        UNREACHABLE = "unreachable", "Cannot get texts"

    # Empty for a STOP or a START, which is for every account.
    account = models.ForeignKey(Account, models.PROTECT, null=True, related_name="text_consents")
    phone = models.CharField(max_length=20, db_index=True)
    step = models.CharField(max_length=12, choices=Step)
    words = models.TextField(blank=True, help_text="What was agreed to, or what the reply said.")
    recorded_by = actor_field()
    recorded_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"{shown_phone(self.phone)}: {self.get_step_display()}"


class MessageChoices(Noted):
    """How an account wants each topic. One with no row has every topic's usual channels."""

    account = models.OneToOneField(Account, models.CASCADE, related_name="message_choices")
    channels: "models.JSONField[dict[str, list[str]], dict[str, list[str]]]" = models.JSONField(default=dict)
    reminder_days = models.PositiveSmallIntegerField(null=True, help_text="Before a due date.")

    class Meta:
        verbose_name_plural = "message choices"
        indexes = [
            models.Index(fields=["account"], condition=Q(reminder_days__isnull=False), name="wants_reminders")
        ]

    def __str__(self) -> str:
        return f"Choices of account {self.account_id}"
