"""Compares drafts with their service's usual bills, to catch a wrong read before it is billed."""

from collections.abc import Sequence
from statistics import median_high

from billing.models import Utility
from billing.money import format_money
from billing.services.pipeline.drafting import Draft, Work
from billing.services.pipeline.holds import Hold, Kind, accepted_exceptions
from billing.services.pipeline.loading import PastBill, ServiceData, load_history

USUAL_OF_BILLS = 6


def usual_cents(history: Sequence[PastBill]) -> int | None:
    return median_high(bill.total_cents for bill in history[-USUAL_OF_BILLS:]) if history else None


def screen(work: Sequence[Work], utility: Utility) -> list[tuple[ServiceData, Hold]]:
    """Holds implausible bills, and returns the stuck meters, which hold nothing."""
    margin = utility.hold_dollars_above_usual * 100
    # Only a bill above the margin, or one without use, can be odd; the others need no history.
    suspects = [item for item in work if any(d.quote.cents >= margin or not d.usage for d in item.drafts)]
    if not suspects:
        return []
    load_history([item.service for item in suspects])
    accepted = accepted_exceptions([item.service.id for item in suspects], Kind.IMPLAUSIBLE)
    stuck = []
    for item in suspects:
        history = list(item.service.history or ())
        for at, draft in enumerate(item.drafts):
            cents, usual = draft.quote.cents, usual_cents(history)
            passed = accepted.get((item.service.id, draft.period.end), {}).get("total_cents") == cents
            if (
                usual is not None
                and not passed
                and cents >= usual * utility.hold_times_usual
                and cents >= usual + margin
            ):
                item.hold = _implausible(draft, usual)
                del item.drafts[at:]
                break
            history.append(draft.as_past())
            if _just_stuck(history, utility.stuck_periods):
                stuck.append((item.service, _stuck(draft, utility.stuck_periods)))
    return stuck


def _just_stuck(history: Sequence[PastBill], count: int) -> bool:
    """Steady use and then none. A fire line, which is idle as a rule, does not match."""
    idle, before = history[-count:], history[-count - 3 : -count]
    return len(before) >= 2 and all(bill.usage for bill in before) and not any(bill.usage for bill in idle)


def _implausible(draft: Draft, usual: int) -> Hold:
    period, cents = draft.period, draft.quote.cents
    message = (
        f"The bill for {period.start} to {period.end} would be {format_money(cents)}; "
        f"the usual bill is {format_money(usual)}."
    )
    meter_id = max(period.spans, key=lambda span: span.use).register.meter_id
    return Hold(Kind.IMPLAUSIBLE, period.end, message, meter_id, total_cents=cents, usual_cents=usual)


def _stuck(draft: Draft, count: int) -> Hold:
    register = draft.period.spans[-1].register
    message = f"Meter {register.number} has not moved in {count} periods, after steady use."
    return Hold(Kind.STUCK_METER, draft.period.end, message, register.meter_id)
