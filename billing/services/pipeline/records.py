"""What measures draw on besides reads, loaded only for the services whose tariffs ask for it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import TypeVar

from billing.metering.due_dates import Calendar
from billing.metering.periods import Period
from billing.models import Bill, DemandHistory, FireAssessment, FireEvent, MeasureOverride, Utility
from billing.models.droughts import spells_of
from billing.services.common.calendars import office_calendar
from billing.services.ledger.balances import load_entries
from billing.services.ledger.on_the_way import awaiting_autopay
from billing.services.ledger.plans import accounts_keeping_plans
from billing.services.ledger.questions import questions_by_bill
from billing.services.meters.intervals import INTERVAL_MEASURES
from billing.services.pipeline.averages import load_adjustments
from billing.services.pipeline.discounts import enrollments_by_account
from billing.services.pipeline.holds import Kind, accepted_exceptions
from billing.services.pipeline.loading import ServiceData, load_history
from billing.services.pipeline.pauses import pauses_by_service
from billing.services.pipeline.traces import IntervalStore
from tariffs.engine.droughts import Spell
from tariffs.engine.measures import AVERAGES
from tariffs.models import Schedule

Row = TypeVar("Row", DemandHistory, FireAssessment, FireEvent)


class Records:
    def __init__(
        self,
        work: Sequence[tuple[ServiceData, Sequence[Period]]],
        measures: Mapping[int, set[str]],
        *,
        bill_date: date,
        replacing: Mapping[tuple[int, date], Bill] | None,
    ) -> None:
        """`measures` has those in use by schedule id; `replacing`, old bills by service and start."""

        in_use = {service.schedule_id for service, _ in work}
        in_use.update(key for service, _ in work for _, key in service.earlier_schedules)

        def needing(*names: str) -> dict[int, ServiceData]:
            schedules = {key for key in in_use if not measures.get(key, set()).isdisjoint(names)}
            if not schedules:
                return {}
            return {service.id: service for service, due in work if due and service.was_on_any(schedules)}

        self.bill_date, self.replacing = bill_date, replacing
        # New totals of the bills that this rebill has replaced so far, by bill id.
        self.rebilled: dict[int, int] = {}
        self._droughts: dict[int, list[Spell]] = {}
        self._schedules: dict[int, Schedule] = {}
        self._old_bills: dict[int, list[Bill]] = defaultdict(list)
        for bill in (replacing or {}).values():
            self._old_bills[bill.service_id].append(bill)

        metered = needing(*INTERVAL_MEASURES)
        spans: dict[int, tuple[date, date]] = {}
        for service, due in work:
            for register in service.registers if service.id in metered else ():
                start, end = spans.get(register.meter_id, (date.max, date.min))
                spans[register.meter_id] = min(start, due[0].start), max(end, due[-1].end)
        self.intervals = IntervalStore(spans)
        self.accepted_gaps = accepted_exceptions(metered, Kind.INTERVAL_GAP) if metered else {}
        overrides = MeasureOverride.objects.filter(service__among=metered) if metered else ()
        self.overrides = {(row.service_id, row.period_end, row.input_name): row for row in overrides}

        self.enrollments = enrollments_by_account({service.account_id for service, due in work if due})

        self.pauses = pauses_by_service([service.id for service, due in work if due])
        deducting = [service.id for service, due in work if due and service.deducts]
        self.accepted_deductions = accepted_exceptions(deducting, Kind.DEDUCTION) if deducting else {}

        remembering = needing("highest_earlier", *AVERAGES)
        load_history(list(remembering.values()))
        self.demand_history = _by_service(DemandHistory, remembering)
        load_adjustments(list(needing(*AVERAGES).values()))
        fire = needing("fire_use", "penalty")
        self.fires = _by_service(FireEvent, fire)
        self.assessments = _by_service(FireAssessment, fire)
        owing = {service.account_id for service in needing("arrears").values()}
        if replacing is None:
            # With no ledger there are no arrears. A rebill goes by what the first bill charged on.
            owing -= accounts_keeping_plans(owing, bill_date)
            delayed = awaiting_autopay().filter(account__among=owing, due_on__lt=bill_date)
            owing -= set(delayed.values_list("account", flat=True))
        self.ledgers = load_entries(owing) if owing else {}
        self.questions = questions_by_bill(owing) if owing else {}

    @cached_property
    def calendar(self) -> Calendar:
        return office_calendar()

    @cached_property
    def mailed_on(self) -> date:
        """The day from which the days to pay run."""
        days = Utility.current().days_to_mail
        return self.calendar.working_days_after(self.bill_date, days) if days else self.bill_date

    def droughts(self, schedule_id: int) -> list[Spell]:
        if schedule_id not in self._droughts:
            self._droughts[schedule_id] = spells_of(schedule_id)
        return self._droughts[schedule_id]

    def schedule(self, schedule_id: int) -> Schedule:
        if schedule_id not in self._schedules:
            self._schedules[schedule_id] = Schedule.objects.get(pk=schedule_id)
        return self._schedules[schedule_id]

    def count_rebilled(self, service_id: int, period: Period, cents: int) -> None:
        """A new bill counts toward the old one in which it begins, so a split period keeps its whole debt."""
        for old in self._old_bills[service_id]:
            if old.start <= period.start < old.end:
                self.rebilled[old.pk] = self.rebilled.get(old.pk, 0) + cents
            elif period.start < old.start < period.end:
                self.rebilled[old.pk] = 0


def _by_service(model: type[Row], service_ids: Iterable[int]) -> dict[int, list[Row]]:
    rows = defaultdict(list)
    if service_ids:
        for row in model.objects.filter(service__among=service_ids).order_by("pk"):
            rows[row.service_id].append(row)
    return rows
