from django.db import models

from billing.models.fields import quantity_field


class TypicalUse(models.Model):
    """The median of similar homes in a month, kept so that no page has to read the neighbors' bills."""

    schedule = models.ForeignKey("tariffs.Schedule", models.CASCADE, related_name="+", db_index=False)
    customer_class = models.CharField(max_length=100)
    month = models.DateField(help_text="Its first day.")
    homes = models.PositiveIntegerField()
    gallons_per_day = quantity_field(places=2)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["schedule", "customer_class", "month"], name="one_median_a_month")
        ]

    def __str__(self) -> str:
        return f"{self.customer_class} in {self.month:%B %Y}"
