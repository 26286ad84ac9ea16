"""What is likely a slip, although the version can be priced. Staff see these before they publish."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from statistics import median_high
from typing import NamedTuple

from tariffs.engine import TariffError, Version
from tariffs.engine.choices import smaller_inches
from tariffs.engine.errors import MissingInput
from tariffs.engine.measures import AVERAGES
from tariffs.engine.numbers import Exact, exact, money
from tariffs.figures import Figure, paired_figures
from tariffs.guide.other_charges import is_fee
from tariffs.input_fields import shown
from tariffs.naming import title_of
from tariffs.samples import HIGH, USUAL, months_of, sample_bill

# A month, for a home with every service.
MOST_CENTS = 600_00
# For the use between a usual and a high bill, where that costs anything.
LEAST_EXTRA_CENTS = 50
MOST_TIMES_BEFORE = 2
# A slipped decimal point makes a price ten times too large, less whatever it was meant to fall.
JUMP = 5
# A new price for water, against the sheet's others.
OUT_OF_LINE = 10
# Billing takes these from the service's place, and its cycle.
SETTLED_BY_PLACE = ("elevation_designator", "tax_percent", "cycle_months")


class _Size(NamedTuple):
    inches: Exact
    name: str
    price: Exact


def cautions(version: Version, before: Version | None) -> list[str]:
    """Both must be in force on any date."""
    return [
        *_absurd(version, before),
        *_unknowable(version, before),
        *_jumps(version, before),
        *_odd_sizes(version, before),
        *_odd_classes(version, before),
    ]


def _absurd(version: Version, before: Version | None) -> Iterator[str]:
    usual = _monthly_cents(version, USUAL, {})
    earlier = _monthly_cents(before, USUAL, {}) if before else None
    if usual is None:
        return
    said = f"A home that uses {USUAL:,} gallons a month would pay {_dollars(usual)} a month"
    extra = (_monthly_cents(version, HIGH, {}) or usual) - usual
    if earlier and earlier > 0:
        if not earlier < usual * MOST_TIMES_BEFORE or usual > earlier * MOST_TIMES_BEFORE:
            yield f"{said}, against {_dollars(earlier)} before."
    elif _is_for_large_customers(version):
        return
    elif usual > MOST_CENTS or usual < LEAST_EXTRA_CENTS:
        yield f"{said}. Check the decimal points, and whether a price is per gallon or per 1,000."
    elif extra < 0 or 0 < extra < LEAST_EXTRA_CENTS:
        yield f"{said}, and {_dollars(usual + extra)} for twice the water. Check the prices' unit."


def _jumps(version: Version, before: Version | None) -> Iterator[str]:
    pairs = [pair for pair in paired_figures(before, version) if pair.new]
    for_water = [pair.figure for pair in pairs if pair.figure.is_price_of_use]
    for old, new in pairs:
        assert new
        said = f"{new.group}: {new.label} would be {new.shown}"
        if old and old.unit == new.unit and _value(old):
            if not 1 / Exact(JUMP) < _value(new) / _value(old) < JUMP:
                yield f"{said}, against {old.shown} before. Check its decimal point."
        elif new in for_water:
            others = [_value(each) for each in for_water if each is not new and _value(each)]
            if others and _value(new) >= OUT_OF_LINE * median_high(others):
                usual = money(median_high(others))
                yield f"{said}, while other prices are about {usual}. Check its decimal point."


def _odd_sizes(version: Version, before: Version | None) -> Iterator[str]:
    """Sample bills try only the smallest meter, so each size's charge is set beside the next one's."""
    earlier = before.definition.get("tables", []) if before else []
    for table in version.definition.get("tables", ()):
        if table["keys"] != ["meter_size"] or table.get("unit") != "$" or table in earlier:
            continue
        rows = [
            _Size(size, row["key"][0], price)
            for row in table["rows"]
            if (size := smaller_inches(row["key"][0])) and (price := exact(row["value"]))
        ]
        for smaller, larger in pairwise(sorted(rows)):
            # A meter's capacity goes by the square of its width, and charges seldom rise faster than that.
            expected = smaller.price * (larger.inches / smaller.inches) ** 2
            if smaller.price >= JUMP * larger.price or larger.price >= JUMP * expected:
                yield (
                    f"{title_of(table)} would be {money(smaller.price)} for a {smaller.name}-inch meter and "
                    f"{money(larger.price)} for a {larger.name}-inch one. Check the decimal points."
                )


def _odd_classes(version: Version, before: Version | None) -> Iterator[str]:
    """A class is tried on its own charges, since trash or a fee for everyone would hide that it has none."""
    if not (classes := version.inputs.get("customer_class")) or len(classes.choices) < 2:
        return
    charges = (item for item in version.definition["charges"] if not is_fee(item["code"]))
    own = {item["code"] for item in charges if classes.name in item.get("when", "")}
    for choice in classes.choices:
        terms = {classes.name: choice}
        try:
            lines = sample_bill(version, HIGH, terms).lines
        except TariffError:
            continue
        usual = _monthly_cents(version, USUAL, terms) or 0
        is_new = not before or _monthly_cents(before, USUAL, terms) is None
        if not any(line.cents for line in lines if line.code in own or not own):
            yield f"The class {shown(classes, choice)} would pay nothing for its water."
        elif is_new and usual > MOST_CENTS and choice != classes.default:
            said = f"The class {shown(classes, choice)} would pay {_dollars(usual)} a month"
            yield f"{said} for {USUAL:,} gallons. Check the decimal points."


def _unknowable(version: Version, before: Version | None) -> Iterator[str]:
    try:
        sample_bill(version, USUAL, {}, is_new=True)
    except MissingInput as error:
        item = version.inputs.get(str(error).partition(":")[0])
        if item and item.measure in AVERAGES:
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


def _monthly_cents(version: Version, gallons: int, terms: Mapping[str, str]) -> int | None:
    try:
        return sample_bill(version, gallons, terms).cents // months_of(version)
    except TariffError:
        return None


def _dollars(cents: int) -> str:
    return money(Exact(cents, 100))


def _value(figure: Figure) -> Exact:
    return abs(exact(figure.text) or Exact(0))
