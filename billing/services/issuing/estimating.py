"""An actual read settles the estimates before it, and a run rebills them without being asked."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from billing.models import Bill, KeptBill, Service, Utility
from billing.services.common.staleness import mark_revised_estimates
from billing.services.issuing.rebilling import Rebill, rebill_services
from billing.services.pipeline.holds import Hold, Kind
from billing.services.pipeline.loading import ServiceData, load_services
from billing.services.pipeline.reading import ends_of_periods, revise_estimates

SETTLED_REASON = "An actual read of the meter has replaced our estimate."


def settle_estimates(
    services: Sequence[ServiceData],
    utility: Utility,
    *,
    today: date,
    run_id: int | None,
    actor_id: int | None,
) -> Rebill:
    """For services whose last bill or unbilled reads hold an estimate. The caller lists the holds."""
    estimated = _latest_estimated_bills(services)
    since = {key: bills[0].start for key, bills in estimated.items()}
    services = load_services(Service.objects.filter(pk__among=[each.id for each in services]), since=since)
    revise_estimates(services, utility, today=today)
    scope = {
        service.id: estimated[service.id][0].end
        for service in services
        if service.id in estimated and _is_overtaken(service, estimated[service.id])
    }
    if not scope:
        return Rebill()
    done = rebill_services(
        scope, reason=SETTLED_REASON, today=today, run_id=run_id, actor_id=actor_id, list_holds=False
    )
    for service, hold in done.holds:
        if hold.kind == Kind.IMPLAUSIBLE:
            _point_at_actual_read(hold, service)
    if unmarked := _unmarked({service.id: scope.get(service.id, hold.day) for service, hold in done.holds}):
        mark_revised_estimates(unmarked, SETTLED_REASON)
    return done


def _latest_estimated_bills(services: Sequence[ServiceData]) -> dict[int, list[Bill]]:
    """Each service's bills since its last actual or declined one, oldest first."""
    bills = Bill.objects.live().filter(service__among=[service.id for service in services], estimated=True)
    by_end = {
        (bill.service_id, bill.end): bill for bill in bills.exclude(kept__cause=KeptBill.Cause.DECLINED)
    }
    latest: dict[int, list[Bill]] = defaultdict(list)
    for service in services:
        end = service.billed_through
        while end and (bill := by_end.get((service.id, end))):
            latest[service.id].insert(0, bill)
            end = bill.start
    return dict(latest)


def _is_overtaken(service: ServiceData, bills: Sequence[Bill]) -> bool:
    """Whether the reads now give other days or readings than these bills have."""
    service.rebilled_to = bills[-1].end
    start = service.opening_day or service.start
    ends = [end for end in ends_of_periods(service, start) if end <= bills[-1].end]
    stored = {
        (register.number, day.isoformat()): reading.value
        for register in service.registers
        for day, reading in register.readings.items()
    }
    return ends != [bill.end for bill in bills] or any(
        stored.get((read["meter"], read["end"])) != Decimal(read["closing"])
        for bill in bills
        for read in bill.snapshot["reads"]
        if not read.get("deducted")
    )


def _point_at_actual_read(hold: Hold, service: ServiceData) -> None:
    """The doubtful figure is the actual read, not the estimate that it raised."""
    hold.detail.setdefault("totals", {hold.day.isoformat(): hold.detail["total_cents"]})
    actual = (
        day
        for register in service.registers
        if register.meter_id == hold.meter_id
        for day, reading in register.readings.items()
        if day >= hold.day and not reading.estimated
    )
    hold.day = min(actual, default=hold.day)


def _unmarked(scope: dict[int, date]) -> dict[int, date]:
    marks = Service.objects.filter(pk__among=scope).values_list("pk", "stale_marks__since")
    marked = {key for key, since in marks if since and since <= scope[key]}
    return {key: day for key, day in scope.items() if key not in marked}
