"""What is likely a slip, although the version can be priced. Staff see these before they publish."""

from collections.abc import Iterator

from tariffs.engine import TariffError, Version
from tariffs.engine.errors import MissingInput
from tariffs.engine.numbers import Exact, money
from tariffs.samples import HIGH, USUAL, months_of, sample_bill

# A month, for a home with every service.
MOST_CENTS = 600_00
# For the use between a usual and a high bill, where that costs anything.
LEAST_EXTRA_CENTS = 50
MOST_TIMES_BEFORE = 2
# Billing takes these from the service's place, and its cycle.
SETTLED_BY_PLACE = ("elevation_designator", "tax_percent", "cycle_months")


def cautions(version: Version, before: Version | None) -> list[str]:
    """Both must be in force on any date."""
    return [*_absurd(version, before), *_unknowable(version, before)]


def _absurd(version: Version, before: Version | None) -> Iterator[str]:
    usual = _monthly_cents(version, USUAL)
    earlier = _monthly_cents(before, USUAL) if before else None
    if usual is None:
        return
    said = f"A home that uses {USUAL:,} gallons a month would pay {_dollars(usual)} a month"
    extra = (_monthly_cents(version, HIGH) or usual) - usual
    if earlier and earlier > 0:
        if not earlier < usual * MOST_TIMES_BEFORE or usual > earlier * MOST_TIMES_BEFORE:
            yield f"{said}, against {_dollars(earlier)} before."
    elif _is_for_large_customers(version):
        return
    elif usual > MOST_CENTS or usual < LEAST_EXTRA_CENTS:
        yield f"{said}. Check the decimal points, and whether a price is per gallon or per 1,000."
    elif extra < 0 or 0 < extra < LEAST_EXTRA_CENTS:
        yield f"{said}, and {_dollars(usual + extra)} for twice the water. Check the prices' unit."


def _unknowable(version: Version, before: Version | None) -> Iterator[str]:
    try:
        sample_bill(version, USUAL, {}, is_new=True)
    except MissingInput as error:
        item = version.inputs.get(str(error).partition(":")[0])
        if item and item.measure in ("average_use", "mean_use"):
            yield f"A new customer has no “{item.label}” yet, so their bill would be held. Give a default."
    except TariffError:
        pass
    for name, item in version.inputs.items():
        is_new = before and not (name in before.inputs and before.inputs[name].required)
        if is_new and item.required and not item.measure and name not in SETTLED_BY_PLACE:
            yield f"“{item.label}” is now needed. Bills will be held for customers who lack it."


def _is_for_large_customers(version: Version) -> bool:
    demands = any(item.measure in ("peak_rate", "peak_day") for item in version.inputs.values())
    return demands or bool(version.requirements)


def _monthly_cents(version: Version, gallons: int) -> int | None:
    try:
        return sample_bill(version, gallons, {}).cents // months_of(version)
    except TariffError:
        return None


def _dollars(cents: int) -> str:
    return money(Exact(cents, 100))
