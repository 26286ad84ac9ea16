"""The published schedules, as far as a new service must fit them."""

from bisect import bisect_right
from collections.abc import Mapping
from datetime import date
from typing import Any

from billing.errors import Refused
from billing.metering.units import UNIT_LABELS, channel_of
from billing.services.customers.terms import SETTLED_ELSEWHERE
from billing.services.onboarding.changeset import shown
from billing.services.onboarding.rows import ServiceRow
from tariffs.catalog import published_versions
from tariffs.engine import Input, TariffError, Version, months
from tariffs.models import Schedule

# Billing needs it to tell a missing read, whether or not the schedule prices by it.
CYCLE_MONTHS = months.CYCLE_MONTHS
FIELDS_AS_TERMS = frozenset(ServiceRow._fields) - SETTLED_ELSEWHERE - {"terms"}


class Schedules:
    """Loaded once, so that a row costs no query."""

    def __init__(self) -> None:
        self._versions = published_versions()
        schedules = [one for one in Schedule.objects.order_by("code") if one.pk in self._versions]
        self._codes = [one.code for one in schedules]
        self._named = {getattr(one, key).casefold(): one for key in ("name", "code") for one in schedules}
        self._inputs = {
            schedule_id: {name: item for version in versions for name, item in version.inputs.items()}
            for schedule_id, versions in self._versions.items()
        }
        self._first_days = sorted(
            {one.effective_from for versions in self._versions.values() for one in versions}
        )

    def named(self, code: str) -> Schedule:
        if schedule := self._named.get(code.casefold()):
            return schedule
        if not self._codes:
            raise Refused("schedule: No schedule is published yet. Run load_tariffs, or publish one.")
        more = ", …" if len(self._codes) > 12 else ""
        raise Refused(f"schedule: {code[:60]!r} is not one of {', '.join(self._codes[:12])}{more}.")

    def inputs(self, schedule_id: int) -> Mapping[str, Input]:
        return self._inputs.get(schedule_id, {})

    def since(self, schedule_id: int) -> date:
        return min(
            (version.effective_from for version in self._versions.get(schedule_id, ())), default=date.max
        )

    def era_of(self, day: date) -> int:
        """The same for any two days on which the same versions are in force."""
        return bisect_right(self._first_days, day)

    def terms_given(self, row: ServiceRow, schedule_id: int) -> dict[str, Any]:
        """A tariff's input may be known by another name, or be named like one of the row's own fields."""
        given = dict(row.terms)
        for name, item in self.inputs(schedule_id).items():
            if item.alias in given:
                given[name] = given.pop(item.alias)
            elif name in FIELDS_AS_TERMS and name not in given and getattr(row, name) is not None:
                given[name] = shown(getattr(row, name))
        return given

    def has_term(self, schedule_id: int, name: str) -> bool:
        item = self.inputs(schedule_id).get(name)
        return not item.measure if item else name == CYCLE_MONTHS.name

    def cleaned(self, schedule_id: int, terms: Mapping[str, Any], on: date) -> dict[str, Any]:
        """Each term as it is stored, checked by the version nearest that day that knows it."""
        versions, cleaned = self._nearest_first(schedule_id, on), {}
        for name, value in terms.items():
            if not self.has_term(schedule_id, name):
                raise Refused(f"{name}: This is not a term of the service's schedule.")
            if value is None or value == "":
                continue
            item = next((one.inputs[name] for one in versions if name in one.inputs), CYCLE_MONTHS)
            try:
                cleaned[name] = item.clean(value)
            except TariffError as error:
                raise Refused(f"{error}.") from None
        return cleaned

    def check_complete(self, schedule_id: int, terms: Mapping[str, Any], on: date) -> None:
        for version in self._nearest_first(schedule_id, on)[:1]:
            for name in version.missing_terms(terms):
                if name not in ("elevation_designator", "tax_percent"):
                    raise Refused(f"{name}: The service's schedule needs it.")

    def needs_meter(self, schedule_id: int, terms: Mapping[str, Any], on: date) -> bool:
        return any(version.needs_meter(terms) for version in self._nearest_first(schedule_id, on)[:1])

    def check_unit(self, schedule_id: int, unit: str) -> None:
        billed = [item.params["unit"] for item in self.inputs(schedule_id).values() if item.measure == "use"]
        if billed and channel_of(unit) not in map(channel_of, billed):
            raise Refused(f"unit: The schedule bills {UNIT_LABELS[billed[0]]}, not {UNIT_LABELS[unit]}.")

    def _nearest_first(self, schedule_id: int, on: date) -> list[Version]:
        versions = self._versions.get(schedule_id, [])
        begun = [version for version in versions if version.effective_from <= on]
        return [*reversed(begun), *versions[len(begun) :]]
