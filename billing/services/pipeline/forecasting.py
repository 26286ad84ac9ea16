"""What a year like the last should cost: today's rates, terms and discounts, without forgiven leaks."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from fractions import Fraction
from typing import Any, NamedTuple

from billing.metering.dates import add_months
from billing.metering.estimates import Stretch
from billing.metering.units import WATER, UnitMismatch
from billing.models import Bill, ImportedBill, Service
from billing.models.assistance import Enrollment
from billing.models.droughts import spells_of
from billing.services.ledger.level_amounts import PastCharge, last_year
from billing.services.pipeline.averages import load_adjustments, without_leaks
from billing.services.pipeline.discounts import discounts_on, enrollments_by_account, with_discounts
from billing.services.pipeline.drafting import with_use
from billing.services.pipeline.loading import ServiceData, load_services
from tariffs.catalog import published_versions
from tariffs.engine import TariffError, Version, price
from tariffs.engine.droughts import shares_between
from tariffs.engine.measures import AVERAGES, ZONE

# These measure what happened once, and should not happen again.
MISHAPS = ("arrears", "penalty")


class _Used(NamedTuple):
    quantity: Fraction
    channel: str
    # Empty for an earlier system's bill.
    inputs: Mapping[str, Any]


def year_at_todays_rates(service_ids: Collection[int], today: date) -> dict[int, list[PastCharge]]:
    """Price each service's last year again. A bill that today's tariff cannot price counts as it was."""
    history = last_year(service_ids, today)
    services = load_services(Service.objects.filter(pk__among=history))
    catalog = published_versions()
    enrollments = enrollments_by_account({service.account_id for service in services})
    load_adjustments(services)
    uses = _uses(history, today)
    droughts = {key: spells_of(key) for key in {service.schedule_id for service in services}}
    for service in services:
        in_force = [each for each in catalog.get(service.schedule_id, ()) if each.effective_from <= today]
        charges = history[service.id]
        latest = uses[service.id][charges[-1].end].inputs
        for at, charge in enumerate(charges if in_force else ()):
            used = uses[service.id][charge.end]
            normal = without_leaks(Stretch(charge.start, charge.end, used.quantity), service.leaks)
            used = used._replace(quantity=normal.use)
            try:
                inputs = _inputs(in_force[-1], service, today, used, latest)
                # Last year's drought is past. Only a stage that is set for next year's days counts.
                start = add_months(charge.start, 12)
                end = start + (charge.end - charge.start)
                inputs |= shares_between(in_force[-1], start, end, droughts[service.schedule_id])
                own = enrollments.get(service.account_id, ())
                charges[at] = _priced(charge, in_force[-1], inputs, used, service, own, today)
            except (TariffError, UnitMismatch):
                continue
    return history


def _uses(service_ids: Collection[int], today: date) -> dict[int, dict[date, _Used]]:
    """Load what each recent bill was for, by service and by the bill's end."""
    found: dict[int, dict[date, _Used]] = defaultdict(dict)
    recent = {"service__among": service_ids, "end__gt": add_months(today, -18)}
    for old in ImportedBill.objects.filter(**recent):
        found[old.service_id][old.end] = _Used(Fraction(old.usage), old.usage_unit, {})
    for bill in Bill.objects.live().filter(**recent):
        found[bill.service_id][bill.end] = _Used(
            Fraction(bill.usage), bill.usage_unit, bill.snapshot["inputs"]
        )
    return found


def _inputs(
    version: Version, service: ServiceData, today: date, used: _Used, latest: Mapping[str, Any]
) -> dict[str, Any]:
    terms = service.terms_on(today)
    inputs = dict(used.inputs)
    for name, item in version.inputs.items():
        if item.measure is None:
            inputs[name] = terms.get(name)
        elif item.measure == ZONE:
            inputs[name] = service.zone_key
        elif item.measure in MISHAPS:
            inputs[name] = 0
        elif item.measure in AVERAGES:
            inputs[name] = latest.get(name)
    given = {name: value for name, value in inputs.items() if value is not None}
    return with_use([version], given, used.quantity, used.channel)


def _priced(
    charge: PastCharge,
    version: Version,
    inputs: Mapping[str, Any],
    used: _Used,
    service: ServiceData,
    enrollments: Sequence[Enrollment],
    today: date,
) -> PastCharge:
    # In the same season, of a year in which this version is in force.
    start = add_months(charge.start, 12 * max(version.effective_from.year - charge.start.year + 1, 0))
    end = start + (charge.end - charge.start)
    quote = price([version], start, end, inputs, strict=False, explain=False)
    gallons = used.quantity if used.channel == WATER else None
    discounts = discounts_on(today, service, (end - start).days, gallons, enrollments)
    return charge._replace(cents=with_discounts(quote, discounts, start, end, "en").cents)
