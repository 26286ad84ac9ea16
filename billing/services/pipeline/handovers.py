"""Where a meter passes from one customer to the next: no water is billed to both, and a gap is reported."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from billing.metering.chain import steps_between
from billing.metering.units import UNIT_LABELS, plain
from billing.models import Bill, BillingException, Meter, MeterInstallation, Read, Utility
from billing.services.pipeline.drafting import Work
from billing.services.pipeline.holds import Hold, Kind, Status
from billing.services.pipeline.loading import ServiceData


class Edge(NamedTuple):
    """A service's first or last reading of a meter. `bill_end` is that of the draft that has it, if any."""

    day: date
    reading: Decimal
    billed: bool = True
    bill_end: date | None = None


@dataclass
class Handover:
    meter: Meter
    leaving: MeterInstallation
    arriving: MeterInstallation
    closed: Edge
    opened: Edge
    # Above zero a gap, below it an overlap.
    steps: Decimal

    @property
    def same_place(self) -> bool:
        old, new = self.leaving.service, self.arriving.service
        return old.address == new.address or (old.premises_id or 0) == new.premises_id

    @property
    def readings(self) -> list[str]:
        return [plain(self.closed.reading), plain(self.opened.reading)]

    def __str__(self) -> str:
        use = f"{plain(abs(self.steps) * self.meter.multiplier)} {UNIT_LABELS[self.meter.unit]}"
        return (
            f"Meter {self.meter.number} reads {plain(self.closed.reading)} for service "
            f"{self.leaving.service.number} on {self.closed.day}, and {plain(self.opened.reading)} "
            f"for service {self.arriving.service.number} on {self.opened.day}. "
            f"{'Nobody pays' if self.steps > 0 else 'Both would pay'} for the {use} between."
        )


def check_handovers(
    work: Sequence[Work], utility: Utility, *, replaced: Collection[int] = ()
) -> list[tuple[ServiceData, Hold]]:
    """Holds a bill that would overlap another customer's, and returns the gaps, which hold nothing.

    In a rebill, `replaced` has the ids of the bills that the drafts stand in for.
    """
    meter_ids = {
        span.register.meter_id
        for item in work
        for draft in item.drafts
        for span in draft.period.spans
        if span.register.end or not item.service.billed_through or span.opening.date == span.register.start
        if not (span.register.shared or span.register.deducted)
    }
    if not (chains := Chains(meter_ids, utility)):
        return []
    by_service = {item.service.id: item for item in work}
    while True:
        going = {key: item for key, item in by_service.items() if not (replaced and item.hold)}
        broken = [
            each for each in chains.breaks(going, replaced) if each.closed.bill_end or each.opened.bill_end
        ]
        if not (overlaps := [each for each in broken if each.steps < 0]):
            return [
                (by_service[gap.arriving.service_id].service, _notice(gap))
                for gap in broken
                if gap.opened.bill_end and not replaced
            ]
        for overlap in reversed(overlaps):
            _hold(overlap, by_service)


class Chains:
    """The bills on either side of each handover of some meters."""

    def __init__(self, meter_ids: Collection[int], utility: Utility) -> None:
        self._rollover_percent = utility.rollover_percent
        self._pairs = list(_successive_installations(meter_ids))
        self._bills: dict[int, list[Bill]] = defaultdict(list)
        self._starts: dict[tuple[int, int], set[date]] = defaultdict(set)
        if not self._pairs:
            return
        for placed in (placed for pair in self._pairs for placed in pair):
            self._starts[placed.service_id, placed.meter_id].add(placed.start)
        service_ids = {placed.service_id for pair in self._pairs for placed in pair}
        bills = Bill.objects.live().filter(service__among=service_ids).only("service", "snapshot")
        for bill in bills.order_by("start"):
            self._bills[bill.service_id].append(bill)
        last_reads = Read.objects.filter(
            meter__among={leaving.meter_id for leaving, _ in self._pairs},
            date__in={leaving.end for leaving, _ in self._pairs},
            superseded=False,
        )
        self._last_reads = {(read.meter_id, read.date): read.reading for read in last_reads}
        resets = BillingException.objects.filter(
            service__among=service_ids, kind=Kind.OVERLAP, status=Status.ACCEPTED
        )
        self._resets = [(reset.meter_id, reset.detail.get("readings")) for reset in resets]

    def __bool__(self) -> bool:
        return bool(self._pairs)

    def breaks(self, work: dict[int, Work], replaced: Collection[int] = ()) -> Iterator[Handover]:
        """As the bills will stand once the drafts in `work`, by service id, are issued."""
        for leaving, arriving in self._pairs:
            meter = leaving.meter
            closings = [each for _, each in self._edges(leaving, work, replaced)]
            openings = [each for each, _ in self._edges(arriving, work, replaced)]
            # A final bill that is still to come will close on the stored read.
            if leaving.end and (last := self._last_reads.get((meter.pk, leaving.end))) is not None:
                closings.append(Edge(leaving.end, last, billed=False))
            if closings and openings:
                closed = max(closings, key=lambda edge: edge.day)
                opened = min(openings, key=lambda edge: edge.day)
                steps = steps_between(closed.reading, opened.reading, meter.dials, self._rollover_percent)
                found = Handover(meter, leaving, arriving, closed, opened, steps)
                unfinished = steps > 0 and closed.day < (leaving.end or date.max)
                if steps and not unfinished and (meter.pk, found.readings) not in self._resets:
                    yield found

    def _edges(
        self, placed: MeterInstallation, work: dict[int, Work], replaced: Collection[int]
    ) -> Iterator[tuple[Edge, Edge]]:
        item = work.get(placed.service_id)
        issued = [bill for bill in self._bills[placed.service_id] if not (item and bill.pk in replaced)]
        sources = [(bill.snapshot, None) for bill in issued]
        drafted = [(draft.snapshot, draft.period.end) for draft in (item.drafts if item else ())]
        others = self._starts[placed.service_id, placed.meter_id]
        # A meter can come back to a service that it has served before.
        since = placed.start if placed.start > min(others) else date.min
        until = min((start for start in others if start > placed.start), default=date.max)
        for snapshot, bill_end in (*sources, *drafted):
            for read in snapshot["reads"]:
                start = date.fromisoformat(read["start"])
                if read["meter"] == placed.meter.number and since <= start < until:
                    opening = Edge(start, Decimal(read["opening"]), bill_end=bill_end)
                    closing = Edge(
                        date.fromisoformat(read["end"]), Decimal(read["closing"]), bill_end=bill_end
                    )
                    yield opening, closing


def services_sharing_meters(service_ids: Collection[int]) -> set[int]:
    """These services, and the others that their meters have served."""
    meters = MeterInstallation.objects.filter(service__among=service_ids).values("meter")
    return {
        *service_ids,
        *MeterInstallation.objects.filter(meter__in=meters).values_list("service", flat=True),
    }


def _successive_installations(
    meter_ids: Collection[int],
) -> Iterator[tuple[MeterInstallation, MeterInstallation]]:
    if not meter_ids:
        return
    removed = MeterInstallation.objects.filter(meter__among=meter_ids, end__isnull=False).values("meter")
    installations = MeterInstallation.objects.filter(meter__in=removed, role="own").select_related(
        "meter", "service"
    )
    used = (placed for placed in installations.order_by("meter", "start", "pk") if placed.start != placed.end)
    for leaving, arriving in pairwise(used):
        if leaving.meter_id == arriving.meter_id and leaving.service_id != arriving.service_id:
            yield leaving, arriving


def _hold(overlap: Handover, work: dict[int, Work]) -> None:
    """The newcomer's bill waits if it is being drafted; otherwise the final bill does."""
    placed, edge = (
        (overlap.arriving, overlap.opened) if overlap.opened.bill_end else (overlap.leaving, overlap.closed)
    )
    item = work[placed.service_id]
    item.drafts = [draft for draft in item.drafts if draft.period.end < (edge.bill_end or date.max)]
    item.hold = Hold(
        Kind.OVERLAP,
        edge.day,
        f"{overlap} Correct the wrong read, or rebill both customers together.",
        overlap.meter.pk,
        readings=overlap.readings,
        may_be_reset=not overlap.same_place,
        bill_end=str(edge.bill_end),
    )


def _notice(gap: Handover) -> Hold:
    return Hold(Kind.VACANT_USE, gap.opened.day, str(gap), gap.meter.pk)
