"""Opening demand history, for a ratchet that looks back past the first bill."""

from collections.abc import Iterator
from typing import Any

from billing.models import Service
from billing.services.meters.demand_history import PastDemand, record_demand_history
from tariffs.catalog import published_versions

from ..tables.columns import Column, Holds
from ..tables.table import Table
from ..values import words
from .base import Importer
from .lookup import by_number, why_unknown

COLUMNS = (
    Column("service", "service number", required=True),
    Column("period_end", "end, end date, date, period ending, read date, to", Holds.DATE, required=True),
    Column(
        "demand", "established demand, demand established, billing demand", Holds.NUMBER, True, metered=True
    ),
)


class DemandHistory(Importer):
    noun = "demands"
    batch_size = 5_000

    def open(self) -> None:
        self.table = self._table = Table(self.source, COLUMNS, self.options, self.zone)

    def rows(self) -> Iterator[tuple[str, tuple[Any, ...]]]:
        table = self._table
        table.require()
        parsers = {
            "service": words.identifier,
            "period_end": table.dates.day,
            "demand": table.numbers.metered,
        }
        for line, (service, period_end, (demand, unit)) in table.records(parsers, self.report):
            if period_end > self.options.today:
                self.report.refuse(line, self.heading("period_end"), f"{period_end} is in the future")
            else:
                yield service, (line, period_end, demand, unit or table.layout.units["demand"])

    def write(self, groups: dict[str, list[Any]]) -> None:
        services = by_number(Service.objects.all(), groups, "pk", "schedule")
        for number, cause in why_unknown(Service.objects.all(), groups.keys() - services.keys()).items():
            self.report.refuse_all((row[0] for row in groups[number]), self.heading("service"), cause)
        units, demands, lines = _ratchet_units(), [], []
        for number, (service_id, schedule_id) in services.items():
            for line, period_end, demand, unit in groups[number]:
                if schedule_id not in units:
                    self.report.refuse(line, self.heading("service"), "its schedule has no demand ratchet")
                elif unit and words.unit_or_none(units[schedule_id]) != unit:
                    cause = f"the schedule's billing demand is in {units[schedule_id]}, not {unit}"
                    self.report.refuse(line, self.heading("demand"), cause)
                else:
                    demands.append(PastDemand(service_id, period_end, demand))
                    lines.append(line)
        outcome = record_demand_history(
            demands, correct=self.options.correct, actor=self.actor, correction=self.correction
        )
        self.count(outcome, lines, "demand")


def _ratchet_units() -> dict[int, str]:
    return {
        schedule_id: item.params.get("unit") or item.unit
        for schedule_id, versions in published_versions().items()
        for version in versions
        for item in version.inputs.values()
        if item.measure == "highest_earlier"
    }
