"""A service's dated terms: its meter size, class, contract demand and the like."""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

from django.db.models import QuerySet

from billing.errors import Refused
from billing.logins.models import User
from billing.models import Action, Correction, Service, ServiceTerms
from billing.services.common import audit
from billing.services.common.actions import describe, recorded
from billing.services.common.locks import lock_billing_data, of_services
from billing.services.common.staleness import mark_stale
from tariffs.catalog import published_versions
from tariffs.engine import Input, TariffError
from tariffs.engine.months import CYCLE_MONTHS
from tariffs.input_fields import shown
from tariffs.prepared import prepared

# Billing takes these from the zone, the jurisdiction and the contract.
SETTLED_ELSEWHERE = frozenset(
    {
        "elevation_designator",
        "tax_percent",
        "has_contract",
        "board_approved",
        "contract_years",
        "single_phase_motor_hp",
        "motor_approved",
    }
)


def term_inputs(schedule_id: int) -> dict[str, Input]:
    """The inputs that staff give for a service, over all of the schedule's published versions."""
    return {
        name: item
        for version in published_versions().get(schedule_id, ())
        for name, item in version.inputs.items()
        if item.measure is None and name not in SETTLED_ELSEWHERE
    }


def terms_on(service: Service, day: date) -> dict[str, Any]:
    in_force = _terms_in_force.first(service.pk, day)
    return dict(in_force.values) if in_force else {}


@prepared
def _terms_in_force(service_id: int, day: date) -> QuerySet[ServiceTerms]:
    begun = ServiceTerms.objects.filter(service=service_id, superseded=False, effective_from__lte=day)
    return begun.order_by("-effective_from")[:1]


def clean_terms(schedule_id: int, values: Mapping[str, Any], on: date) -> dict[str, Any]:
    """Checks each value against the version in force on that day, or the nearest that knows it."""
    versions = published_versions().get(schedule_id, [])
    begun = [version for version in versions if version.effective_from <= on]
    nearest_first = [*reversed(begun), *versions[len(begun) :]]
    cleaned: dict[str, Any] = {}
    for name, value in values.items():
        version = next(
            (v for v in nearest_first if name in v.inputs and v.inputs[name].measure is None), None
        )
        if version:
            try:
                cleaned.update({k: v for k, v in version.clean_terms({name: value}).items() if k == name})
            except TariffError as error:
                raise Refused(str(error)) from error
        elif name == "cycle_months" and str(value) in map(str, range(1, 13)):
            cleaned[name] = int(value)
        elif name == "cycle_months":
            raise Refused(f"cycle_months: {value} is not a number of months from 1 to 12.")
        else:
            raise Refused(f"{name} is not a term of this service's schedule.")
    return cleaned


@recorded(Action.Kind.TERMS)
def set_terms(
    service: Service,
    changes: Mapping[str, Any],
    *,
    effective_from: date,
    reason: str,
    actor: User | None = None,
) -> Correction | None:
    """Changes terms from a date until each one's next change. A value of None removes a term."""
    reason = audit.require_reason(reason)
    lock_billing_data(of_services([service.pk]))
    effective_from = max(effective_from, service.start)
    before = terms_on(service, effective_from)
    given = {name: value for name, value in changes.items() if value is not None}
    wanted = {
        **dict.fromkeys(changes),
        **clean_terms(service.schedule_id_on(effective_from), given, effective_from),
    }
    changed = {name: value for name, value in wanted.items() if value != before.get(name)}
    if not changed:
        return None
    _store(service, effective_from, before, changed, actor)
    carried = changed
    for later in list(
        service.terms.filter(superseded=False, effective_from__gt=effective_from).order_by("effective_from")
    ):
        carried = {
            name: value for name, value in carried.items() if later.values.get(name) == before.get(name)
        }
        if carried:
            _store(service, later.effective_from, later.values, carried, actor)
    inputs = {CYCLE_MONTHS.name: CYCLE_MONTHS, **term_inputs(service.schedule_id_on(effective_from))}
    summary = ", ".join(
        _change(inputs.get(name), name, before.get(name), value) for name, value in changed.items()
    )
    description = f"Terms of service {service.number} from {effective_from}: {summary}."
    describe(description, service.account_id)
    audit.record("terms.changed", description, actor=actor, account_id=service.account_id, reason=reason)
    return mark_stale(
        {service.pk: effective_from + timedelta(days=1)},
        cause=Correction.Cause.TERMS,
        description=description,
        actor=actor,
    )


def _change(item: Input | None, name: str, old: Any, new: Any) -> str:
    was, now = ("not given" if each is None else shown(item, each) if item else each for each in (old, new))
    return f"{item.label if item else name.replace('_', ' ')} from {was} to {now}"


def _store(
    service: Service, day: date, values: Mapping[str, Any], changes: Mapping[str, Any], actor: User | None
) -> None:
    service.terms.filter(effective_from=day, superseded=False).update(superseded=True)
    merged = {name: value for name, value in {**values, **changes}.items() if value is not None}
    ServiceTerms.objects.create(service=service, effective_from=day, values=merged, recorded_by=actor)
