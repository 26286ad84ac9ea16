"""What the installation knows of its own health."""

from django.db import models
from django.db.models import Q
from django.utils import timezone

from billing.models.customers import Account


class Installation(models.Model):
    """One row."""

    keys = models.CharField(max_length=64, blank=True, help_text="A digest of the keys that this data needs.")
    keys_are_saved = models.BooleanField(default=False)
    warned_of = models.JSONField(default=dict, help_text="When each problem that stands was first mailed.")
    warned_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [models.CheckConstraint(condition=Q(id=1), name="one_installation")]

    def __str__(self) -> str:
        return "Installation"

    @classmethod
    def current(cls) -> "Installation":
        return cls.objects.first() or cls(pk=1)


class TaskRecord(models.Model):
    """When a kind of unattended work last succeeded, and whether it is failing."""

    name = models.CharField(max_length=100)
    part = models.CharField(max_length=200, blank=True, help_text="A failing task's arguments.")
    first_at = models.DateTimeField(default=timezone.now)
    succeeded_at = models.DateTimeField(null=True)
    failing_since = models.DateTimeField(null=True)
    failed_at = models.DateTimeField(null=True)
    error = models.TextField(blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["name", "part"], name="one_task_record")]

    def __str__(self) -> str:
        return self.name


class FailedFollowUp(models.Model):
    """A payment of this account's was kept, though the work that follows from it failed."""

    account = models.OneToOneField(Account, models.PROTECT, primary_key=True, related_name="+")
    since = models.DateTimeField(default=timezone.now)
    paid_on = models.DateField(help_text="The first day from which such a payment counts.")
    error = models.TextField()

    def __str__(self) -> str:
        return f"Follow-up of account {self.pk}"
