"""Signs of a leak in hourly flow, or in bills where there is none. Flows are gallons an hour."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from statistics import median_low
from typing import NamedTuple

CONTINUOUS, NIGHT, HIGH_BILL = "continuous", "night", "high_bill"
ZERO = Decimal(0)

# Flow that never falls below a level for so many hours: a smaller one must last longer.
STEADY_FLOWS = ((Decimal(1), 24), (Decimal("0.5"), 72))
NIGHT_HOURS = 6
QUIET_HOURS = 3
RAISED_NIGHTS = 3
NIGHT_RISE = Decimal("0.75")
NIGHT_TIMES = Decimal("1.5")
CALM_NIGHTS = 3
USUAL_NIGHTS = 28
FEWEST_USUAL_NIGHTS = 7
# Premises that use this much a day on top of their lowest flow have someone drawing water at any hour.
BUSY_GALLONS_A_DAY = 1500
WORSE_TIMES, WORSE_BY = 3, 5

# A flow of this size is a burst pipe, which cannot wait for the morning.
BURST_FLOW = 60

RECENT_DAYS = 6
HISTORY_DAYS = 42

BILL_TIMES = 2
BILL_GALLONS_A_DAY = 100


@dataclass(frozen=True, slots=True)
class Day:
    """The flow in each hour since local midnight, None where unknown, and the night's lowest."""

    date: date
    hours: Sequence[Decimal | None]
    night: Decimal | None


class Leak(NamedTuple):
    """`flow` is what runs above `usual`."""

    kind: str
    since: date
    flow: Decimal
    usual: Decimal = ZERO


class BilledUse(NamedTuple):
    start: date
    end: date
    gallons: Decimal

    @property
    def daily(self) -> Decimal:
        return self.gallons / (self.end - self.start).days


def summarise(day: date, origin: int, meters: Iterable[Iterable[tuple[int, int, Decimal]]]) -> Day:
    """Adds up meters' intervals (start, end, gallons). `origin` is midnight, in the same seconds."""
    flows = [_hourly(intervals, origin) for intervals in meters]
    hours = [
        sum((flow[hour] for flow in flows), ZERO) if all(hour in flow for flow in flows) else None
        for hour in range(max((max(flow, default=-1) for flow in flows), default=-1) + 1)
    ]
    # Several hours together, so that a register that steps in whole cubic feet still shows a trickle.
    night = [flow for flow in hours[:NIGHT_HOURS] if flow is not None]
    spells = [sum(night[at : at + QUIET_HOURS], ZERO) for at in range(len(night) - QUIET_HOURS + 1)]
    return Day(day, hours, min(spells) / QUIET_HOURS if spells else None)


def could_be_leaking(days: Sequence[Day]) -> bool:
    """From the last RECENT_DAYS alone, so that few services need their history loaded."""
    nights = _nights(days)
    return bool(nights) and nights[-1][1] >= min(NIGHT_RISE, *(level for level, _ in STEADY_FLOWS))


def find_leak(days: Sequence[Day]) -> Leak | None:
    """A leak that is still running on the last of the days, which come oldest first."""
    if not could_be_leaking(days):
        return None
    steady = _continuous_flow(days)
    if steady and steady.since > days[0].date:
        usual = _usual_night([day for day in days if day.date < steady.since])
        if usual is not None and usual >= steady.flow:
            steady = None  # Nights were no quieter before.
    if steady and not _is_busy(days):
        return steady
    return _raised_nights(days)


def follow_leak(leak: Leak, days: Sequence[Day]) -> Leak | None:
    """The leak as it now stands, or None once it has stopped.

    It is held against the level before it began, or a long leak would become the usual.
    """
    recent = [max(ZERO, flow - leak.usual) for day, flow in _nights(days) if day > leak.since][-CALM_NIGHTS:]
    if len(recent) < CALM_NIGHTS:
        return leak
    if max(recent) < max(leak.flow / 4, NIGHT_RISE / 3):
        return None
    if min(recent) >= max(leak.flow * WORSE_TIMES, leak.flow + WORSE_BY):
        # A burst on top of a drip is news, so it starts an episode of its own.
        return leak._replace(since=_nights(days)[-CALM_NIGHTS][0], flow=min(recent))
    return leak


def latest_flow(leak: Leak, days: Sequence[Day]) -> Decimal:
    """What to tell the customer: the first figure, until the last nights agree on another."""
    recent = [flow - leak.usual for day, flow in _nights(days) if day > leak.since][-CALM_NIGHTS:]
    return min(recent) if len(recent) == CALM_NIGHTS and min(recent) >= leak.flow / 4 else leak.flow


def stopped_on(leak: Leak, days: Sequence[Day]) -> date:
    """Return the day on which a leak that has stopped was last seen: the eve of its calm nights."""
    calm = [day for day, _ in _nights(days)][-CALM_NIGHTS:]
    return max(calm[0] - timedelta(days=1), leak.since)


def above(days: Sequence[Day], steady: Decimal) -> list[Day]:
    """Take a flow that is normal here out of every hour."""

    def less(flow: Decimal | None) -> Decimal | None:
        return None if flow is None else max(flow - steady, ZERO)

    return [Day(day.date, list(map(less, day.hours)), less(day.night)) for day in days]


def unusual_bill(bills: Sequence[BilledUse]) -> Leak | None:
    """Whether the last bill stands far above both the bills before it and the same time last year."""
    if len(bills) < 3:
        return None
    *earlier, latest = bills
    year_ago = latest.start - timedelta(days=365), latest.end - timedelta(days=365)
    same_season = [bill.daily for bill in earlier if bill.start < year_ago[1] and year_ago[0] < bill.end]
    recent = sorted(bill.daily for bill in earlier[-3:])
    usual = max([recent[len(recent) // 2], *same_season])
    if latest.daily < max(usual * BILL_TIMES, usual + BILL_GALLONS_A_DAY):
        return None
    return Leak(HIGH_BILL, latest.start, (latest.daily - usual) / 24, usual / 24)


def still_high(leak: Leak, bill: BilledUse) -> bool:
    return bill.daily / 24 - leak.usual >= leak.flow / 2


def _hourly(intervals: Iterable[tuple[int, int, Decimal]], origin: int) -> dict[int, Decimal]:
    """An interval counts in the hour of its middle. A long one hides its quiet hours, so it is left out."""
    gallons: dict[int, Decimal] = defaultdict(Decimal)
    seconds: dict[int, int] = defaultdict(int)
    for start, end, quantity in intervals:
        if end - start <= 5400:
            hour = ((start + end) // 2 - origin) // 3600
            gallons[hour] += quantity
            seconds[hour] += end - start
    return {hour: gallons[hour] * 3600 / covered for hour, covered in seconds.items() if covered >= 2700}


def _nights(days: Sequence[Day]) -> list[tuple[date, Decimal]]:
    return [(day.date, day.night) for day in days if day.night is not None]


def _usual_night(days: Sequence[Day]) -> Decimal | None:
    flows = [flow for _, flow in _nights(days)][-USUAL_NIGHTS:]
    return median_low(flows) if len(flows) >= FEWEST_USUAL_NIGHTS else None


def _continuous_flow(days: Sequence[Day]) -> Leak | None:
    known = [(day.date, flow) for day in days for flow in day.hours if flow is not None]
    for level, hours in STEADY_FLOWS:
        first = len(known)
        while first and known[first - 1][1] >= level:
            first -= 1
        if len(known) - first >= hours:
            return Leak(CONTINUOUS, known[first][0], min(flow for _, flow in known[-hours:]))
    return None


def _is_busy(days: Sequence[Day]) -> bool:
    """Judged on its quieter days, so that neither watering nor a new leak makes a home look busy."""
    known = ([flow for flow in day.hours if flow is not None] for day in days)
    daily = sorted((sum(flows, ZERO) / len(flows) - min(flows)) * 24 for flows in known if len(flows) >= 12)
    return bool(daily) and daily[len(daily) // 4] >= BUSY_GALLONS_A_DAY


def _raised_nights(days: Sequence[Day]) -> Leak | None:
    nights = _nights(days)
    earlier = sorted(flow for _, flow in nights[:-RAISED_NIGHTS][-USUAL_NIGHTS:])
    if len(earlier) < FEWEST_USUAL_NIGHTS:
        return None
    usual = median_low(earlier)
    raised = max(usual + NIGHT_RISE, usual * NIGHT_TIMES)
    first = len(nights)
    while first and nights[first - 1][1] >= raised:
        first -= 1
    if len(nights) - first < RAISED_NIGHTS:
        return None
    return Leak(NIGHT, nights[first][0], min(flow for _, flow in nights[-RAISED_NIGHTS:]) - usual, usual)
