"""Most customers are of a few kinds. Once one has passed every check, its like are copied from it."""

from collections.abc import Hashable, Sequence

from billing.services.onboarding.copies import Copies, Precedent
from billing.services.onboarding.newcomers import OWN, Newcomer
from billing.services.onboarding.rows import ServiceRow
from billing.services.onboarding.schedules import Schedules
from billing.services.onboarding.stored import Stored

MOST_KINDS = 5_000


class Precedents:
    def __init__(self, schedules: Schedules) -> None:
        self._schedules = schedules
        self._by_kind: dict[Hashable, list[Precedent]] = {}

    def learn(self, taken: Sequence[Newcomer], stored: Stored) -> None:
        """From newcomers whose rows were all taken one by one, and are saved."""
        for newcomer in taken:
            if newcomer.kind not in self._by_kind and len(self._by_kind) < MOST_KINDS:
                precedents = list(filter(None, (self._precedent(row, stored) for row in newcomer.rows)))
                if len(precedents) == len(newcomer.rows):
                    self._by_kind[newcomer.kind] = precedents

    def match(self, newcomers: Sequence[Newcomer]) -> Copies:
        copies = Copies()
        for newcomer in newcomers if self._by_kind else ():
            if precedents := self._by_kind.get(newcomer.kind):
                copies.add(newcomer, precedents)
        return copies

    def _precedent(self, row: ServiceRow, stored: Stored) -> Precedent | None:
        service = stored.services[row.service]
        schedule = service.schedule
        if stored.contracts[row.service] or not OWN.isdisjoint(self._schedules.inputs(schedule.pk)):
            return None
        given = self._schedules.terms_given(row, schedule.pk)
        return Precedent(
            schedule_id=schedule.pk,
            cycle_id=service.cycle_id,
            pressure_zone_id=service.pressure_zone_id,
            tax_jurisdiction_id=service.tax_jurisdiction_id,
            terms=stored.first_terms[row.service].values,
            meter=stored.meters[row.meter] if row.meter else None,
            terms_left_out=[
                (name, schedule.code) for name in given if not self._schedules.has_term(schedule.pk, name)
            ],
        )
