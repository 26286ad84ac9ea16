"""A version's prices as the public reads them, drawn from its definition."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from django.utils.translation import gettext as _

from tariffs.conditions import who_pays
from tariffs.engine import InputError, Version, prices_of
from tariffs.engine.charges import BY_USE
from tariffs.engine.measures import DROUGHT
from tariffs.engine.months import PERIOD_WORDS
from tariffs.engine.numbers import Exact, exact, shown
from tariffs.engine.rises import Finder, Price
from tariffs.engine.scope import Scope
from tariffs.engine.syntax import NAME
from tariffs.naming import SINGULARS, Item, in_words, price_basis, row_title, tier_title, title_of, unit_of
from tariffs.owrs.frequency import PERIODS, as_stated
from tariffs.reach import names_behind, names_reached
from tariffs.rules_in_words import (
    reading_rules,
    renamed_zones,
    rules_of,
    with_zone_renamed,
    zones_between,
)
from tariffs.samples import months_of

# What the guided page and OWRS files call the number of the sheet's periods that a bill covers.
PERIOD_COUNTS = ("periods", PERIODS)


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
    rules: Sequence[str] = ()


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
        self.finder = Finder(version.definition)
        self.shown: set[str] = set()
        self.unsaid = reading_rules(version)
        self.zones = renamed_zones(version)

    def charge(self, charge: Item) -> Part | None:
        own = sorted(self.prices[charge["code"]], key=lambda price: price.path)
        self.shown |= {self.definition[str(p.path[0])][p.path[1]].get("name", "") for p in own}
        if charge["kind"] == "percentage":
            figures = self._percentage(charge)
        elif own and "blocks" in charge:
            figures = list(self._tiers(charge))
        elif own:
            alone = len(own) == 1 and " if in_zone" not in charge["price"]
            figures = [Figure(self._place(price, _("Price"), alone=alone), price.text) for price in own]
        else:
            figures = [Figure("", text=in_words(self.version, charge.get("price", "")))]
        if not figures or charge.get("price") in self.version.inputs:
            return None
        return Part(
            label=title_of(charge),
            unit=unit_of(charge) if own else "",
            figures=[*figures, *self._quantity_figures(charge)],
            who=who_pays(self.version, charge),
            per=self._per(charge) if own else self._taken_on(charge),
            rules=[*rules_of(self.version, charge), *self._reading_rules(charge)],
        )

    def _reading_rules(self, charge: Item) -> list[str]:
        """Say how meters are read once, at the first charge that it concerns."""
        return [
            self.unsaid.pop(name) for name in sorted(names_behind(self.version, charge) & self.unsaid.keys())
        ]

    def _quantity_figures(self, charge: Item) -> Iterator[Figure]:
        """List the settings that decide how much of a charge is billed, such as a cap on sewer."""
        names = names_reached(self.version, [charge.get("quantity", "")])
        for setting in self.definition.get("settings", ()):
            if setting["name"] in names and not setting.keys() & {"assumption", "kind"}:
                self.shown.add(setting["name"])
                yield Figure(title_of(setting), text=self._amount(setting["value"], unit_of(setting)))

    def the_rest(self) -> list[Part]:
        parts = []
        for table in self.definition.get("tables", ()):
            if table["name"] not in self.shown:
                rows = [
                    Figure(self._row_title(table, row), text=self._amount(row["value"], unit_of(table)))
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
        in_stage = {name: 1 for name, item in self.version.inputs.items() if item.measure == DROUGHT}
        if not compiled or (names - in_stage.keys()) & {*self.version.inputs, "days", "month"}:
            return None
        try:
            rate: Exact = compiled.price(Scope(self.version.rules, in_stage))
        except InputError:
            return None
        self.shown |= names
        return rate

    def _tiers(self, charge: Item) -> Iterator[Figure]:
        position = self.definition["charges"].index(charge)
        blocks = charge["blocks"]
        for at, block in enumerate(blocks):
            name = title = tier_title(charge, at)
            if "up_to" in block:
                title += _(", up to %(limit)s") % {"limit": self._limit(charge, block["up_to"])}
            elif at:
                title += _(", above %(limit)s") % {"limit": self._limit(charge, blocks[at - 1]["up_to"])}
            prices = sorted(self.finder.field(("charges", position, "blocks", at, "price")).prices)
            for price in prices:
                place = self._place(price, name, alone=len(prices) == 1)
                yield Figure(" · ".join(filter(None, [title, place])), price.text)

    def _place(self, price: Price, heading: str, *, alone: bool) -> str:
        """Tell a price from the others of its charge or tier."""
        section, position, field, *rest = price.path
        item = self.definition[str(section)][position]
        if field == "rows":
            row = self._row_title(item, item["rows"][rest[0]])
            return _("%(row)s, outside town") % {"row": row} if "_outside_" in item["name"] else row
        if section == "charges" or alone:
            return ""
        place = "" if title_of(item) in (heading, _("Price")) else title_of(item)
        place = place.removeprefix(f"{heading}, ").removeprefix(f"{_('Price')}, ")
        place = with_zone_renamed(place, self.zones)
        return place[:1].upper() + place[1:]

    def _row_title(self, table: Item, row: Item) -> str:
        if table["keys"] == table.get("ranges") == ["elevation_designator"]:
            low = Exact(row["key"][0])
            higher = [start for each in table["rows"] if (start := Exact(each["key"][0])) > low]
            if names := zones_between(low, min(higher, default=None)):
                return names
        return row_title(self.version, table, row)

    def _limit(self, charge: Item, formula: str) -> str:
        """As the rate sheet states it: 172 gallons a day, not the arithmetic that follows from it."""
        if formula.startswith("indoor_budget"):
            return in_words(self.version, formula)
        names = names_reached(self.version, [formula])
        items = [item for section in ("tables", "settings") for item in self.definition.get(section, ())]
        stated = [item for item in items if item["name"] in names and not item.get("assumption")]
        # A share of a budget rests on the budget's figures too, and a table on those of its rows.
        stated = [item for item in stated if item["name"] in NAME.findall(formula)] or stated
        if len(stated) == 1 and "rows" in stated[0]:
            self.shown |= names - {stated[0]["name"]}
            return _("the amount shown below")
        if len(stated) == 1 and "unit" in stated[0]:
            self.shown.add(stated[0]["name"])
            return self._amount(stated[0]["value"], unit_of(stated[0]))
        first, times, _rest = formula.partition(" * months")
        if times and exact(first) is not None:
            return _("%(amount)s a month") % {"amount": self._amount(first, unit_of(charge))}
        return self._amount(as_stated(formula), unit_of(charge))

    def _amount(self, formula: str, unit: str) -> str:
        settings = {item["name"]: item["value"] for item in self.definition.get("settings", ())}
        if (value := exact(settings.get(formula, formula))) is None or "-" in formula[1:]:
            return in_words(self.version, as_stated(formula))
        unit = SINGULARS.get(unit, unit) if value == 1 else unit
        return f"{shown(value)}{'' if unit.startswith('%') else chr(0xA0)}{unit}".strip()

    def _per(self, charge: Item) -> str:
        words = [price_basis(charge)]
        limits = [block.get("up_to", "") for block in charge.get("blocks", ())]
        period = unit_of({"unit": PERIOD_WORDS.get(months_of(self.version), "")})
        is_by_period = bool(names_reached(self.version, [charge.get("quantity", "")]) & set(PERIOD_COUNTS))
        if charge["kind"] == "blocks" and (charge.get("per_month") or charge.get("each_month")):
            words.append(_("limits are for one month"))
        elif any(name in PERIOD_COUNTS for limit in limits for name in NAME.findall(limit)):
            period = unit_of({"unit": "month"}) if self._is_per_month() else period
            words.append(_("limits are per %(period)s") % {"period": period})
        elif (charge["kind"] == "fixed" and is_by_period and period not in words[0]) or (
            charge["kind"] == "minimum" and PERIOD_COUNTS[0] in charge["price"]
        ):
            words.append(_("per %(unit)s") % {"unit": period})
        if charge.get("each_month"):
            words.append(_("each month is priced by itself"))
        text = ", ".join(filter(None, words))
        return text[:1].upper() + text[1:]

    def _is_per_month(self) -> bool:
        formulas = {item["name"]: item["formula"] for item in self.definition.get("formulas", ())}
        return formulas.get("periods", "").startswith("cycle_months")

    def _taken_on(self, charge: Item) -> str:
        if charge["kind"] != "percentage" or "quantity" in charge:
            return ""
        earlier = self.definition["charges"][: self.definition["charges"].index(charge)]
        taken = [each for each in earlier if each["code"] in charge.get("of", [each["code"]])]
        if len(taken) == len(earlier):
            return _("Of all the charges above")
        titles = (
            _("%(charge)s, by use") % {"charge": title_of(each)} if each["kind"] in BY_USE else title_of(each)
            for each in taken
        )
        return _("Of: %(charges)s") % {"charges": "; ".join(dict.fromkeys(titles))}
