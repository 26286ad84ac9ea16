"""What is missing or at odds among the answers, said at the question that it concerns."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from tariffs.guide.answers import Answers


class Mistake(NamedTuple):
    question: str
    message: str


def mistakes_in(answers: Answers) -> Iterator[Mistake]:
    if answers["summer_from"] and not answers["summer_to"]:
        yield Mistake("summer_to", "Give summer's last month.")
    classes = answers.rows("c")
    names = set()
    for each in classes:
        if len(classes) > 1 and (not each["name"] or each["name"].casefold() in names):
            yield Mistake(f"{each.prefix}name", "Give each class a name of its own.")
        names.add(each["name"].casefold())
        for service in ("water", "sewer"):
            yield from _metered(each.part(service), has_summer=bool(answers["summer_from"]))
        sewer = each.part("sewer")
        if sewer["basis"] == "bill" and not (sewer["share"] and is_billed(each.part("water"))):
            yield Mistake(
                f"{sewer.prefix}share", "Give sewer's share, and the water rates that it is a share of."
            )
        if sewer["basis"] in ("winter", "lower") and not sewer.rows("tier"):
            yield Mistake(
                f"{sewer.prefix}tier1.price", "Give the price that the winter average is billed at."
            )
    for rows, figure in (("flat", "price"), ("fee", "amount")):
        for row in answers.rows(rows):
            yield from _needed(row, "name", figure)
    storm = answers.part("storm")
    if storm["area"]:
        yield from _needed(storm, "price")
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
    for column in ("up_to", "summer_up_to")[: 1 + has_summer]:
        below = Fraction(service["included"] or 0) if not sizes else Fraction(0)
        for row in tiers[:-1]:
            if not (limit := row[column] or row["up_to"]):
                yield from _needed(row, column) if column == "up_to" else ()
            elif Fraction(limit) <= below and row[column]:
                yield Mistake(
                    row.prefix + column,
                    f"Give where this tier ends, counted from zero: above {int(below):,}.",
                )
            below = Fraction(limit or below)
        if tiers and tiers[-1][column]:
            yield Mistake(
                tiers[-1].prefix + column, "Add a tier for use above this, or leave the limit empty."
            )


def _needed(row: Answers, *columns: str) -> Iterator[Mistake]:
    yield from (Mistake(row.prefix + column, "This is needed too.") for column in columns if not row[column])
