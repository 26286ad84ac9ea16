"""What groups services: pressure zones, tax jurisdictions and billing cycles."""

from calendar import monthrange
from datetime import date
from decimal import Decimal

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from billing.models.changes import Noted


class PressureZone(Noted):
    LONGEST_NAME = 60

    name = models.CharField(max_length=LONGEST_NAME, unique=True)
    elevation_designator = models.PositiveSmallIntegerField(
        default=0,
        help_text="How high the zone's water is pumped, as a step: 0 for none, then 1, 2 and so on. "
        "Only rates with an elevation surcharge, such as the retail example, use it. "
        "Otherwise leave it at 0.",
    )
    # Published rates are frozen, so they go on knowing a renamed zone by this.
    first_name = models.CharField(max_length=60, blank=True, default="", db_default="", editable=False)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @property
    def key(self) -> str:
        return self.first_name or self.name


class TaxJurisdiction(Noted):
    name = models.CharField(max_length=100, unique=True)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class TaxRate(Noted):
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


class BillingCycle(Noted):
    """Services that are read together. The timetable bills a cycle after each of its read days."""

    name = models.CharField(max_length=60, unique=True)
    read_day = models.PositiveSmallIntegerField(
        default=1,
        validators=[MinValueValidator(1), MaxValueValidator(31)],
        help_text="Day of the month. In a shorter month, its last day.",
    )
    months = models.PositiveSmallIntegerField(
        "read every",
        default=1,
        db_default=1,
        blank=True,
        choices=[
            (1, "Month"),
            (2, "Two months"),
            (3, "Quarter"),
            (4, "Four months"),
            (6, "Half year"),
            (12, "Year"),
        ],
    )
    first_month = models.PositiveSmallIntegerField(
        "first month of the year with a read",
        default=1,
        db_default=1,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(12)],
        help_text="With 2, a quarterly cycle is read in February, May, August and November.",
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

    def clean(self) -> None:
        self.months = self.months or 1
        self.first_month = self.first_month or 1

    def last_read_by(self, day: date) -> date:
        """The latest of the cycle's read days that is not after this one."""
        count = day.year * 12 + day.month - 1
        while True:
            year, month = divmod(count, 12)
            read_on = date(year, month + 1, min(self.read_day, monthrange(year, month + 1)[1]))
            if read_on <= day and (month + 1 - self.first_month) % self.months == 0:
                return read_on
            count -= 1
