"""A version's prices as the public reads them, drawn from its definition."""

from typing import NamedTuple

from django.utils.translation import gettext as _

from tariffs.conditions import who_pays
from tariffs.engine import InputError, Version, prices_of
from tariffs.engine.numbers import Exact, exact, shown
from tariffs.engine.rises import Price
from tariffs.engine.scope import Scope
from tariffs.naming import Item, in_words, price_basis, row_title, tier_title, title_of, unit_of
from tariffs.reach import names_reached


class Figure(NamedTuple):
    label: str
    # Dollars, or else `text`.
    price: str = ""
    text: str = ""


class Part(NamedTuple):
    label: str
    unit: str
    figures: list[Figure]
    # Whom it is for, and what its price is per.
    who: str = ""
    per: str = ""


def rate_sheet(version: Version) -> list[Part]:
    """A part for each charge, then one for each table and one for the settings that no charge has shown."""
    sheet = _Sheet(version)
    parts = [part for charge in version.definition["charges"] if (part := sheet.charge(charge))]
    return [*parts, *sheet.the_rest()]


class _Sheet:
    def __init__(self, version: Version) -> None:
        self.version = version
        self.definition = version.definition
        self.prices = prices_of(version.definition)
        self.shown: set[str] = set()

    def charge(self, charge: Item) -> Part | None:
        own = sorted(self.prices[charge["code"]], key=lambda price: price.path)
        self.shown |= {self.definition[str(p.path[0])][p.path[1]].get("name", "") for p in own}
        if charge["kind"] == "percentage":
            figures = self._percentage(charge)
        elif own:
            figures = [Figure(self._place(charge, price, alone=len(own) == 1), price.text) for price in own]
        else:
            figures = [Figure("", text=in_words(self.version, charge.get("price", "")))]
        if not figures or charge.get("price") in self.version.inputs:
            return None
        unit = unit_of(charge) if own else ""
        return Part(
            title_of(charge), unit, figures, who_pays(self.version, charge), _per(charge) if own else ""
        )

    def the_rest(self) -> list[Part]:
        parts = []
        for table in self.definition.get("tables", ()):
            if table["name"] not in self.shown:
                rows = [
                    Figure(
                        row_title(self.version, table, row), text=self._amount(row["value"], unit_of(table))
                    )
                    for row in table["rows"]
                ]
                parts.append(Part(title_of(table), "", rows))
        settings = [
            Figure(title_of(setting), text=self._amount(setting["value"], unit_of(setting)))
            for setting in self.definition.get("settings", ())
            if setting["name"] not in self.shown and setting.get("kind") != "boolean"
        ]
        return [*parts, *([Part(_("Other figures"), "", settings)] if settings else [])]

    def _percentage(self, charge: Item) -> list[Figure]:
        rate = exact(charge["price"])
        if rate is None:
            rate = self._fixed_percent(charge)
        return [
            Figure("", text=in_words(self.version, charge["price"]) if rate is None else f"{shown(rate)}%")
        ]

    def _fixed_percent(self, charge: Item) -> Exact | None:
        compiled = next((each for each in self.version.charges if each.code == charge["code"]), None)
        names = names_reached(self.version, [charge["price"]])
        if not compiled or names & {*self.version.inputs, "days", "month"}:
            return None
        try:
            rate: Exact = compiled.price(Scope(self.version.rules, {}))
        except InputError:
            return None
        self.shown |= names
        return rate

    def _place(self, charge: Item, price: Price, *, alone: bool) -> str:
        section, position, field, *rest = price.path
        item = self.definition[str(section)][position]
        if field == "rows":
            row = row_title(self.version, item, item["rows"][rest[0]])
            return f"{title_of(item)} · {row}" if "blocks" in charge else row
        if field != "blocks":
            return "" if section == "charges" or alone else title_of(item)
        at = int(rest[0])
        blocks = item["blocks"]
        title = tier_title(item, at)
        if "up_to" in blocks[at]:
            return title + _(", up to %(limit)s") % {"limit": self._limit(item, blocks[at]["up_to"])}
        if at:
            return title + _(", above %(limit)s") % {"limit": self._limit(item, blocks[at - 1]["up_to"])}
        return title

    def _limit(self, charge: Item, formula: str) -> str:
        """As the rate sheet states it: 172 gallons a day, not the arithmetic that follows from it."""
        names = names_reached(self.version, [formula])
        stated = [
            item
            for section in ("settings", "tables")
            for item in self.definition.get(section, ())
            if item["name"] in names and not item.get("assumption")
        ]
        if len(stated) == 1 and "rows" in stated[0]:
            return _("the amount shown below")
        if len(stated) == 1 and "unit" in stated[0]:
            self.shown.add(stated[0]["name"])
            return self._amount(stated[0]["value"], unit_of(stated[0]))
        first, times, _rest = formula.partition(" * months")
        if times and exact(first) is not None:
            return _("%(amount)s a month") % {"amount": self._amount(first, unit_of(charge))}
        return self._amount(formula, unit_of(charge))

    def _amount(self, formula: str, unit: str) -> str:
        if (value := exact(formula)) is None or "-" in formula[1:]:
            return in_words(self.version, formula)
        return f"{shown(value)}{'' if unit == '%' else chr(0xA0)}{unit}".strip()


def _per(charge: Item) -> str:
    words = [price_basis(charge)]
    if charge["kind"] == "blocks" and (charge.get("per_month") or charge.get("each_month")):
        words.append(_("limits are for one month"))
    text = ", ".join(filter(None, words))
    return text[:1].upper() + text[1:]
