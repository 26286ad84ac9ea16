"""Adjusts a season's average use: forgiven leaks are left out, and staff can give their own figure."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from fractions import Fraction
from typing import TypeVar

from billing.logins.models import User
from billing.metering.estimates import Stretch
from billing.models import Bill, Correction, StaleMark
from billing.models.contracts import AverageOverride
from billing.models.plans import LeakAdjustment
from billing.services.pipeline.loading import Leak, ServiceData

AVERAGE_EVIDENCE = ("average", "mean")
SAME_SEASON = timedelta(days=92)
Value = TypeVar("Value")


def load_adjustments(services: Sequence[ServiceData]) -> None:
    """Give each service any averages that staff set, and the leaks forgiven on its bills or its leader's."""
    if not services:
        return
    sources = {each.id: {each.id, each.leader.id if each.leader else each.id} for each in services}
    leaks = defaultdict(list)
    for leak in LeakAdjustment.objects.filter(
        service__among=set().union(*sources.values()), superseded=False
    ):
        leaks[leak.service_id].append(Leak(leak.start, leak.end, Fraction(leak.working["usual_a_day"])))
    given: dict[int, dict[date, Fraction]] = defaultdict(dict)
    for override in AverageOverride.objects.filter(service__among=sources):
        given[override.service_id][override.season_end] = Fraction(override.gallons)
    for service in services:
        service.leaks = [leak for source in sources[service.id] for leak in leaks[source]]
        service.given_averages = given.get(service.id)


def given_average(service: ServiceData, season_end: date) -> Fraction | None:
    """Return the figure that staff set for a season. It holds if new rates move that season's last day."""
    return of_same_season(service.given_averages or {}, season_end)


def of_same_season(given: Mapping[date, Value], season_end: date) -> Value | None:
    """Return the value for the season that ends nearest this day, unless that is another season."""
    nearest = min(given, key=lambda end: abs(end - season_end), default=None)
    return given[nearest] if nearest and abs(nearest - season_end) <= SAME_SEASON else None


def without_leaks(bill: Stretch, leaks: Sequence[Leak]) -> Stretch:
    """Bring a bill that had a forgiven leak down to the usual use."""
    start, end, used = bill
    usual = (leak.usual_a_day * (end - start).days for leak in leaks if leak.start < end and start < leak.end)
    return Stretch(start, end, min([used, *usual]))


def mark_averages_stale(leaky: Bill, actor: User | None) -> None:
    """Mark the bills at the same place whose average took in this one. Hold the account's lock."""
    service = leaky.service
    later = Bill.objects.live().filter(
        service__account=service.account_id, service__premises=service.premises_id, end__gt=leaky.end
    )
    stale: dict[int, date] = {}
    for service_id, end, evidence in later.order_by("end").values_list(
        "service", "end", "snapshot__evidence"
    ):
        seasons = [item for item in (evidence or {}).values() if item["kind"] in AVERAGE_EVIDENCE]
        if any(each["start"] < str(leaky.end) and str(leaky.start) < each["end"] for each in seasons):
            stale.setdefault(service_id, end)
    if stale:
        description = f"The leak on bill {leaky.number} was forgiven, so it leaves the average use."
        correction = Correction.objects.create(
            cause=Correction.Cause.TERMS, description=description, recorded_by=actor
        )
        StaleMark.objects.bulk_create(
            StaleMark(correction=correction, service_id=key, since=end) for key, end in stale.items()
        )
