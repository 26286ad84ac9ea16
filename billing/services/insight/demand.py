"""Where a contract customer's demand stands against the level above which it costs more."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from fractions import Fraction

from django.db.models import Q
from django.utils import timezone

from billing.metering.contract_demand import DemandRule
from billing.metering.dates import Season
from billing.metering.units import convert, plain, rounded
from billing.models import Bill, Service
from billing.models.snapshots import Snapshot
from billing.services.common.mail import queue_mail
from billing.services.customers.terms import terms_on
from billing.services.insight.projection import Projection, project
from billing.services.meters.intervals import INTERVAL_MEASURES
from billing.services.pipeline.measures import season_of
from billing.services.pipeline.periods import versions_on
from tariffs.engine import Input, Version

CONTRACT, RATCHET, PEAK = "contract", "ratchet", "peak"
NEAR, OVER = "near", "over"
NEAR_SHARE = Fraction(9, 10)
# A customer near the limit hears of it this long before the on-peak season opens.
NOTICE = timedelta(days=14)


@dataclass
class Demand:
    kind: str
    unit: str
    # Where each bill's snapshot keeps its demand.
    name: str
    current: Fraction | None = None
    limit: Fraction | None = None
    holds_until: date | None = None
    can_cost: bool = True
    # The days of the year on which use can set it, if not all.
    season: Season | None = None

    @property
    def warning(self) -> str:
        if not (self.can_cost and self.current and self.limit):
            return ""
        return OVER if self.current > self.limit else NEAR if self.current >= self.limit * NEAR_SHARE else ""

    def of(self, bill: Bill) -> Fraction | None:
        kept = bill.snapshot.get("remembered", {}) if self.kind == RATCHET else bill.snapshot["inputs"]
        value = kept.get(self.name)
        return None if value is None else Fraction(value)


def demand_input(version: Version | None) -> Input | None:
    inputs = list(version.inputs.values()) if version else []
    ratchets = [item for item in inputs if item.measure == "highest_earlier"]
    return next(iter(ratchets or [item for item in inputs if item.measure in INTERVAL_MEASURES]), None)


def has_demand(service: Service) -> bool:
    return demand_input(versions_on(timezone.localdate()).get(service.schedule_id)) is not None


def demand_of(service: Service, projection: Projection | None, today: date) -> Demand | None:
    version = versions_on(today).get(service.schedule_id)
    if not version or not (item := demand_input(version)):
        return None
    nothing = Snapshot(inputs={}, versions=[], reads=[])
    so_far = projection.draft.snapshot if projection and projection.draft else nothing
    if item.measure == "highest_earlier":
        terms = terms_on(service, today)
        demand = Demand(RATCHET, item.unit, item.params["of"], season=_season_measured(version, terms))
        if so_far is not nothing:
            demand.current = Fraction(so_far["remembered"][demand.name])
        else:
            last = Bill.objects.live().filter(service=service).order_by("end").last()
            so_far = last.snapshot if last else nothing
        demand.limit = Fraction(so_far.get("inputs", {}).get(item.name, 0)) or None
        until = so_far.get("evidence", {}).get(item.name, {}).get("until")
        demand.holds_until = date.fromisoformat(until) if until else None
        # A controller's setting sits at the ratchet every month; only a recorded peak can move it.
        demand.can_cost = any(
            fact["kind"] in ("day", "interval") for fact in so_far.get("evidence", {}).values()
        )
        return demand
    if policy := version.policies.get("contract_demand"):
        rule = DemandRule.of(policy)
        limit = Fraction(terms_on(service, projection.start if projection else today).get(rule.term, 0))
        demand = Demand(CONTRACT, rule.unit, item.name, limit=limit or None, season=rule.season)
        demand.can_cost = rule.season.includes(today) or rule.season.includes(today + NOTICE)
        if projection:
            highest = max(use.quantity for use in projection.days.values() if use)
            demand.current = convert(highest, projection.channel, rule.unit)
        return demand
    value = so_far.get("inputs", {}).get(item.name)
    return Demand(PEAK, item.unit, item.name, current=None if value is None else Fraction(value))


def _season_measured(version: Version, terms: Mapping[str, object]) -> Season | None:
    peaks = (item for item in version.inputs.values() if item.measure in INTERVAL_MEASURES)
    seasons = {season_of(item.params) for item in peaks if item.applies(terms)}
    return seasons.pop() if len(seasons) == 1 and Season() not in seasons else None


def warn_of_demand(today: date) -> None:
    """One mail in a period on nearing the limit, and one on passing it."""
    schedules = [key for key, version in versions_on(today).items() if demand_input(version)]
    services = Service.objects.filter(Q(end=None) | Q(end__gt=today), schedule__in=schedules)
    for service in services.select_related("account"):
        projection = project(service, today)
        demand = demand_of(service, projection, today)
        if projection and demand and demand.warning and demand.current and demand.limit:
            context = {
                "address": service.address,
                "service_id": service.pk,
                "kind": demand.kind,
                "over": demand.warning == OVER,
                "current": plain(rounded(demand.current, 1)),
                "limit": plain(rounded(demand.limit, 1)),
                "unit": demand.unit,
            }
            key = f"demand:{service.pk}:{projection.start}:{demand.warning}"
            queue_mail(service.account, key=key, template="demand_warning", context=context)
