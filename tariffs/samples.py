"""Bills for a home at low, usual and high use: what a version means in practice."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from tariffs.engine import Input, Quote, TariffError, Version, price
from tariffs.engine.choices import smaller_inches
from tariffs.engine.measures import AVERAGES, DROUGHT, ZONE, in_whole_steps
from tariffs.engine.months import PERIOD_WORDS, STANDARD_MONTH
from tariffs.engine.numbers import Exact, exact_text, shown
from tariffs.error_words import without_code_names
from tariffs.input_fields import label_of
from tariffs.input_fields import shown as shown_input
from tariffs.naming import unit_of
from tariffs.typed import GALLONS_IN

# In a month: gallons, or kWh.
LOW, USUAL, HIGH = 2000, 6000, 12000
# The nearest whole CCF, in gallons, so that a bill on a sheet in cubic feet can be checked by hand.
IN_WHOLE_CCF = tuple(748 * ccf for ccf in (3, 8, 16))
KWH_FOR_GALLONS = Exact(3, 20)
AMOUNTS = ("use", *AVERAGES)
CUBIC_FEET = {"ccf": "CCF", "cf": "cubic feet"}
MOST_OTHERS = 16
JANUARY, JULY = date(2001, 1, 1), date(2001, 7, 1)
PERIOD_MONTHS = {words: months for months, words in PERIOD_WORDS.items() if months > 1}
# For the inputs of OWRS water budgets, which have no defaults.
USUAL_TERMS = {"hhsize": "3", "irr_area": "2000", "et_amount": "3"}


class Row(NamedTuple):
    label: str
    # None where that bill cannot be priced.
    cents: list[int | None]
    is_total: bool = False


class Samples(NamedTuple):
    headings: list[str]
    rows: list[Row]
    assumed: str
    error: str = ""
    months: int = 1

    @property
    def total(self) -> Row | None:
        return next((row for row in self.rows if row.label == _("Total")), None)

    @property
    def own_rows(self) -> list[Row]:
        """Return the home's lines, down to its total."""
        return self.rows[: self.rows.index(self.total) + 1] if self.total else []

    @property
    def others(self) -> list[Row]:
        """Return the totals of other classes, seasons, zones and drought stages."""
        return self.rows[len(self.own_rows) :]


def months_of(version: Version) -> int:
    item = version.inputs.get("cycle_months")
    if item and item.default:
        return int(item.default)
    units = {charge.get("unit") for charge in version.definition["charges"]}
    return next((months for unit, months in PERIOD_MONTHS.items() if unit in units), 1)


def usual_terms(version: Version) -> dict[str, Any]:
    """For what has no default: a home with the smallest meter, and else the first worked example's."""
    example = version.definition.get("examples", [{}])[0].get("inputs", {})
    terms = {}
    for name, item in version.inputs.items():
        if item.required and item.measure not in AMOUNTS:
            terms[name] = _usual_choice(item) or example.get(name) or USUAL_TERMS.get(name, "1")
    return terms


def sample_bill(
    version: Version,
    gallons: int,
    terms: Mapping[str, Any],
    *,
    start: date = JANUARY,
    is_new: bool = False,
    months: int = 0,
) -> Quote:
    """With `is_new`, the customer has no history to average. The version must be in force on any date."""
    months = months or months_of(version)
    inputs = {**usual_terms(version), **terms}
    for name, item in version.inputs.items():
        if item.measure == "use" or (item.measure in AMOUNTS and not is_new):
            unit = item.params["unit"]
            monthly = gallons / GALLONS_IN[unit] if unit in GALLONS_IN else gallons * KWH_FOR_GALLONS
            amount = monthly * (1 if item.measure == "average_use" else months)
            inputs[name] = exact_text(in_whole_steps(amount, item.params))
    return price([version], start, start + timedelta(days=STANDARD_MONTH * months), inputs, strict=False)


def samples_of(
    version: Version, months: int = 0, start: date = JANUARY, like: Version | None = None
) -> Samples:
    """Price a home at three uses. With `like`, they are that version's, so that the two compare."""
    months = months or months_of(version)
    is_metered = any(
        item.measure in AMOUNTS and name in version.priced_on for name, item in version.inputs.items()
    )
    unit = _unit_of_use(like or version)
    uses = _uses_of(like or version) if is_metered else (USUAL,)
    headings = [_heading(unit, use * months) for use in uses] if is_metered else [_("A home")]
    terms = usual_terms(version)
    if (classes := version.inputs.get("customer_class")) and classes.default:
        terms = {classes.name: classes.default, **terms}
    assumed = ", ".join(_term(version, name, value) for name, value in terms.items())
    try:
        bills = [sample_bill(version, use, {}, start=start, months=months) for use in uses]
    except TariffError as error:
        return Samples(headings, [], assumed, without_code_names(str(error), [version]))
    total = Row(_("Total"), [bill.cents for bill in bills], True)
    others = []
    for label, changed, day in _other_customers(version, terms):
        row = Row(label, [_cents(version, use, changed, day, months) for use in uses])
        if row.cents != total.cents or "customer_class" in changed:
            others.append(row)
    return Samples(headings, [*_lines(bills), total, *others], assumed, months=months)


def totals_of(version: Version, terms: Mapping[str, Any], like: Version) -> list[int | None]:
    """Price a customer with these terms at the uses, and for the months, of another version's samples."""
    return [_cents(version, use, terms, JANUARY, months_of(like)) for use in _uses_of(like)]


def _uses_of(version: Version) -> Sequence[int]:
    return IN_WHOLE_CCF if _unit_of_use(version) in CUBIC_FEET else (LOW, USUAL, HIGH)


def _term(version: Version, name: str, value: Any) -> str:
    return f"{label_of(version.inputs[name])}: {shown_input(version.inputs[name], value)}"


def _unit_of_use(version: Version) -> str:
    return next((item.params["unit"] for item in version.inputs.values() if item.measure in AMOUNTS), "")


def _usual_choice(item: Input) -> str | None:
    if item.kind == "boolean":
        return "false"
    sizes = {choice: size for choice in item.choices if (size := smaller_inches(choice))}
    return min(sizes, key=sizes.__getitem__) if sizes else next(iter(item.choices), None)


def _heading(unit: str, gallons: int) -> str:
    if unit == "kWh":
        return f"{shown(gallons * KWH_FOR_GALLONS)} kWh"
    in_gallons = _("%(count)s gallons") % {"count": f"{gallons:,}"}
    if unit not in CUBIC_FEET:
        return in_gallons
    return f"{shown(gallons / GALLONS_IN[unit])} {unit_of({'unit': CUBIC_FEET[unit]})} ({in_gallons})"


def _lines(bills: list[Quote]) -> Iterator[Row]:
    """Water and sewer are each added up where they have several lines beside others."""
    sums = [Counter[tuple[str, str]]() for _bill in bills]
    for bill, own in zip(bills, sums, strict=True):
        for line in bill.lines:
            own[line.code.partition("_")[0], line.label] += line.cents
    keys = list(dict.fromkeys(key for own in reversed(sums) for key in own))
    subtotals = {"water": _("Water in all"), "sewer": _("Sewer in all")}
    for kind in dict.fromkeys(kind for kind, _label in keys):
        of_kind = [key for key in keys if key[0] == kind]
        yield from (
            Row(key[1], [own[key] for own in sums]) for key in of_kind if any(own[key] for own in sums)
        )
        if (
            kind in subtotals
            and 1 < len(of_kind) < len(keys)
            and f"{kind}_base" in "".join(line.code for line in bills[0].lines)
        ):
            yield Row(subtotals[kind], [sum(own[key] for key in of_kind) for own in sums], True)


def _other_customers(
    version: Version, usual: Mapping[str, Any]
) -> Iterator[tuple[str, dict[str, Any], date]]:
    yield _("In July"), {}, JULY
    if outside := version.inputs.get("outside_town"):
        yield label_of(outside), {outside.name: True}, JANUARY
    if classes := version.inputs.get("customer_class"):
        for choice in classes.choices[:MOST_OTHERS]:
            if choice != usual.get(classes.name):
                size = _size_for(version, {classes.name: choice})
                label = ", ".join(
                    [shown_input(classes, choice), *(_term(version, *each) for each in size.items())]
                )
                yield label, {classes.name: choice, **size}, JANUARY
    for name, item in version.inputs.items():
        if item.measure == DROUGHT:
            yield label_of(item), {name: 1}, JANUARY
        for zone in item.choices[:MOST_OTHERS] if item.measure == ZONE else ():
            yield shown_input(item, zone), {name: zone}, JANUARY


def _size_for(version: Version, terms: Mapping[str, Any]) -> dict[str, str]:
    """Find a meter size for a class that has no price for the usual one, as fire lines often do not."""
    sizes = version.inputs["meter_size"].choices if "meter_size" in version.inputs else ()
    tried = ({}, *({"meter_size": size} for size in sizes))
    return next(
        (each for each in tried if _cents(version, USUAL, {**terms, **each}, JANUARY, 0) is not None), {}
    )


def _cents(version: Version, gallons: int, terms: Mapping[str, Any], start: date, months: int) -> int | None:
    try:
        return sample_bill(version, gallons, terms, start=start, months=months).cents
    except TariffError:
        return None
