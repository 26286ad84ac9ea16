"""A clerk's figure in place of a service's average use for one season."""

from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db import transaction

from billing.errors import Refused
from billing.logins.models import User
from billing.metering.dates import add_months, spoken
from billing.metering.units import plain
from billing.models import Correction, Service
from billing.services.common import audit
from billing.services.common.locks import lock_billing_data, of_services
from billing.services.common.staleness import mark_stale
from billing.services.pipeline.averages import SAME_SEASON
from billing.services.pipeline.measures import season_of
from tariffs.catalog import published_versions
from tariffs.engine.measures import AVERAGES

DAY = timedelta(days=1)


class PastSeason(NamedTuple):
    start: date
    # The first day after it.
    end: date

    def __str__(self) -> str:
        return f"{spoken(self.start)} to {spoken(self.end - DAY)}"


def seasons_of(service: Service, today: date) -> list[PastSeason]:
    """List the last two seasons that its schedule averages, and the next. Empty if it averages none."""
    versions = published_versions().get(service.schedule_id, ())
    averaged = {
        season_of(item.params)
        for each in versions
        for item in each.inputs.values()
        if item.measure in AVERAGES
    }
    days = [add_months(today, months) for months in (12, 0, -12)]
    return sorted(
        {PastSeason(*season.latest_before(day)) for season in averaged for day in days}, reverse=True
    )


@transaction.atomic
def set_average(
    service: Service,
    season_end: date,
    gallons: Decimal | None,
    *,
    reason: str,
    today: date,
    actor: User | None,
) -> Correction | None:
    """Bill on so many gallons a month for that season, or with None on the measured average again."""
    reason = audit.require_reason(reason)
    season = next((each for each in seasons_of(service, today) if each.end == season_end), None)
    if not season:
        raise Refused("The service's schedule averages no such season.")
    if gallons is not None and gallons < 0:
        raise Refused("An average cannot be below zero.")
    lock_billing_data(of_services([service.pk]))
    stored = service.average_overrides.filter(
        season_end__range=(season_end - SAME_SEASON, season_end + SAME_SEASON)
    )
    if stored.values_list("gallons", flat=True).first() == gallons:
        return None
    ends = [season_end, *stored.values_list("season_end", flat=True)]
    stored.delete()
    description = f"Service {service.number} is billed on its measured average for {season}."
    if gallons is not None:
        service.average_overrides.create(
            season_end=season_end, gallons=gallons, reason=reason, recorded_by=actor
        )
        description = (
            f"Set service {service.number}'s average for {season} to {plain(gallons)} gallons a month."
        )
    audit.record("average.set", description, actor=actor, account_id=service.account_id, reason=reason)
    return mark_stale(
        {service.pk: min(ends) + DAY}, cause=Correction.Cause.TERMS, description=description, actor=actor
    )
