"""The days for which staff have switched a drought stage on."""

from datetime import date, timedelta

from django.db import models

from billing.models.changes import Noted
from tariffs.catalog import published_versions
from tariffs.engine.droughts import Spell, stages_of


class DroughtSpell(Noted):
    schedule = models.ForeignKey("tariffs.Schedule", models.PROTECT, related_name="+")
    stage = models.CharField(max_length=100)
    start = models.DateField("on from")
    through = models.DateField(
        "on through", null=True, blank=True, help_text="Leave it empty until the stage is lifted."
    )

    class Meta:
        verbose_name = "drought stage"
        ordering = ["-start"]
        constraints = [
            models.CheckConstraint(
                condition=models.Q(through__gte=models.F("start")),
                name="drought_ends_after_start",
                violation_error_message="A stage cannot be lifted before it starts.",
            )
        ]

    def __str__(self) -> str:
        return f"{self.stage_name} from {self.start:%m/%d/%Y}"

    @property
    def stage_name(self) -> str:
        return stage_names(self.schedule_id).get(self.stage, self.stage)

    @property
    def spell(self) -> Spell:
        return Spell(self.stage, self.start, self.through + timedelta(days=1) if self.through else date.max)


def stage_names(schedule_id: int) -> dict[str, str]:
    """Return the latest name of each stage that a schedule has priced, by its key."""
    versions = published_versions().get(schedule_id, ())
    return {key: name for version in versions for key, name in stages_of(version).items()}


def spells_of(schedule_id: int) -> list[Spell]:
    return [each.spell for each in DroughtSpell.objects.filter(schedule=schedule_id)]
