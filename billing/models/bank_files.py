"""The files of drafts sent to the utility's bank."""

from django.db import models
from django.utils import timezone

from billing.models.changes import Noted
from billing.models.collecting import Autopay, PaymentAttempt
from billing.models.fields import actor_field


class BankFile(models.Model):
    settles_on = models.DateField()
    made_on = models.DateField()
    made_at = models.DateTimeField(default=timezone.now)
    made_by = actor_field()
    debits = models.PositiveIntegerField()
    prenotes = models.PositiveIntegerField()
    total_cents = models.BigIntegerField()
    sealed_content = models.TextField(help_text="Empty while it is being made.")
    last_trace = models.PositiveIntegerField(null=True, help_text="The sequence number of its last entry.")
    downloaded_at = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        return f"drafts-{self.settles_on}-{self.pk}.ach"


class BankFileEntry(Noted):
    file = models.ForeignKey(BankFile, models.PROTECT, related_name="entries")
    trace = models.CharField(max_length=15, db_index=True)
    autopay = models.ForeignKey(Autopay, models.PROTECT, related_name="+")
    attempt = models.OneToOneField(
        PaymentAttempt, models.PROTECT, null=True, related_name="bank_entry", help_text="Empty for a prenote."
    )
    return_code = models.CharField(max_length=3, blank=True)
    change_code = models.CharField(max_length=3, blank=True)
    was_sent_twice = models.BooleanField(
        default=False, db_default=False, help_text="The bank returned a second copy of it."
    )
    awaits_staff = models.BooleanField(
        default=False, db_default=False, help_text="It came back by the sender's or a bank's mistake."
    )

    class Meta:
        indexes = [
            models.Index(fields=["file"], condition=models.Q(awaits_staff=True), name="mistaken_drafts")
        ]

    def __str__(self) -> str:
        return self.trace
