from decimal import Decimal

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Q


class Fee(models.Model):
    """One of the utility's list. An entry keeps the name and amount that it was charged with."""

    class Occasion(models.TextChoices):
        CONNECTION = "connection", "Starting a service"
        RETURNED_PAYMENT = "returned_payment", "A returned payment"
        TURN_OFF = "turn_off", "A seasonal turn-off"

    name = models.CharField(max_length=100, unique=True)
    name_es = models.CharField("name in Spanish", max_length=100, blank=True)
    amount = models.DecimalField(
        max_digits=9,
        decimal_places=2,
        validators=[MinValueValidator(Decimal("0.01"))],
        help_text="In dollars.",
    )
    days_to_pay = models.PositiveSmallIntegerField(default=30, validators=[MaxValueValidator(365)])
    occasion = models.CharField("offered for", max_length=20, choices=Occasion, blank=True)
    in_use = models.BooleanField(default=True)

    class Meta:
        ordering = ["name"]
        constraints = [
            models.UniqueConstraint(
                fields=["occasion"],
                condition=Q(occasion="returned_payment", in_use=True),
                name="one_returned_payment_fee",
                violation_error_message="Another fee is already offered for returned payments.",
            )
        ]

    def __str__(self) -> str:
        return self.name

    def name_in(self, language: str) -> str:
        return (language == "es" and self.name_es) or self.name
