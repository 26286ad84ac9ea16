"""Rows with `schedule_from`: each is checked with its row, and made once the batch is saved."""

from datetime import date
from typing import Any, NamedTuple

from billing.errors import Refused
from billing.logins.models import User
from billing.models import Correction, Service
from billing.services.customers.schedules import change_schedule, check_fit
from billing.services.customers.terms import set_terms, terms_on
from billing.services.onboarding.changeset import Changeset
from billing.services.onboarding.stored import Stored
from tariffs.models import Schedule

REASON = "The schedule was changed by an import."


class ScheduleChange(NamedTuple):
    service: Service
    schedule: Schedule
    day: date
    terms: dict[str, Any]

    def check(self, stored: Stored, changes: Changeset) -> bool:
        """Whether it changes anything."""
        service = self.service
        if service.end and self.day >= service.end:
            raise Refused(f"schedule_from: The service ends on {service.end}.")
        earlier = stored.earlier_schedules[service.number]
        then = next((one.schedule for one in earlier if self.day < one.until), service.schedule)
        terms = terms_on(service, self.day) if service.pk else stored.first_terms[service.number].values
        if then == self.schedule and self.terms.items() <= terms.items():
            return False
        if any(one.until == self.day for one in earlier):
            changes.require_correct("schedule_from", f"{then.code} from {self.day}", "this row's")
        units = [
            one.meter.unit for one in stored.on_service[service.number] if (one.end or date.max) > self.day
        ]
        check_fit(self.schedule, terms | self.terms, units, self.day)
        return True

    def make(self, actor: User | None) -> Correction | None:
        details: dict[str, Any] = {"effective_from": self.day, "reason": REASON, "actor": actor}
        if self.service.schedule_id_on(self.day) == self.schedule.pk:
            return set_terms(self.service, self.terms, **details)
        return change_schedule(self.service, self.schedule, terms=self.terms, **details)
