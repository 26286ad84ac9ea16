"""A service's use by bill, day and hour.

Tenants share a meter, so interval data is only ever reached through `Stay`: the days on which a
meter served this service.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from functools import cache
from typing import NamedTuple, TypeVar

from django.db.models import Q, QuerySet, Subquery
from django.utils import timezone

from billing.metering.dates import add_months, days_between
from billing.metering.demand import LONGEST_SHARED
from billing.metering.series import Interval, local_instant
from billing.metering.units import WATER, channel_of, convert
from billing.models import Bill, ImportedBill, IntervalDay, MeterInstallation, Service
from billing.services.common.bulk import streamed
from tariffs.prepared import prepared

Billed = Bill | ImportedBill
AnyBill = TypeVar("AnyBill", bound=Billed)

HOUR, DAY = 3600, timedelta(days=1)
# A value that spans more than this is no one day's use.
LONGEST_DAY = 26 * HOUR
RECENT = timedelta(days=100)


class Stay(NamedTuple):
    meter_id: int
    meter: str
    channel: str
    start: date
    end: date


class Use(NamedTuple):
    """In the channel's base unit. It is not `whole` when some of the time has no data."""

    quantity: Fraction
    whole: bool
    estimated: bool = False


def stays_of(service: Service) -> list[Stay]:
    return [
        Stay(meter_id, number, channel_of(unit), max(start, service.start), _earlier(end, service.end))
        for meter_id, number, unit, start, end in _own_meters(service.pk)
    ]


@prepared
def _own_meters(service_id: int) -> QuerySet[MeterInstallation, tuple[int, str, str, date, date | None]]:
    installed = MeterInstallation.objects.filter(service=service_id, role="own").order_by("start", "pk")
    return installed.values_list("meter", "meter__number", "meter__unit", "start", "end")


def channel_for(stays: Sequence[Stay]) -> str:
    return stays[-1].channel if stays else WATER


def stored_days(
    stays: Iterable[Stay], start: date = date.min, end: date = date.max, *, all_channels: bool = False
) -> QuerySet[IntervalDay]:
    wanted = Q(pk__in=[])
    for stay in stays:
        days = Q(meter=stay.meter_id, day__gte=max(start, stay.start), day__lt=min(end, stay.end))
        wanted |= days if all_channels else days & Q(channel=stay.channel)
    return IntervalDay.objects.filter(wanted)


def first_and_last_day(
    stays: Iterable[Stay], start: date = date.min, end: date = date.max
) -> tuple[date, date] | None:
    """Of `stored_days`; None if there are none."""
    days = [
        day
        for stay in stays
        for extremes in _extremes(stay.meter_id, stay.channel, max(start, stay.start), min(end, stay.end))
        for day in extremes
    ]
    return (min(days), max(days)) if days else None


def has_recent_days(service: Service, today: date) -> bool:
    """Whether its meter reports day by day, and has lately."""
    return first_and_last_day(stays_of(service), today - RECENT, today + DAY) is not None


@prepared
def _extremes(
    meter_id: int, channel: str, start: date, end: date
) -> QuerySet[IntervalDay, tuple[date, date]]:
    days = IntervalDay.objects.filter(meter=meter_id, channel=channel, day__gte=start, day__lt=end)
    last = Subquery(days.order_by("-day").values("day")[:1])
    return days.order_by("day").values_list("day", last)[:1]


def own_intervals(stays: Sequence[Stay], row: IntervalDay) -> list[Interval]:
    """A stored day's values, less any that runs on into the next tenant's time."""
    limit = _limit(stays, row)
    return [interval for interval in row.intervals() if interval.end <= limit]


def every_interval(stay: Stay) -> Iterator[tuple[IntervalDay, list[Interval]]]:
    for row in streamed(stored_days([stay], all_channels=True).order_by("channel", "day"), 200):
        yield row, own_intervals([stay], row)


def use_by_day(stays: Sequence[Stay], rows: Iterable[IntervalDay]) -> dict[date, Use]:
    """Days without data are left out. `rows` may hold other services' days too, which are ignored."""
    by_day = defaultdict(list)
    for row in rows:
        if row.until - row.origin <= 2 * LONGEST_DAY and row.seconds <= LONGEST_DAY and _limit(stays, row):
            by_day[row.day].append(row)
    found = {}
    for day, of_day in sorted(by_day.items()):
        length = _midnight(day + DAY) - _midnight(day)
        totals = [_total(stays, row) for row in of_day]
        meters = sum(stay.start <= day < stay.end for stay in stays)
        # Loggers' clocks drift, so a few minutes short is still a whole day.
        whole = len(of_day) == meters and all(seconds > length - HOUR // 4 for _, seconds in totals)
        found[day] = Use(
            sum((quantity for quantity, _ in totals), Fraction(0)),
            whole,
            any(row.estimates for row in of_day),
        )
    return found


def use_by_hour(stays: Sequence[Stay], day: date) -> dict[datetime, Use | None]:
    """Each of a day's 23 to 25 hours, keyed in UTC. Empty if the meters record nothing that fine."""
    first, last = _midnight(day), _midnight(day + DAY)
    quantities: dict[int, Fraction] = defaultdict(Fraction)
    covered: dict[int, int] = defaultdict(int)
    unsure: set[int] = set()
    for row in stored_days(stays, day - DAY, day + DAY):
        estimated = row.estimated_starts()
        for start, end, value in own_intervals(stays, row):
            if end - start > LONGEST_SHARED or end <= first:
                continue
            rate = convert(value, row.unit, row.channel) / (end - start)
            for hour in range(max(first, start - (start - first) % HOUR), min(end, last), HOUR):
                shared = min(end, hour + HOUR) - max(start, hour)
                quantities[hour] += rate * shared
                covered[hour] += shared
                if start in estimated:
                    unsure.add(hour)
    needed = HOUR * sum(stay.start <= day < stay.end for stay in stays)
    return {
        datetime.fromtimestamp(hour, UTC): Use(quantities[hour], covered[hour] >= needed, hour in unsure)
        if covered[hour]
        else None
        for hour in (range(first, last, HOUR) if covered else ())
    }


def day_totals(stays: Sequence[Stay], start: date, end: date) -> dict[date, Use | None]:
    found = use_by_day(stays, stored_days(stays, start, end))
    return {day: found.get(day) for day in days_between(start, end)}


def billed_use(service: Service, unit: str, most: int | None = None) -> list[Billed]:
    """Its bills in this unit, oldest first, an earlier system's among them."""
    own = _own_bills if most is None else _latest_own_bills(most)
    newest_first: list[Billed] = [*own(service.pk, unit), *_imported_bills(service.pk, unit)]
    return newest_first[:most][::-1]


def _newest_first(service_id: int, unit: str) -> QuerySet[Bill]:
    return Bill.objects.live().filter(service=service_id, usage_unit=unit).order_by("-end")


_own_bills = prepared(_newest_first)


@cache
def _latest_own_bills(most: int) -> prepared[[int, str], Bill]:
    """Prepare a query for each number, since a slice cannot be one of its arguments."""
    return prepared(lambda service_id, unit: _newest_first(service_id, unit)[:most])


@prepared
def _imported_bills(service_id: int, unit: str) -> QuerySet[ImportedBill]:
    return ImportedBill.objects.filter(service=service_id, usage_unit=unit).order_by("-end")


def year_before(bill: Billed, others: Iterable[AnyBill]) -> AnyBill | None:
    """The bill for the same time of the year before, if there is one."""
    target = add_months(bill.end, -12)
    near = [other for other in others if abs((other.end - target).days) <= min(max(bill.days // 2, 15), 31)]
    return min(near, key=lambda other: abs(other.end - target), default=None)


def _total(stays: Sequence[Stay], row: IntervalDay) -> tuple[Fraction, int]:
    if row.until <= _limit(stays, row):
        return Fraction(row.total), row.seconds
    own = own_intervals(stays, row)
    quantity = sum((convert(interval.quantity, row.unit, row.channel) for interval in own), Fraction(0))
    return quantity, sum(interval.end - interval.start for interval in own)


def _limit(stays: Sequence[Stay], row: IntervalDay) -> int:
    """The instant at which the row's meter stops being this service's; 0 if it is not on that day."""
    for stay in stays:
        if stay.meter_id == row.meter_id and stay.start <= row.day < stay.end:
            return row.until if stay.end == date.max else _midnight(stay.end)
    return 0


def _midnight(day: date) -> int:
    return local_instant(day, timezone.get_default_timezone())


def _earlier(one: date | None, other: date | None) -> date:
    return min(one or date.max, other or date.max)
