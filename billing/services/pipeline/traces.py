"""Loads the interval data of meters, for measuring demand."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, timedelta

from django.db.models import Min, Q

from billing.metering.dates import days_between
from billing.metering.demand import Trace
from billing.metering.periods import Period
from billing.metering.series import in_litres
from billing.models import IntervalDay
from billing.services.common.bulk import batches


class IntervalStore:
    def __init__(self, spans: Mapping[int, tuple[date, date]]) -> None:
        """Holds each meter's days from a start to an end."""
        self._days: dict[tuple[int, str, date], IntervalDay] = {}
        self._first: dict[tuple[int, str], date] = {}
        by_span = defaultdict(list)
        for meter_id, span in spans.items():
            by_span[span].append(meter_id)
        # SQLite limits how many conditions one query may have.
        for batch in batches(by_span.items(), 200):
            wanted = Q()
            for (start, end), meter_ids in batch:
                wanted |= Q(meter__among=meter_ids, day__gte=start - timedelta(days=1), day__lt=end)
            self._days |= {(d.meter_id, d.channel, d.day): d for d in IntervalDay.objects.filter(wanted)}
        if spans:
            firsts = IntervalDay.objects.filter(meter__among=spans).values_list("meter", "channel")
            self._first = {(meter, channel): day for meter, channel, day in firsts.annotate(Min("day"))}

    def records(self, period: Period, channel: str) -> bool:
        """Whether any of the period's meters had begun to record by its end."""
        firsts = (self._first.get((span.register.meter_id, channel)) for span in period.spans)
        return any(first and first < period.end for first in firsts)

    def traces(self, period: Period, channel: str) -> tuple[list[Trace], str]:
        """A trace for each meter of the period, and the unit that they share."""
        stored = []
        for span in period.spans:
            days = days_between(span.opening.date - timedelta(days=1), span.closing.date)
            keys = ((span.register.meter_id, channel, day) for day in days)
            stored.append([self._days[key] for key in keys if key in self._days])
        units = {day.unit for days in stored for day in days} or {channel}
        mixed = len(units) > 1
        traces = [
            Trace(
                span.register.number,
                span.opening.date,
                span.closing.date,
                [
                    i
                    for day in days
                    for i in (
                        in_litres(day.measured_intervals(), day.unit) if mixed else day.measured_intervals()
                    )
                ],
            )
            for span, days in zip(period.spans, stored, strict=True)
        ]
        return traces, "l" if mixed else units.pop()
