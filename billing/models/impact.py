from django.db import models
from django.utils import timezone

from billing.models.fields import actor_field


class ImpactStudy(models.Model):
    """A year of real bills, priced under a draft and under the rates before it."""

    version = models.OneToOneField("tariffs.TariffVersion", models.CASCADE, related_name="impact")
    definition = models.JSONField(help_text="The draft as it was studied.")
    through = models.DateField()
    requested_by = actor_field()
    worked_at = models.DateTimeField(default=timezone.now)
    attempt = models.PositiveSmallIntegerField(default=0)
    bills_done = models.PositiveBigIntegerField(default=0)
    result = models.JSONField(null=True)

    def __str__(self) -> str:
        return f"Impact of {self.version}"


class ImpactRows(models.Model):
    """Part of a study's CSV."""

    study = models.ForeignKey(ImpactStudy, models.CASCADE, related_name="rows")
    text = models.TextField()

    def __str__(self) -> str:
        return f"Rows of study {self.study_id}"
