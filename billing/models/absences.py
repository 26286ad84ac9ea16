"""The times for which customers are away, and the services that they pause meanwhile."""

from datetime import date

from django.db import models
from django.db.models import F, Q

from billing.metering.dates import add_months
from billing.models.changes import Noted
from billing.models.customers import Service
from billing.models.fields import actor_field


class Absence(Noted):
    """Nobody is home from `start` up to `end`. It lapses when its service ends."""

    service = models.ForeignKey(Service, models.CASCADE, related_name="absences")
    start = models.DateField()
    end = models.DateField(help_text="The day on which they are back.")
    every_year = models.BooleanField(default=False, help_text="The alert and the address come round again.")
    tells_of_flow = models.BooleanField(default=False)
    address = models.CharField(max_length=300, blank=True, help_text="Where paper goes meanwhile.")
    turns_off = models.BooleanField(default=False)
    pauses_trash = models.BooleanField(default=False)
    recorded_by = actor_field()

    class Meta:
        constraints = [models.CheckConstraint(condition=Q(end__gte=F("start")), name="absence_in_order")]

    def __str__(self) -> str:
        return f"Away from {self.start} to {self.end}"

    def dates_from(self, day: date) -> tuple[date, date] | None:
        """Return the start and end of the time away that is under way on a day, or else of the next."""
        years = max(day.year - self.end.year, 0) if self.every_year else 0
        if self.every_year and add_months(self.end, 12 * years) <= day:
            years += 1
        end = add_months(self.end, 12 * years)
        return (add_months(self.start, 12 * years), end) if day < end else None

    def covers(self, day: date) -> bool:
        dates = self.dates_from(day)
        return dates is not None and dates[0] <= day


class Pause(Noted):
    """A service with no meter is not charged for the days from `start` up to `end`."""

    service = models.ForeignKey(Service, models.CASCADE, related_name="pauses")
    start = models.DateField()
    end = models.DateField()

    class Meta:
        constraints = [models.CheckConstraint(condition=Q(end__gt=F("start")), name="pause_in_order")]

    def __str__(self) -> str:
        return f"Paused from {self.start} to {self.end}"
