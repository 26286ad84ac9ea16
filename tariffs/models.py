from django.conf import settings
from django.db import models
from django.utils import translation
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from tariffs.engine import supplies


class Supply(models.TextChoices):
    WATER = supplies.WATER, _("Water")
    SEWER = supplies.SEWER, _("Sewer")
    STORMWATER = supplies.STORMWATER, _("Stormwater")
    TRASH = supplies.TRASH, _("Trash")
    POWER = supplies.POWER, _("Power")
    OTHER = supplies.OTHER, _("Other")


class Schedule(models.Model):
    code = models.SlugField(max_length=100, unique=True, help_text="How files and the API name the schedule.")
    name = models.CharField(max_length=200)
    name_es = models.CharField("name in Spanish", max_length=200, blank=True)
    description = models.TextField(blank=True)
    description_es = models.TextField("description in Spanish", blank=True)
    public = models.BooleanField(default=True, help_text="Show its published versions on the rates pages.")
    is_example = models.BooleanField(
        "only an example",
        default=False,
        db_default=False,
        help_text="It is left out of the rates pages and the office's forms until a service is on it.",
    )
    supplies = models.CharField(
        max_length=10,
        choices=Supply,
        blank=True,
        db_default="",
        default="",
        help_text="It decides which debts can lead to a shut-off. Left empty, it is chosen from the name.",
    )
    # By code, the charges that are for another supply. Here, because a published version is frozen.
    charge_supplies = models.JSONField(null=True, editable=False)
    # False only after an upgrade has guessed them.
    supplies_confirmed = models.BooleanField(default=True, db_default=True, editable=False)

    history = HistoricalRecords()

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    def supply_of(self, code: str) -> str:
        """Return what the charge of this code is for."""
        return str((self.charge_supplies or {}).get(code, self.supplies))

    @property
    def local_name(self) -> str:
        return (get_language() == "es" and self.name_es) or self.name

    def name_in(self, language: str | None) -> str:
        """Name a customer's service. With no Spanish name, what it supplies stands in for one."""
        if language != "es":
            return self.name
        if self.name_es or self.supplies in ("", Supply.OTHER):
            return self.name_es or self.name
        with translation.override(language):
            return str(Supply(self.supplies).label)

    @property
    def names(self) -> dict[str, str]:
        """By language, for a message that is put into words later."""
        return {language: self.name_in(language) for language in ("en", "es")}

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
