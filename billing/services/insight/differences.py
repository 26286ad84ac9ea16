"""Why one bill differs from another: the earlier is changed into the later one cause at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from fractions import Fraction
from typing import Any, NamedTuple

from billing.models import Bill
from billing.models.snapshots import Inputs, Snapshot
from billing.services.pipeline import discounts, pauses
from billing.services.pipeline.drafting import cents_for, price_snapshot
from billing.services.pipeline.explaining import versions_of
from tariffs.engine import Input, TariffError
from tariffs.engine.measures import DROUGHT, ZONE
from tariffs.guide.budgets import OWN_BUDGET, WATER_LOSS
from tariffs.reach import names_behind


class Changed(NamedTuple):
    """An input besides use that two bills do not share."""

    item: Input
    was: Any
    now: Any


class Difference(NamedTuple):
    """In cents. The four causes always add up to the whole difference."""

    use: int
    days: int
    rates: int
    other: int
    changed: list[Changed]


def explain_difference(old: Bill, new: Bill) -> Difference:
    whole = new.total_cents - old.total_cents
    if (old.schedule_id, old.usage_unit) != (new.schedule_id, new.usage_unit):
        return Difference(0, 0, 0, whole, [])
    old_version = versions_of(old)[-1]
    new_version = (
        old_version if old.snapshot["versions"] == new.snapshot["versions"] else versions_of(new)[-1]
    )
    version = replace(old_version, effective_from=date.min)
    before, after = old.snapshot["inputs"], new.snapshot["inputs"]
    inputs = {**version.inputs, **new_version.inputs}
    compared = [
        Changed(item, before.get(name, item.default), after.get(name, item.default))
        for name, item in inputs.items()
        if item.measure not in ("use", "use_by_month") and name != "cycle_months"
        # Rates that begin to price zones have not moved the customer.
        if item.measure != ZONE or name in version.inputs
    ]
    changed = [each for each in compared if each.was != each.now]

    def at_old_rates(start: date, days: int, given: Mapping[str, Any], use: Fraction) -> int | None:
        return cents_for([version], start, start + timedelta(days=days), given, use, old.usage_unit)

    stretched = {**before, **({"cycle_months": after["cycle_months"]} if "cycle_months" in after else {})}
    steps = [
        at_old_rates(old.start, old.days, before, Fraction(old.usage)),
        at_old_rates(old.start, new.days, stretched, Fraction(old.usage) * new.days / old.days),
        at_old_rates(old.start, new.days, stretched, Fraction(new.usage)),
        at_old_rates(new.start, new.days, after | _earlier_stages(changed), Fraction(new.usage)),
    ]
    known = [cents for cents in steps if cents is not None]
    if len(known) < len(steps):
        return Difference(0, 0, 0, whole, changed)
    as_was, new_length, new_use, new_terms = known
    use, days = new_use - new_length, new_length - as_was
    rates = 0
    if not old.snapshot["versions"] == new.snapshot["versions"] == [version.key]:
        rates = (as_was - _by_tariff(old)) + (_by_tariff(new) - drought_cents(new, changed) - new_terms)
    return Difference(use, days, rates, whole - use - days - rates, changed)


def drought_cents(bill: Bill, changed: Sequence[Changed]) -> int:
    """Return what a bill costs more than it would with the earlier bill's share of drought days."""
    if not (stages := _earlier_stages(changed)):
        return 0
    own = bill.snapshot.get("inputs_by_version", {})
    as_before: Snapshot = {
        **bill.snapshot,
        "inputs": bill.snapshot["inputs"] | stages,
        "inputs_by_version": {key: inputs | stages for key, inputs in own.items()},
        "discounts": [],
        "paused_days": 0,
    }
    try:
        return _by_tariff(bill) - price_snapshot(versions_of(bill), bill.start, bill.end, as_before).cents
    except TariffError:
        return 0


def has_outdoor_budget(bill: Bill) -> bool:
    """Say whether its tiers end at a budget that follows the month's water loss."""
    version = versions_of(bill)[-1]
    if WATER_LOSS not in version.inputs or OWN_BUDGET in bill.snapshot["inputs"]:
        return False
    billed = set(bill.lines.values_list("code", flat=True))
    charges = (each for each in version.definition["charges"] if each["code"] in billed)
    return any(WATER_LOSS in names_behind(version, each) for each in charges)


def discount_cents(bill: Bill) -> int:
    """What assistance took off it; zero or less."""
    return _cents_of(bill, discounts.KIND) if "discounts" in bill.snapshot else 0


def pause_cents(bill: Bill) -> int:
    """What a pause took off it; zero or less."""
    return _cents_of(bill, pauses.KIND) if "paused_days" in bill.snapshot else 0


def _earlier_stages(changed: Sequence[Changed]) -> Inputs:
    return {item.name: was or "0" for item, was, _ in changed if item.measure == DROUGHT}


def _cents_of(bill: Bill, kind: str) -> int:
    return sum(line.amount_cents for line in bill.lines.filter(kind=kind))


def _by_tariff(bill: Bill) -> int:
    return bill.total_cents - discount_cents(bill) - pause_cents(bill)
