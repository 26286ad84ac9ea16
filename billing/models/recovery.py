"""A restore from a backup, and the payments that are found to have been made since that backup."""

from datetime import date

from django.db import models
from django.db.models import Q
from django.utils import timezone

from billing.models.collecting import PaymentAttempt
from billing.models.customers import Account
from billing.models.fields import actor_field
from tariffs.prepared import prepared


class Recovery(models.Model):
    """Collecting is paused until staff have finished it."""

    backup_made_at = models.DateTimeField()
    restored_at = models.DateTimeField(default=timezone.now)
    last_account_id = models.BigIntegerField(help_text="A later id may have been someone else's.")
    provider_asked_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)
    finished_by = actor_field()

    class Meta:
        verbose_name_plural = "recoveries"

    def __str__(self) -> str:
        return f"Restore of {timezone.localdate(self.restored_at)}"

    @property
    def backup_made_on(self) -> date:
        return timezone.localdate(self.backup_made_at)


@prepared
def open_recovery() -> models.QuerySet[Recovery]:
    return Recovery.objects.filter(finished_at=None)


def latest_recovery() -> Recovery | None:
    return Recovery.objects.order_by("pk").last()


class FoundPayment(models.Model):
    """One that the provider or a bank file knows of, and the backup did not."""

    recovery = models.ForeignKey(Recovery, models.PROTECT, related_name="found")
    provider = models.CharField(max_length=20)
    ref = models.CharField(max_length=255, help_text="The provider's, or a draft's day and trace number.")
    made_on = models.DateField()
    cents = models.BigIntegerField(help_text="With any fee. It is 0 for a prenote.")
    payer = models.CharField(max_length=200, blank=True, help_text="As far as its source names them.")
    sealed_facts = models.TextField(help_text="What is needed to credit it later, encrypted.")
    account = models.ForeignKey(Account, models.PROTECT, null=True, related_name="+")
    attempt = models.OneToOneField(PaymentAttempt, models.PROTECT, null=True, related_name="+")
    to_do = models.CharField(max_length=300, blank=True, help_text="Empty once nothing is left for staff.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["provider", "ref"], name="payment_found_once")]
        indexes = [models.Index(fields=["id"], condition=~Q(to_do=""), name="found_payments_to_do")]

    def __str__(self) -> str:
        return self.ref

    @property
    def can_be_credited(self) -> bool:
        """A prenote has no amount, and a return has no facts to credit."""
        return bool(self.cents and self.sealed_facts and not self.attempt_id)
