"""The bills and use from an earlier system. They are history only, and never enter the ledger."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from billing.metering.dates import add_months
from billing.metering.units import UNIT_LABELS, channel_of, convert, rounded
from billing.models import MeterInstallation, Service
from billing.services.meters.past_bills import OldBill, record_past_bills

from ..errors import BadValue
from ..formats.plain import UNIT
from ..tables.columns import Column, Holds
from ..tables.table import Table
from ..values import words
from .base import Importer
from .lookup import by_number, why_unknown

COLUMNS = (
    Column("service", "service number, svc, svc number", required=True),
    Column("start", "start date, period start, from, service from, previous read date", Holds.DATE),
    Column("end", "end date, period end, to, service to, read date, current read date", Holds.DATE, True),
    Column("usage", "use, consumption, billed usage, billed use", Holds.NUMBER, metered=True),
    UNIT,
    Column("total", "amount, bill amount, amount billed, charges, current charges", Holds.NUMBER),
    Column("estimated", "estimate, est"),
)
# With no start, a bill begins where the one before it ended, unless that is longer ago than this.
LONGEST_GAP_DAYS = 100


class Row(NamedTuple):
    line: int
    start: date | None
    end: date
    usage: Decimal | None
    unit: str | None
    total_cents: int | None
    estimated: bool


class PastBills(Importer):
    noun = "past bills"
    batch_size = 2_000

    def open(self) -> None:
        self.table = self._table = Table(self.source, COLUMNS, self.options, self.zone)

    def rows(self) -> Iterator[tuple[str, tuple[Any, ...]]]:
        table = self._table
        table.require()
        parsers = {
            "service": words.identifier,
            "start": table.dates.day,
            "end": table.dates.day,
            "usage": table.numbers.metered,
            "unit": words.unit,
            "total": table.numbers.cents,
            "estimated": words.yes_or_no,
        }
        for line, (service, start, end, used, unit, cents, estimated) in table.records(parsers, self.report):
            usage, own_unit = used or (None, None)
            units = {each for each in (own_unit, unit, table.layout.units.get("usage")) if each}
            if end > self.options.today:
                self.report.refuse(line, self.heading("end"), f"{end} is in the future")
            elif len(units) > 1:
                self.report.refuse(
                    line, self.heading("usage"), f"it is given in {' and in '.join(sorted(units))}"
                )
            else:
                yield service, (line, start, end, usage, next(iter(units), None), cents, bool(estimated))

    def write(self, groups: dict[str, list[Any]]) -> None:
        services = by_number(Service.objects.all(), groups, "pk")
        for number, cause in why_unknown(Service.objects.all(), groups.keys() - services.keys()).items():
            self.report.refuse_all((row[0] for row in groups[number]), self.heading("service"), cause)
        installed = MeterInstallation.objects.filter(service__among=[pk for (pk,) in services.values()])
        units = dict(
            installed.exclude(role="deduct").order_by("-start").values_list("service", "meter__unit")
        )
        bills, lines = [], []
        for number, (service_id,) in services.items():
            rows = sorted(map(Row._make, groups[number]), key=lambda row: row.end)
            ends = sorted({row.end for row in rows})
            for row in rows:
                try:
                    bills.append(
                        _bill(service_id, row, row.start or _start(row.end, ends), units.get(service_id))
                    )
                    lines.append(row.line)
                except BadValue as error:
                    self.report.refuse(row.line, self.heading("usage"), str(error))
        outcome = record_past_bills(
            bills, correct=self.options.correct, actor=self.actor, correction=self.correction
        )
        self.count(outcome, lines)


def _start(end: date, ends: list[date]) -> date:
    """The first bill is taken to be as long as the second."""
    at = ends.index(end)
    if at and (end - ends[at - 1]).days <= LONGEST_GAP_DAYS:
        return ends[at - 1]
    days = (ends[at + 1] - end).days if at + 1 < len(ends) else 30
    return add_months(end, -max(1, round(days / 30)) if days <= LONGEST_GAP_DAYS else -1)


def _bill(service_id: int, row: Row, start: date, meter_unit: str | None) -> OldBill:
    usage = Decimal(0)
    channel = channel_of(meter_unit) if meter_unit else ""
    if meter_unit:
        unit = row.unit or meter_unit
        if row.usage is None:
            raise BadValue("a metered service's past bill needs its use")
        if channel_of(unit) != channel:
            raise BadValue(f"the service's meter measures {UNIT_LABELS[meter_unit]}, not {UNIT_LABELS[unit]}")
        usage = rounded(convert(row.usage, unit, channel))
    return OldBill(service_id, start, row.end, usage, channel, row.total_cents, row.estimated)
