"""What the nightly reviews of contracts and billing frequency put before staff."""

from django.db import models
from django.db.models import Q

from billing.models.customers import Account, Service
from billing.models.fields import UNIT_CHOICES, actor_field, quantity_field


class DemandProposal(models.Model):
    """A higher contract demand that the schedule allows. Its figures never change: it lapses instead."""

    class Status(models.TextChoices):
        OPEN = "open"
        ACCEPTED = "accepted"
        DECLINED = "declined"
        LAPSED = "lapsed"

    service = models.ForeignKey(Service, models.PROTECT, related_name="demand_proposals")
    term = models.CharField(max_length=100, help_text="The tariff's input for contract demand.")
    unit = models.CharField(max_length=5, choices=UNIT_CHOICES)
    current = quantity_field()
    proposed = quantity_field()
    grounds = models.TextField()
    peaks = models.JSONField(help_text="Each period that counts: start, day, value and percent.")
    emergency_days = models.JSONField(
        default=list, help_text="Days above contract demand that were left out."
    )
    raised_on = models.DateField()
    status = models.CharField(max_length=10, choices=Status, default=Status.OPEN)
    effective_from = models.DateField(null=True, blank=True)
    reason = models.TextField(blank=True)
    decided_by = actor_field()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["service"], condition=Q(status="open"), name="one_open_proposal")
        ]

    def __str__(self) -> str:
        return f"Proposal of {self.raised_on}"


class CurtailmentFlag(models.Model):
    """Use beyond the contract, which the utility may cut back."""

    class Kind(models.TextChoices):
        DAILY = "daily", "Above contract demand"
        ANNUAL = "annual", "Above the annual volume"

    class Status(models.TextChoices):
        OPEN = "open"
        CURTAILED = "curtailed"
        ALLOWED = "allowed"

    service = models.ForeignKey(Service, models.PROTECT, related_name="curtailment_flags")
    kind = models.CharField(max_length=10, choices=Kind)
    start = models.DateField(help_text="The first day of the billing period or the contract year.")
    day = models.DateField(help_text="The latest day above contract demand, or the day the volume ran out.")
    days = models.PositiveSmallIntegerField(default=0, help_text="Days above contract demand.")
    emergency_days = models.PositiveSmallIntegerField(default=0, help_text="Those in a notified emergency.")
    used = quantity_field(help_text="The highest day, or the year so far.")
    limit = quantity_field()
    unit = models.CharField(max_length=5, choices=UNIT_CHOICES)
    status = models.CharField(max_length=10, choices=Status, default=Status.OPEN)
    note = models.TextField(blank=True)
    decided_by = actor_field()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["service", "kind", "start"], name="flagged_once")]
        indexes = [models.Index(fields=["day"], condition=Q(status="open"), name="open_curtailments")]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} on {self.day}"


class FrequencyCandidate(models.Model):
    """An account billed less often than monthly that must, or may, be billed monthly."""

    account = models.OneToOneField(Account, models.CASCADE, related_name="frequency_candidate")
    average_cents = models.BigIntegerField(help_text="The average bill for 30 days.")
    required = models.BooleanField()

    class Meta:
        indexes = [models.Index(fields=["required", "-average_cents", "id"], name="candidates_by_size")]

    def __str__(self) -> str:
        return "Must be billed monthly" if self.required else "May be billed monthly"
