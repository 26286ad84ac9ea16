from datetime import date, timedelta

from django.db import models
from django.utils import timezone

from billing.models.fields import actor_field


class Closing(models.Model):
    """The books are closed before `first_open_day`. What is recorded later is booked on or after it."""

    first_open_day = models.DateField(unique=True)
    last_entry_id = models.BigIntegerField(help_text="The last ledger entry when the books were closed.")
    last_statement_id = models.BigIntegerField(help_text="The last statement when the books were closed.")
    owed_cents = models.BigIntegerField(null=True, help_text="At its end. Empty before release 1.6.")
    closed_by = actor_field()
    closed_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["first_open_day"]

    def __str__(self) -> str:
        return f"{self.last_day:%B %Y}"

    @property
    def last_day(self) -> date:
        return self.first_open_day - timedelta(days=1)
