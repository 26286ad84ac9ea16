from django.conf import settings
from django.db import models
from django.utils.translation import get_language
from simple_history.models import HistoricalRecords


class Schedule(models.Model):
    code = models.SlugField(max_length=100, unique=True, help_text="How files and the API name the schedule.")
    name = models.CharField(max_length=200)
    name_es = models.CharField("name in Spanish", max_length=200, blank=True)
    description = models.TextField(blank=True)
    description_es = models.TextField("description in Spanish", blank=True)
    public = models.BooleanField(default=True, help_text="Show its published versions on the rates pages.")

    history = HistoricalRecords()

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @property
    def local_name(self) -> str:
        return (get_language() == "es" and self.name_es) or self.name

    @property
    def local_description(self) -> str:
        return (get_language() == "es" and self.description_es) or self.description


class TariffVersion(models.Model):
    class Status(models.TextChoices):
        DRAFT = "draft"
        PUBLISHED = "published"
        SUPERSEDED = "superseded"

    schedule = models.ForeignKey(Schedule, models.PROTECT, related_name="versions")
    effective_from = models.DateField()
    status = models.CharField(max_length=10, choices=Status, default=Status.DRAFT, editable=False)
    definition = models.JSONField(default=dict, editable=False)
    # What was entered on the guided page, if the definition was made there.
    answers = models.JSONField(default=dict, editable=False)
    source = models.TextField(blank=True, help_text="The ordinance or published schedule behind the figures.")
    note = models.TextField(blank=True, help_text="What changed, and why.")
    based_on = models.ForeignKey("self", models.SET_NULL, null=True, editable=False, related_name="+")
    published_at = models.DateTimeField(null=True, editable=False)
    published_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, editable=False, related_name="+"
    )

    history = HistoricalRecords()

    class Meta:
        ordering = ["schedule", "-effective_from", "-pk"]
        permissions = [("publish_tariffversion", "Can publish tariff version")]
        constraints = [
            models.UniqueConstraint(
                fields=["schedule", "effective_from"],
                condition=models.Q(status="published"),
                name="one_published_version_a_date",
            )
        ]

    def __str__(self) -> str:
        return f"{self.schedule.name} from {self.effective_from}"
