"""Every price and limit of a version, each once, with a label: what next year's rates change."""

import ast
from collections import defaultdict
from collections.abc import Iterator, Mapping
from copy import deepcopy
from operator import attrgetter
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from tariffs.conditions import charge_title
from tariffs.engine import Version, prices_of
from tariffs.engine.definition import Definition
from tariffs.engine.numbers import exact, money, shown
from tariffs.engine.rises import Path, Price
from tariffs.engine.syntax import is_number, one_line, parse
from tariffs.guide.identities import family_of
from tariffs.naming import SINGULARS, Item, price_basis, row_title, tier_title, title_of, unit_of
from tariffs.reach import names_behind


class Figure(NamedTuple):
    # The same in a later version, as long as the item keeps its name.
    key: str
    group: str
    label: str
    place: Price
    # `$`, `%`, or what it counts.
    unit: str
    note: str = ""
    # One of the settings that the published schedule does not give.
    is_assumed: bool = False
    # What a price is for, such as "per CCF".
    per: str = ""
    is_price_of_use: bool = False

    @property
    def text(self) -> str:
        return self.place.text

    @property
    def number(self) -> str:
        value = exact(self.text)
        assert value is not None
        return money(value) if self.unit == "$" else shown(value)

    @property
    def shown(self) -> str:
        unit = SINGULARS.get(self.unit, self.unit) if self.number == "1" else self.unit
        return (self.number + {"$": "", "%": "%"}.get(unit, f" {unit}")).strip()


def figures_of(version: Version) -> list[Figure]:
    """In the order of the charges that first use them."""
    return list(_Lister(version).figures())


def with_figures(definition: Mapping[str, Any], values: Mapping[Price, str]) -> Definition:
    result = deepcopy(dict(definition))
    for place in sorted(values, key=lambda place: -place.start):
        holder: Any = result
        for step in place.path[:-1]:
            holder = holder[step]
        formula = one_line(holder[place.path[-1]]).encode()
        holder[place.path[-1]] = (
            formula[: place.start].decode() + values[place] + formula[place.end :].decode()
        )
    return result


def differ_only_in_figures(old: Version, new: Version) -> bool:
    def outline(version: Version) -> Definition:
        blanked = with_figures(version.definition, {figure.place: "0" for figure in figures_of(version)})
        return {**blanked, "examples": [{**each, "total": ""} for each in blanked.get("examples", ())]}

    return outline(old) == outline(new)


class Change(NamedTuple):
    old: Figure | None
    new: Figure | None

    @property
    def figure(self) -> Figure:
        found = self.new or self.old
        assert found
        return found

    @property
    def is_change(self) -> bool:
        return not self.old or not self.new or exact(self.old.text) != exact(self.new.text)

    @property
    def percent(self) -> str:
        return percent_change(self.old.text, self.new.text) if self.old and self.new else ""


def paired_figures(old: Version | None, new: Version) -> list[Change]:
    """Match figures by what they are called, and the rest, which may have been renamed, by their keys."""
    left = figures_of(old) if old else []
    figures = figures_of(new)
    found: dict[Figure, Figure] = {}
    for likeness in (
        attrgetter("key", "group", "label"),
        attrgetter("group", "label", "unit"),
        attrgetter("key"),
    ):
        waiting: dict[object, list[Figure]] = defaultdict(list)
        for figure in left:
            waiting[likeness(figure)].append(figure)
        for figure in figures:
            if figure not in found and (alike := waiting[likeness(figure)]):
                found[figure] = alike.pop(0)
        taken = set(found.values())
        left = [figure for figure in left if figure not in taken]
    return [
        *(Change(found.get(figure), figure) for figure in figures),
        *(Change(each, None) for each in left),
    ]


def changed_figures(old: Version, new: Version) -> list[Change]:
    return [pair for pair in paired_figures(old, new) if pair.is_change]


def percent_change(old: str, new: str) -> str:
    before, after = exact(old), exact(new)
    if not before or after is None or before == after:
        return ""
    return f"{float((after - before) / abs(before)):+.1%}".replace("-", "\N{MINUS SIGN}")


class _Lister:
    def __init__(self, version: Version) -> None:
        self.version = version
        self.definition = version.definition
        self.prices = {price for own in prices_of(self.definition).values() for price in own}
        self.behind = {charge["code"]: names_behind(version, charge) for charge in self.definition["charges"]}
        self.named = [
            (section, at, item)
            for section in ("tables", "settings", "formulas")
            for at, item in enumerate(self.definition.get(section, ()))
        ]

    def figures(self) -> Iterator[Figure]:
        left = list(self.named)
        for at, charge in enumerate(self.definition["charges"]):
            group = charge_title(self.version, charge)
            own = [
                each
                for each in left
                if each[2]["name"] in self.behind[charge["code"]] and not each[2].get("assumption")
            ]
            left = [each for each in left if each not in own]
            # Not a fee or surcharge on each unit, which is rightly far smaller.
            is_for_use = charge["kind"] == "blocks" or family_of(charge["code"]) in ("water_use", "sewer_use")
            named = (figure for each in own for figure in self._named(*each, group))
            for figure in (*named, *self._charge(at, charge, group)):
                priced = figure._replace(per=price_basis(charge), is_price_of_use=is_for_use)
                yield priced if figure.unit == "$" else figure
        yield from (figure for each in left for figure in self._named(*each, _("Other figures")))
        payment = self.definition.get("payment", {})
        for name, label, unit in (
            ("late_percent", _("Late charge"), "%"),
            ("late_flat", _("Flat late charge"), "$"),
            ("late_minimum", _("Least late charge"), "$"),
        ):
            for place in _literals(payment.get(name, ""), ("payment", name)):
                yield Figure(name, _("Payment"), label, place, unit)

    def _charge(self, at: int, charge: Item, group: str) -> Iterator[Figure]:
        code = charge["code"]
        is_percent = charge["kind"] == "percentage"
        for n, place in enumerate(self._in_price(charge.get("price", ""), ("charges", at, "price"))):
            if not is_percent or place.text == charge["price"]:
                yield Figure(f"charge.{code}.{n}", group, _("Price"), place, "%" if is_percent else "$")
        for row, block in enumerate(charge.get("blocks", ())):
            path: Path = ("charges", at, "blocks", row)
            tier = tier_title(charge, row)
            for n, place in enumerate(_literals(block.get("up_to", ""), (*path, "up_to"))):
                label = _("%(tier)s, up to") % {"tier": tier}
                is_share = f"{place.text} / 100" in block["up_to"]
                yield Figure(
                    f"limit.{code}.{row}.{n}", group, label, place, "%" if is_share else unit_of(charge)
                )
            for n, place in enumerate(self._in_price(block["price"], (*path, "price"))):
                if place.text != "0" or "label" not in block:
                    yield Figure(f"tier.{code}.{row}.{n}", group, tier, place, "$")

    def _in_price(self, formula: str, path: Path) -> list[Price]:
        if exact(formula) is not None and "/" not in formula:
            return _literals(formula, path)
        return sorted(price for price in self.prices if price.path == path)

    def _named(self, section: str, at: int, item: Item, group: str) -> Iterator[Figure]:
        name = item["name"]
        users = [
            title_of(c)
            for c in self.definition["charges"]
            if name in self.behind[c["code"]] and not c.get("hidden")
        ]
        users = list(dict.fromkeys(users))
        note = _("Used by: %(charges)s") % {"charges": "; ".join(users)} if len(users) > 1 else ""
        if section == "tables":
            group = title_of(item)
            cells = [
                (
                    row_title(self.version, item, row),
                    "|".join(row["key"]),
                    _literals(row["value"], (section, at, "rows", n, "value")),
                )
                for n, row in enumerate(item["rows"])
            ]
        elif section == "formulas":
            cells = [(title_of(item), "", self._in_price(item["formula"], (section, at, "formula")))]
        else:
            is_number = item.get("kind", "number") == "number"
            cells = [
                (title_of(item), "", _literals(item["value"], (section, at, "value")) if is_number else [])
            ]
        for label, row_key, places in cells:
            for n, place in enumerate(places):
                unit = "$" if place in self.prices or "$" in item.get("unit", "") else unit_of(item)
                yield Figure(
                    f"named.{name}.{row_key}.{n}",
                    group,
                    label,
                    place,
                    unit,
                    note,
                    item.get("assumption", False),
                )
            note = ""


def _literals(formula: str, path: Path) -> list[Price]:
    """The whole of a plain number. In a formula, the numbers but divisors, conditions, 0 and 1."""
    if not formula:
        return []
    if exact(formula) is not None and "/" not in formula:
        return [Price(path, formula, 0, len(formula))]
    return sorted(
        (
            Price(path, text, node.col_offset, node.col_offset + len(text))
            for node, text in _numbers(parse(formula))
        ),
        key=lambda price: price.start,
    )


def _numbers(node: ast.AST) -> Iterator[tuple[ast.expr, str]]:
    match node:
        case ast.Constant(kind=str(text)) if is_number(node) and node.value not in (0, 1):
            yield node, text
        case ast.BinOp(op=ast.Div()):
            yield from _numbers(node.left)
        case ast.Compare():
            return
        case _:
            for child in ast.iter_child_nodes(node):
                yield from _numbers(child)
