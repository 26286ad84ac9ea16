"""Catches a wrong read before it is billed, by a run, a move or a rebill alike."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from fractions import Fraction
from statistics import median_high

from billing.metering.capacity import LEAST_GALLONS_A_DAY, MINUTES_A_DAY, most_gpm
from billing.metering.units import WATER, convert, rounded
from billing.models import BillingException, Utility
from billing.money import format_money
from billing.services.pipeline.drafting import Draft, Work
from billing.services.pipeline.holds import Hold, Kind, Status
from billing.services.pipeline.loading import NO_TOTAL, PastBill, ServiceData, load_history
from billing.services.pipeline.yardsticks import Yardstick, first_bill_yardsticks, meter_inches

USUAL_OF_BILLS = 6
USUAL = "the usual bill is"


def usual_cents(history: Sequence[PastBill]) -> int | None:
    totals = [bill.total_cents for bill in history[-USUAL_OF_BILLS:] if bill.total_cents != NO_TOTAL]
    return median_high(totals) if totals else None


def screen(work: Sequence[Work], utility: Utility) -> list[tuple[ServiceData, Hold]]:
    """Holds implausible bills, and returns the stuck meters, which hold nothing."""
    # Only a large bill, or one without use, can be odd.
    suspects = [item for item in work if any(_is_large(d, utility) or _is_idle(d) for d in item.drafts)]
    if not suspects:
        return []
    # Much water is judged by the meter's size alone, unless it costs much too.
    load_history(
        [i.service for i in suspects if any(_is_costly(d, utility) or _is_idle(d) for d in i.drafts)]
    )
    accepted = _Accepted([item.service for item in suspects])
    firsts = [
        item.drafts[0]
        for item in suspects
        if item.service.registers
        and _is_costly(item.drafts[0], utility)
        and usual_cents(item.service.history or ()) is None
    ]
    yardsticks = first_bill_yardsticks(firsts, work, utility)
    stuck = []
    for item in suspects:
        history = list(item.service.history or ())
        for at, draft in enumerate(item.drafts):
            usual = usual_cents(history)
            yardstick = yardsticks.get(item.service.id) if usual is None else Yardstick(usual, USUAL)
            if draft not in accepted and (hold := _too_high(draft, yardstick, utility) or _too_fast(draft)):
                item.hold = hold
                del item.drafts[at:]
                break
            history.append(draft.as_past())
            if _is_idle(draft) and _just_stuck(history, utility.stuck_periods):
                stuck.append((item.service, _stuck(draft, utility.stuck_periods)))
    return stuck


def screen_rebill(work: Sequence[Work], issued: Mapping[int, Sequence[PastBill]], utility: Utility) -> None:
    """Screens what a rebill adds to the `issued` bills, by service id. One hold covers all of a service's."""
    suspects = [i for i in work if not i.hold and any(_is_large(draft, utility) for draft in i.drafts)]
    if not suspects:
        return
    load_history([item.service for item in suspects])
    accepted = _Accepted([item.service for item in suspects])
    for item in suspects:
        bills = issued[item.service.id]
        earlier = [bill for bill in item.service.history or () if bill.end <= bills[0].start]
        holds = []
        for draft in item.drafts:
            begun = [bill for bill in bills if bill.start < draft.period.end]
            same_days = [bill for bill in begun if bill.end > draft.period.start]
            usual = usual_cents([*earlier, *(begun or bills[:1])]) or 0
            yardstick = Yardstick(max(usual, sum(bill.total_cents for bill in same_days)), USUAL)
            hold = _too_high(draft, yardstick, utility)
            if not hold and draft.usage > sum(bill.usage for bill in same_days):
                hold = _too_fast(draft)
            if hold and draft not in accepted:
                holds.append(hold)
        if holds:
            item.hold, *others = holds
            if others:
                item.hold.detail["totals"] = {h.day.isoformat(): h.detail["total_cents"] for h in holds}
                item.hold.message += f" Later bills are as doubtful: {len(others)}."


def _is_large(draft: Draft, utility: Utility) -> bool:
    return _is_costly(draft, utility) or draft.usage > LEAST_GALLONS_A_DAY


def _is_costly(draft: Draft, utility: Utility) -> bool:
    return draft.quote.cents >= utility.hold_dollars_above_usual * 100


def _is_idle(draft: Draft) -> bool:
    return not draft.usage and any(not (s.register.shared or s.register.deducted) for s in draft.period.spans)


class _Accepted:
    """The bills that staff have seen and let through. A water bill's use stands for its sewer bill."""

    def __init__(self, services: Sequence[ServiceData]) -> None:
        service_ids = {each.id for service in services for each in (service, service.leader) if each}
        seen = BillingException.objects.filter(service__among=service_ids, status=Status.ACCEPTED)
        self._amounts: dict[tuple[int, date], set[int]] = defaultdict(set)
        for service_id, day, detail in seen.values_list("service", "date", "detail"):
            for end, cents in detail.get("totals", {day.isoformat(): detail.get("total_cents")}).items():
                if cents is not None:
                    self._amounts[service_id, date.fromisoformat(end)].add(cents)

    def __contains__(self, draft: Draft) -> bool:
        service = draft.service
        end = draft.period.end
        if service.leader and service.registers and self._amounts[service.leader.id, end]:
            return True
        return draft.quote.cents in self._amounts[service.id, end]


def _too_high(draft: Draft, yardstick: Yardstick | None, utility: Utility) -> Hold | None:
    cents = draft.quote.cents
    if (
        yardstick is None
        or cents < yardstick.cents * utility.hold_times_usual
        or cents < yardstick.cents + utility.hold_dollars_above_usual * 100
    ):
        return None
    hold = _implausible(draft, f"{yardstick.source} {format_money(yardstick.cents)}")
    hold.detail["usual_cents"] = yardstick.cents
    return hold


def _too_fast(draft: Draft) -> Hold | None:
    """More than the meter could pass, running wide open day and night."""
    period = draft.period
    if period.channel != WATER or draft.usage <= LEAST_GALLONS_A_DAY:
        return None
    # The larger size, where a meter was exchanged for another within the period.
    sizes = [meter_inches(draft.service.own_terms_on(day)) for day in (period.start, period.end)]
    if not (inches := max(size or Fraction(0) for size in sizes)):
        return None
    for span in (span for span in period.spans if not span.register.deducted):
        minutes = (span.closing.date - span.opening.date).days * MINUTES_A_DAY
        gpm = convert(span.use, span.register.unit, WATER) / minutes
        if gpm > most_gpm(inches):
            return _implausible(
                draft,
                f"that is {rounded(gpm, 0):,} gallons a minute, day and night, "
                f"and a meter of its size passes about {most_gpm(inches):,} at most",
            )
    return None


def _just_stuck(history: Sequence[PastBill], count: int) -> bool:
    """Steady use and then none. A fire line, which is idle as a rule, does not match."""
    idle, before = history[-count:], history[-count - 3 : -count]
    return len(before) >= 2 and all(bill.usage for bill in before) and not any(bill.usage for bill in idle)


def _implausible(draft: Draft, doubt: str) -> Hold:
    period = draft.period
    cents = draft.quote.cents
    message = f"The bill for {period.start} to {period.end} would be {format_money(cents)}; {doubt}."
    meter_id = max(period.spans, key=lambda span: span.use).register.meter_id if period.spans else None
    return Hold(Kind.IMPLAUSIBLE, period.end, message, meter_id, total_cents=cents)


def _stuck(draft: Draft, count: int) -> Hold:
    register = draft.period.spans[-1].register
    message = f"Meter {register.number} has not moved in {count} periods, after steady use."
    return Hold(Kind.STUCK_METER, draft.period.end, message, register.meter_id)
