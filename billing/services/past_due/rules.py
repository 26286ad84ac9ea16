"""The utility's process, and how its days are counted."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

from django.db.models import QuerySet

from billing.metering.due_dates import Calendar
from billing.models.past_due import CollectionPolicy, CollectionStep, Step, month_and_day
from billing.services.common.calendars import office_calendar
from tariffs.date_limits import LATEST
from tariffs.prepared import prepared

DAY = timedelta(days=1)
# However many holidays are entered, the search for a day ends.
LONGEST_SEARCH = 800


@dataclass(frozen=True)
class Rules:
    policy: CollectionPolicy
    steps: Mapping[str, CollectionStep]
    calendar: Calendar

    def is_business_day(self, day: date) -> bool:
        return self.calendar.is_working_day(day) and day not in _public_holidays(self.policy.state, day.year)

    def last_of(self, start: date, days: int, business: bool) -> date:
        """The last of that many days after `start`."""
        if not business:
            return start + days * DAY
        day = start
        for _ in range(LONGEST_SEARCH):
            if days <= 0:
                break
            day += DAY
            days -= self.is_business_day(day)
        return day

    def after_warning(self, kind: str, given_on: date) -> date:
        step = self.steps[kind]
        return self.last_of(given_on, step.warning_days, step.warning_business_days) + DAY

    def after_notice(self, given_on: date, tenant_days: int) -> date:
        """Return the first day of shut-off for which a notice of that day is warning enough."""
        return max(self.after_warning(Step.NOTICE, given_on), given_on + (tenant_days + 1) * DAY)

    def after_hanger(self, given_on: date, has_occupants: bool) -> date:
        posting_days = self.policy.tenant_posting_days if has_occupants else 0
        return max(self.after_warning(Step.HANGER, given_on), given_on + (posting_days + 1) * DAY)

    def end_of_winter(self, day: date) -> date | None:
        """Return its last day, if that day is in winter."""
        if not self.policy.winter_from:
            return None
        first = month_and_day(self.policy.winter_from)
        last = month_and_day(self.policy.winter_through)
        through = date(day.year + ((day.month, day.day) > last), *last)
        return through if date(through.year - (first > last), *first) <= day else None

    def shut_off_day_from(self, day: date) -> date:
        # Earlier releases stored any date.
        day = max(day, min(self.policy.paused_through or date.min, LATEST) + DAY)
        for _ in range(LONGEST_SEARCH):
            is_eve = self.policy.spare_day_before_closing and not self.is_business_day(day + DAY)
            if self.is_business_day(day) and not is_eve:
                break
            day += DAY
        return day

    def reconnect_by(self, day: date) -> date:
        step = self.steps[Step.RECONNECT]
        return self.last_of(day, step.days, step.business_days)


def current_rules() -> Rules | None:
    steps = {step.kind: step for step in _steps()}
    return Rules(steps[Step.NOTICE].policy, steps, office_calendar()) if steps else None


@prepared
def _steps() -> QuerySet[CollectionStep]:
    return CollectionStep.objects.select_related("policy", "fee")


@cache
def _public_holidays(state: str, year: int) -> frozenset[date]:
    import holidays  # Slow to load, and seldom needed.

    known = state if state in holidays.US.subdivisions else None
    return frozenset({*holidays.US(years=year), *holidays.US(subdiv=known, years=year)})
