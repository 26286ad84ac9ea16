from django.db import models
from django.utils import timezone

from billing.models.customers import Service
from billing.models.fields import WATER_UNIT_CHOICES, actor_field, quantity_field


class FireEvent(models.Model):
    """A documented accidental fire, whose water is free."""

    service = models.ForeignKey(Service, models.PROTECT, related_name="fires")
    date = models.DateField()
    quantity = quantity_field()
    unit = models.CharField(max_length=5, choices=WATER_UNIT_CHOICES, default="ccf")
    report = models.CharField(max_length=200, help_text="The fire department's report, or other proof.")
    withdrawn = models.BooleanField(default=False)
    recorded_by = actor_field()
    recorded_at = models.DateTimeField(default=timezone.now, editable=False)

    def __str__(self) -> str:
        return f"Fire of {self.date}"


class FireAssessment(models.Model):
    """A fire service's period: its metered water, less documented fires, and what staff made of it."""

    class Finding(models.TextChoices):
        UNCLASSIFIED = "unclassified", "Not yet classified"
        LEAKAGE = "leakage"
        UNAUTHORISED = "unauthorised", "Unauthorized use"

    service = models.ForeignKey(Service, models.PROTECT, related_name="fire_assessments")
    start = models.DateField()
    end = models.DateField()
    metered_ccf = quantity_field()
    fire_ccf = quantity_field()
    finding = models.CharField(max_length=15, choices=Finding, default=Finding.UNCLASSIFIED)
    penalty_cents = models.PositiveBigIntegerField(default=0)
    note = models.TextField(blank=True)
    classified_by = actor_field()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["service", "end"], name="one_assessment_a_period")]

    def __str__(self) -> str:
        return f"Assessment of {self.start} to {self.end}"
