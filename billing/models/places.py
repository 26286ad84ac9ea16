"""What groups services: pressure zones, tax jurisdictions and billing cycles."""

from decimal import Decimal

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models


class PressureZone(models.Model):
    name = models.CharField(max_length=60, unique=True)
    elevation_designator = models.PositiveSmallIntegerField(default=0)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class TaxJurisdiction(models.Model):
    name = models.CharField(max_length=100, unique=True)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class TaxRate(models.Model):
    jurisdiction = models.ForeignKey(TaxJurisdiction, models.CASCADE, related_name="rates")
    effective_from = models.DateField()
    percent = models.DecimalField(
        max_digits=8,
        decimal_places=5,
        validators=[MinValueValidator(Decimal(0)), MaxValueValidator(Decimal(100))],
    )

    class Meta:
        ordering = ["effective_from"]
        constraints = [
            models.UniqueConstraint(fields=["jurisdiction", "effective_from"], name="one_tax_rate_a_date")
        ]

    def __str__(self) -> str:
        return f"{self.percent}% from {self.effective_from}"


class BillingCycle(models.Model):
    """Services that are read together. The timetable bills a cycle each month, after its read day."""

    name = models.CharField(max_length=60, unique=True)
    read_day = models.PositiveSmallIntegerField(
        default=1, validators=[MinValueValidator(1), MaxValueValidator(28)], help_text="Day of the month."
    )
    bill_after_days = models.PositiveSmallIntegerField(
        default=3, validators=[MaxValueValidator(27)], help_text="Days allowed for reads to arrive."
    )
    automatic = models.BooleanField(default=True, help_text="Bill this cycle without anyone starting it.")
    estimate = models.BooleanField(default=False, help_text="Estimate missing reads in automatic runs.")

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name
