"""What is missing or at odds among the answers, said at the question that it concerns."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from tariffs.engine.choices import loosely
from tariffs.guide.answers import INDOOR, Answers, Entered
from tariffs.guide.areas import areas_of
from tariffs.guide.budgets import is_budget_limit
from tariffs.guide.winter import days_in, first_month, last_month

ADD_A_TIER = "Add a tier for use above this, or leave the limit empty."


class Mistake(NamedTuple):
    question: str
    message: str


def mistakes_in(answers: Answers) -> Iterator[Mistake]:
    if answers["summer_from"] and not answers["summer_to"]:
        yield Mistake("summer_to", "Give summer's last month.")
    classes = answers.rows("c")
    yield from _own_names(classes if len(classes) > 1 else [], "class")
    yield from _own_names(answers.rows("zone"), "zone")
    yield from _own_names(answers.rows("stage"), "stage")
    for each in classes:
        if len(classes) > 1 and not any(is_billed(each.part(service)) for service in ("water", "sewer")):
            yield Mistake(f"{each.prefix}name", "Give this class a price, even $0, or remove it.")
        for service in ("water", "sewer"):
            yield from _metered(each.part(service), has_summer=bool(answers["summer_from"]))
            yield from _by_area(each.part(service), answers)
        yield from _budget(each, answers.part("budget"))
        sewer = each.part("sewer")
        if sewer["basis"] == "bill" and not (sewer["share"] and is_billed(each.part("water"))):
            yield Mistake(
                f"{sewer.prefix}share", "Give sewer's share, and the water rates that it is a share of."
            )
        if sewer["basis"] in ("winter", "lower") and not sewer.rows("tier"):
            yield Mistake(
                f"{sewer.prefix}tier1.price", "Give the price that the winter average is billed at."
            )
    yield from _winter(answers.part("winter"))
    for rows, figure in (("flat", "price"), ("fee", "amount"), ("stage", "amount")):
        for row in answers.rows(rows):
            yield from _needed(row, "name", figure)
    storm = answers.part("storm")
    yield from _stormwater(storm)
    outside = answers.part("outside")
    if outside["amount"] and not outside["kind"] and not 1 <= Decimal(outside["amount"]) <= 10:
        yield Mistake("outside.amount", "Give 1 to 10 times, such as 1.5, or choose percent or dollars.")
    metered = {service for each in classes for service in ("water", "sewer") if is_billed(each.part(service))}
    parts = {"": {"water"}, "sewer": {"sewer"}, "both": {"water", "sewer"}}.get(outside["parts"])
    if outside["amount"] and outside["kind"] != "$" and parts and not parts & metered:
        yield Mistake("outside.parts", "The sheet has no such charges. Choose what it applies to.")
    for row in answers.rows("fee"):
        if row["kind"] == "water" and "water" not in metered:
            yield Mistake(f"{row.prefix}kind", "The sheet has no water charges.")
    for row in answers.rows("stage"):
        if row["kind"] != "$" and not any(each.rows("water.tier") for each in classes):
            yield Mistake(f"{row.prefix}kind", "The sheet has no prices for water used.")
        if row["kind"] and row["above"]:
            yield Mistake(f"{row.prefix}above", "This goes only with a price for each unit of water.")
    if not (metered or answers.rows("flat") or storm["price"]):
        yield Mistake("", "Enter at least one charge.")


def is_billed(service: Answers) -> bool:
    by_size = service["by_size"] and service.rows("size")
    return bool(service["base"] or by_size or service.rows("tier") or service["minimum"] or service["basis"])


def _metered(service: Answers, *, has_summer: bool) -> Iterator[Mistake]:
    sizes = service.rows("size") if service["by_size"] else []
    for at, row in enumerate(sizes):
        yield from _needed(row, "size", "base")
        if row["size"] and row["size"] in (other["size"] for other in sizes[:at]):
            yield Mistake(f"{row.prefix}size", "This size is listed twice.")
    if service["by_size"] and not sizes:
        yield Mistake(f"{service.prefix}size1.size", "Give the sizes and their base charges.")
    tiers = service.rows("tier")
    if not tiers and (service["included"] or any(row["included"] for row in sizes)):
        yield Mistake(f"{service.prefix}tier1.price", "Give the price of use beyond what is included.")
    for row in tiers:
        yield from _needed(row, "price")
    included = "" if sizes or service["limits"] else service["included"]
    for column in ("up_to", "summer_up_to")[: 1 + has_summer]:
        limits = []
        for row in tiers[:-1]:
            is_by_size = service["tiers_by_size"] and sizes and all(size[row.row_name] for size in sizes)
            if column == "up_to" and not is_by_size:
                yield from _needed(row, column)
            limits.append(row[column] or row["up_to"])
        yield from (
            mistake for mistake in _rising(limits, included) if mistake.question.endswith(f".{column}")
        )
        if tiers and tiers[-1][column]:
            yield Mistake(tiers[-1].prefix + column, ADD_A_TIER)
    for size in sizes if service["tiers_by_size"] and tiers else ():
        own = [size[row.row_name] for row in tiers[:-1]]
        yield from _rising(own, "" if service["limits"] else size["included"])
        for column in sorted({name for name in size.filled() if name.startswith("tier")}):
            if column not in (row.row_name for row in tiers[:-1]):
                yield Mistake(size.prefix + column, ADD_A_TIER)


def _rising(limits: list[Entered], included: str) -> Iterator[Mistake]:
    """Amounts are compared with amounts, and shares of a budget with shares."""
    below = {"": Fraction(included or 0), "%": Fraction(0)}
    for limit in limits:
        if limit and limit != INDOOR:
            mark = "%" * limit.endswith("%")
            value = Fraction(limit.removesuffix("%"))
            if value <= below[mark]:
                above = f"above {int(below[mark]):,}{mark}"
                yield Mistake(limit.question, f"Give where this tier ends, counted from zero: {above}.")
            below[mark] = value


def _own_names(rows: list[Answers], what: str) -> Iterator[Mistake]:
    for at, row in enumerate(rows):
        name = loosely(row["name"])
        if not name or name in (loosely(other["name"]) for other in rows[:at]):
            yield Mistake(f"{row.prefix}name", f"Give each {what} a name of its own.")
            continue
        identity = "key" if what == "zone" else "choice"
        for other in rows:
            if other is not row and name == loosely(other[identity]) != loosely(other["name"]):
                message = f"Files of customers still know {other['name']} by this name. Choose another."
                yield Mistake(f"{row.prefix}name", message)


def _by_area(service: Answers, sheet: Answers) -> Iterator[Mistake]:
    areas = [area.column for area in areas_of(sheet)]
    for tier in service.rows("tier"):
        for area in areas if tier["summer_price"] and sheet["summer_from"] else ():
            if tier[f"{area}_price"] and not tier[f"{area}_summer_price"]:
                yield Mistake(
                    f"{tier.prefix}{area}_summer_price", "It has its own price, so give its summer one too."
                )
        for column in tier.filled():
            if column.startswith("zone") and (zone := column.partition("_")[0]) not in areas:
                yield Mistake(f"{zone}.name", "Name this zone, or take its prices out.")
    sizes = service.rows("size") if service["by_size"] and sheet["outside.own"] else []
    for row in sizes if any(row["outside_base"] for row in sizes) else ():
        yield from _needed(row, "outside_base")
    if service["outside_minimum"]:
        yield from _needed(service, "minimum")


def _budget(each: Answers, shared: Answers) -> Iterator[Mistake]:
    own = each.part("budget")
    limits = [tier[column] for tier in each.rows("water.tier") for column in ("up_to", "summer_up_to")]
    if INDOOR in limits:
        yield from _needed(own, "person")
    if not any(map(is_budget_limit, limits)):
        for question in own.filled():
            yield Mistake(
                own.prefix + question, "No tier ends at the budget. End one at “indoor” or at 100%."
            )
    elif own["factor"]:
        hint = "An outdoor budget needs the water loss in each month of a usual year."
        months = (f"et{month}" for month in range(1, 13))
        yield from (Mistake(shared.prefix + month, hint) for month in months if not shared[month])


def _winter(winter: Answers) -> Iterator[Mistake]:
    for question, month in (("first_day", first_month(winter)), ("last_day", last_month(winter))):
        if int(winter[question] or 1) > days_in(month):
            yield Mistake(winter.prefix + question, f"That month has {days_in(month)} days at most.")


def _stormwater(storm: Answers) -> Iterator[Mistake]:
    if storm["area"] or storm["homes"]:
        yield from _needed(storm, "price")
    if storm["homes"] == "area":
        yield from _needed(storm, "area")
    if storm["homes"] != "list":
        return
    bands = storm.rows("band")
    if not bands:
        yield Mistake("storm.band1.price", "Give the sizes of home and their prices.")
    elif Fraction(bands[0]["from"] or 0):
        yield Mistake(f"{bands[0].prefix}from", "Start the smallest homes at 0.")
    for row in bands:
        yield from _needed(row, "price")
    for smaller, row in pairwise(bands):
        if Fraction(row["from"] or 0) <= Fraction(smaller["from"] or 0):
            yield Mistake(f"{row.prefix}from", "Give a larger area than the row above has.")


def _needed(row: Answers, *columns: str) -> Iterator[Mistake]:
    yield from (Mistake(row.prefix + column, "This is needed too.") for column in columns if not row[column])
