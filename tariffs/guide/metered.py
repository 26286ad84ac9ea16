"""Water and sewer, for one class of customer."""

from tariffs.engine.choices import smaller_inches
from tariffs.guide.answers import Answers
from tariffs.guide.areas import OUTSIDE, areas_of, by_area, in_names
from tariffs.guide.budgets import Budget, is_budget_limit
from tariffs.guide.drafting import Draft, Item, Label, joined, labeled
from tariffs.guide.identities import KEYED, family_of
from tariffs.guide.winter import winter_average

NAMES = {"water": ("Water", "Agua"), "sewer": ("Sewer", "Alcantarillado")}
BASE = "base charge", "cargo básico"
INCLUDED = "included in the base charge", "incluido en el cargo básico"
SUMMER = "summer", "verano"
PRICE = "Price", "Precio"


class Metered:
    def __init__(
        self, draft: Draft, service: str, answers: Answers, *, suffix: str, conditions: list[str]
    ) -> None:
        """`answers` are the class's; `suffix` tells its items from those of other classes."""
        self.draft = draft
        self.service = service
        self.own = answers.part(service)
        self.suffix = suffix
        self.conditions = conditions
        self.name: Label = NAMES[service]
        has_others = len(draft.answers.rows("c")) > 1
        spanish = answers["name_es"] or answers["name"]
        self.whose: Label = (answers["name"], spanish) if has_others else ("", "")
        self.sizes = self.own.rows("size") if self.own["by_size"] else []
        self.tiers = self.own.rows("tier")
        self.areas = areas_of(draft.answers)
        self.budget = Budget(draft, answers.part("budget"), suffix, self.whose)
        limits = (tier[column] for tier in self.tiers for column in ("up_to", "summer_up_to"))
        self.has_budget = any(map(is_budget_limit, limits))
        # Such limits follow the period's length by themselves.
        self.counts_days = self.own["limits"] == "day" or self.has_budget

    def add_charges(self) -> None:
        self._base()
        columns = (column for tier in self.tiers for column in tier.filled())
        if self.own["basis"] == "bill":
            self._charge(
                "share", self.name, kind="percentage", price=self.own["share"], of=self._codes("water")
            )
        elif any("summer_" in column for column in columns) and (summer := self._summer()):
            self._use("use", f"not {summer}")
            self._use("summer_use", summer)
        elif self.tiers:
            self._use("use")
        if self.own["minimum"]:
            self._minimum()

    def _named(self, what: str) -> str:
        return f"{self.service}_{what}{self.suffix}"

    def _codes(self, service: str) -> list[str]:
        """List this class's charges for water or for sewer."""
        codes = self.draft.codes(service)
        return [code for code in codes if code.replace("_summer", "") == family_of(code) + self.suffix]

    def _charge(self, what: str, label: Label, *conditions: str, **fields: object) -> None:
        when = " and ".join(filter(None, [*self.conditions, *conditions]))
        self.draft.add("charges", self._named(what), label, when=when, **fields)

    def _dwellings(self, *answers: str) -> str:
        return self.draft.dwellings() if self.own["dwellings"] in answers else ""

    def _dollars(self, what: str, label: Label, value: str) -> str:
        return self.draft.add("settings", self._named(what), label, value=value, unit="$")

    def _base(self) -> None:
        price = self._by_size("base", BASE, "$") if self.sizes else self._with_outside("base", PRICE)
        if self.draft.answers["outside.own"] and any(row["outside_base"] for row in self.sizes):
            outside = self._by_size("outside_base", joined(BASE, self.areas[0].label), "$")
            price = by_area(self.draft, [(OUTSIDE, outside)], price)
        if price:
            fields = self.draft.recurring(self._dwellings("base", "all"))
            self._charge("base", joined(self.name, BASE), price=price, **fields)

    def _with_outside(self, column: str, label: Label) -> str:
        """Return a figure, or the choice between it and its twin for outside town."""
        outside = self.own[f"outside_{column}"]
        if not (outside and self.draft.answers["outside.own"]):
            return self.own[column]
        usual = self._dollars(f"{column}_price", label, self.own[column].otherwise("0"))
        twin = self._dollars(f"outside_{column}_price", joined(label, self.areas[0].label), outside)
        return by_area(self.draft, [(OUTSIDE, twin)], usual)

    def _by_size(self, column: str, label: Label, unit: str, otherwise: str = "0") -> str:
        draft = self.draft
        draft.add(
            "inputs",
            "meter_size",
            ("Meter size", "Tamaño del medidor"),
            kind="choice",
            choices=[],
            unit="inch",
        )
        choices = draft.item("inputs", "meter_size")["choices"]
        choices[:] = sorted({*choices, *(str(row["size"]) for row in self.sizes)}, key=_inches)
        rows = [{"key": [row["size"]], "value": row[column].otherwise(otherwise)} for row in self.sizes]
        title = joined(self.name, label, self.whose)
        return draft.add(
            "tables",
            self._named(f"{column}_by_size"),
            title,
            keys=["meter_size"],
            unit=unit,
            partial=True,
            rows=rows,
        )

    def _summer(self) -> str:
        first, last = self.draft.answers["summer_from"], self.draft.answers["summer_to"]
        if not first:
            return ""
        formula = f"month >= {first} {'and' if int(first) <= int(last) else 'or'} month <= {last}"
        return self.draft.add("formulas", "summer", ("Summer", "Verano"), formula=formula)

    def _use(self, what: str, season: str = "") -> None:
        draft = self.draft
        is_summer = what == "summer_use"
        label = joined(self.name, SUMMER) if is_summer else self.name
        blocks = self._included()
        for number, tier in enumerate(self.tiers, 1):
            title = joined(label, (f"tier {number}", f"nivel {number}")) if len(self.tiers) > 1 else label
            limit = self._tier_limit(tier, number, title, is_summer) if tier is not self.tiers[-1] else ""
            price = self._tier_price(tier, number, is_summer, has_seasons=bool(season))
            blocks.append({"up_to": limit, "price": price, **labeled(title)})
        fields: Item = {"quantity": self._quantity(), "unit": draft.unit.on_bills}
        on_winter_alone = self.own["basis"] == "winter" and bool(draft.answers["winter.newcomer"])
        if draft.is_per_month and not self.counts_days and (len(blocks) > 1 or on_winter_alone):
            draft.cycle_months()
            fields[
                "each_month" if draft.answers["figures"] == "each" and not self.own["basis"] else "per_month"
            ] = True
        if len(blocks) > 1:
            fields |= self.budget.explanation() if self.has_budget else {}
            self._charge(what, label, season, kind="blocks", blocks=blocks, **fields)
        else:
            self._charge(what, label, season, kind="per_unit", price=blocks[0]["price"], **fields)

    def _tier_price(self, tier: Answers, number: int, is_summer: bool, *, has_seasons: bool) -> str:
        """A price that two seasons or several areas share is a setting, so that it is written once."""
        label = (f"Tier {number}", f"Nivel {number}") if len(self.tiers) > 1 else PRICE

        def column(start: str) -> str:
            return f"{start}summer_price" if is_summer and tier[f"{start}summer_price"] else f"{start}price"

        def setting(name: str, title: Label) -> str:
            return self._dollars(f"tier_{number}_{in_names(self.draft.answers, name)}", title, tier[name])

        own = [area for area in self.areas if tier[column(f"{area.column}_")]]
        is_shared = has_seasons and not tier["summer_price"] and self.draft.answers[KEYED]
        if not own and not is_shared:
            return tier[column("")]
        usual = setting(column(""), label)
        others = [
            (area.column, setting(column(f"{area.column}_"), joined(label, area.label))) for area in own
        ]
        return by_area(self.draft, others, usual)

    def _tier_limit(self, tier: Answers, number: int, title: Label, is_summer: bool) -> str:
        draft = self.draft
        column = "summer_up_to" if is_summer and tier["summer_up_to"] else "up_to"
        name = self._named(f"tier_{number}_{column}")
        words = joined(title, ("up to", "hasta"), self.whose)
        if is_budget_limit(tier[column]):
            return self.budget.limit(tier[column], name, words)
        is_daily = self.own["limits"] == "day"
        unit = "gallons a day" if is_daily else draft.unit.amounts
        amount: str = tier[column]
        amount = amount and draft.add("settings", name, words, value=tier[column], unit=unit)
        if column == "up_to" and self.own["tiers_by_size"] and any(row[tier.row_name] for row in self.sizes):
            amount = self._by_size(
                tier.row_name, (f"tier {number}, up to", f"nivel {number}, hasta"), unit, amount
            )
        dwellings = self._dwellings("all", "limits")
        if is_daily:
            return draft.gallons_in_price_units(" * ".join(filter(None, [amount, dwellings, "days"])))
        return self._limit(amount, dwellings)

    def _included(self) -> list[Item]:
        if any(row["included"] for row in self.sizes):
            amount = self._by_size("included", INCLUDED, self.draft.unit.amounts)
        elif self.own["included"]:
            amount = self.draft.amount(
                self._named("included"), joined(self.name, INCLUDED, self.whose), self.own["included"]
            )
        else:
            return []
        limit = self._limit(amount, self._dwellings("all"))
        return [{"up_to": limit, "price": "0", **labeled(joined(self.name, INCLUDED))}]

    def _limit(self, amount: str, dwellings: str) -> str:
        periods = "" if self.draft.is_per_month and not self.counts_days else self.draft.periods()
        return self.draft.in_price_units(" * ".join(filter(None, [amount, dwellings, periods])))

    def _quantity(self) -> str:
        draft = self.draft
        basis = self.own["basis"]
        amount = winter_average(draft) if basis else draft.usage()
        if basis == "lower":
            amount = f"min({draft.usage()}, {amount})"
        elif basis and not draft.is_per_month and draft.answers["winter.newcomer"]:
            amount = f"{amount} * {draft.periods()}"
        if self.own["share"]:
            label = joined(self.name, ("share billed", "parte facturada"), self.whose)
            share = draft.add("settings", self._named("percent"), label, value=self.own["share"], unit="%")
            amount += f" * {share} / 100"
        if self.own["cap"]:
            cap = draft.amount(
                self._named("cap"),
                joined(self.name, ("most billed", "máximo facturado"), self.whose),
                self.own["cap"],
            )
            # A charge per month on the winter average alone is prorated afterwards.
            is_prorated_later = draft.is_per_month and basis == "winter" and draft.answers["winter.newcomer"]
            amount = (
                f"min({amount}, {cap} * {draft.cycle_months() if is_prorated_later else draft.periods()})"
            )
        return draft.in_price_units(amount, rounded=True)

    def _minimum(self) -> None:
        draft = self.draft
        label = joined(self.name, ("minimum bill", "factura mínima"))
        factors = list(
            filter(None, [self._dwellings("base", "all"), "" if draft.is_per_month else draft.periods()])
        )
        price = self._with_outside("minimum", PRICE)
        if factors:
            is_choice = price != self.own["minimum"]
            least = f"({price})" if is_choice else self._dollars("least", joined(label, self.whose), price)
            price = " * ".join([least, *factors])
        own = self._codes(self.service)
        if own:
            self._charge("minimum", label, kind="minimum", price=price, of=own, per_month=draft.is_per_month)
        else:
            self._charge("minimum", label, kind="fixed", price=price, per_month=draft.is_per_month)


def _inches(size: str) -> tuple[object, str]:
    return smaller_inches(size), size
