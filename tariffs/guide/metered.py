"""Water and sewer, for one class of customer."""

from calendar import monthrange

from tariffs.engine.choices import inches
from tariffs.guide.answers import Answers
from tariffs.guide.drafting import Draft, Item, Label, joined, labeled

NAMES = {"water": ("Water", "Agua"), "sewer": ("Sewer", "Alcantarillado")}
BASE = "base charge", "cargo básico"
INCLUDED = "included in the base charge", "incluido en el cargo básico"
SUMMER = "summer", "verano"
LEAP_YEAR = 2000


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
        self.whose: Label = (answers["name"], answers["name"]) if suffix else ("", "")
        self.sizes = self.own.rows("size") if self.own["by_size"] else []

    def add_charges(self) -> None:
        self._base()
        if self.own["basis"] == "bill":
            water = [code for code in self.draft.codes("water") if code.endswith(self.suffix)]
            self._charge("share", self.name, kind="percentage", price=self.own["share"], of=water)
        elif any(tier["summer_price"] or tier["summer_up_to"] for tier in self.own.rows("tier")) and (
            summer := self._summer()
        ):
            self._use("use", f"not {summer}")
            self._use("summer_use", summer)
        elif self.own.rows("tier"):
            self._use("use")
        if self.own["minimum"]:
            self._minimum()

    def _named(self, what: str) -> str:
        return f"{self.service}_{what}{self.suffix}"

    def _charge(self, what: str, label: Label, *conditions: str, **fields: object) -> None:
        when = " and ".join(filter(None, [*self.conditions, *conditions]))
        self.draft.add("charges", self._named(what), label, when=when, **fields)

    def _dwellings(self, *answers: str) -> str:
        if self.own["dwellings"] not in answers:
            return ""
        label = "Dwellings on the meter", "Viviendas en el medidor"
        return self.draft.add("inputs", "dwellings", label, kind="integer", default="1", minimum="1")

    def _base(self) -> None:
        price = self._by_size("base", BASE, "$") if self.sizes else self.own["base"]
        if price:
            self._charge(
                "base",
                joined(self.name, BASE),
                price=price,
                **self.draft.recurring(self._dwellings("base", "all")),
            )

    def _by_size(self, column: str, label: Label, unit: str) -> str:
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
        rows = [{"key": [row["size"]], "value": row[column] or "0"} for row in self.sizes]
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
        tiers = self.own.rows("tier")
        blocks = self._included()
        for number, tier in enumerate(tiers, 1):
            title = joined(label, (f"tier {number}", f"nivel {number}")) if len(tiers) > 1 else label
            column = "summer_up_to" if is_summer and tier["summer_up_to"] else "up_to"
            limit = ""
            if tier[column]:
                words = joined(title, ("up to", "hasta"), self.whose)
                limit = self._limit(draft.amount(self._named(f"tier_{number}_{column}"), words, tier[column]))
            blocks.append(
                {
                    "up_to": limit,
                    "price": (is_summer and tier["summer_price"]) or tier["price"],
                    **labeled(title),
                }
            )
        fields: Item = {"quantity": self._quantity(), "unit": draft.unit.on_bills}
        on_winter_alone = self.own["basis"] == "winter" and bool(draft.answers["winter.newcomer"])
        if draft.is_per_month and (len(blocks) > 1 or on_winter_alone):
            draft.cycle_months()
            fields[
                "each_month" if draft.answers["figures"] == "each" and not self.own["basis"] else "per_month"
            ] = True
        if len(blocks) > 1:
            self._charge(what, label, season, kind="blocks", blocks=blocks, **fields)
        else:
            self._charge(what, label, season, kind="per_unit", price=blocks[0]["price"], **fields)

    def _included(self) -> list[Item]:
        if any(row["included"] for row in self.sizes):
            amount = self._by_size("included", INCLUDED, self.draft.unit.amounts)
        elif self.own["included"]:
            amount = self.draft.amount(
                self._named("included"), joined(self.name, INCLUDED, self.whose), self.own["included"]
            )
        else:
            return []
        return [{"up_to": self._limit(amount), "price": "0", **labeled(joined(self.name, INCLUDED))}]

    def _limit(self, amount: str) -> str:
        factors = [amount, self._dwellings("all"), "" if self.draft.is_per_month else self.draft.periods()]
        return self.draft.in_price_units(" * ".join(filter(None, factors)))

    def _quantity(self) -> str:
        draft = self.draft
        basis = self.own["basis"]
        amount = self._winter() if basis else draft.usage()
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

    def _winter(self) -> str:
        draft = self.draft
        winter = draft.answers.part("winter")
        first, last = int(winter["first"] or 12), int(winter["last"] or 2)
        params = {
            "unit": draft.unit.measured_in,
            "season_start": f"{first:02}-01",
            "season_end": f"{last:02}-{monthrange(LEAP_YEAR, last)[1]}",
            "renewed_month": winter["renewed"] or str(last % 12 + 1),
            "drop_extremes": "true" if winter["drop"] else "",
        }
        if winter["newcomer"]:
            label = "Winter average until the first winter", "Promedio de invierno hasta el primer invierno"
            usual = draft.amount("usual_newcomer_average", label, winter["newcomer"])
            fallback = draft.add("inputs", "newcomer_average", label, unit=draft.unit.amounts, fallback=usual)
        else:
            fallback = draft.usage()
        details = {"unit": draft.unit.amounts, "measure": "mean_use", "params": params, "fallback": fallback}
        return draft.add("inputs", "winter_average", ("Winter average", "Promedio de invierno"), **details)

    def _minimum(self) -> None:
        draft = self.draft
        label = joined(self.name, ("minimum bill", "factura mínima"))
        factors = list(
            filter(None, [self._dwellings("base", "all"), "" if draft.is_per_month else draft.periods()])
        )
        price = self.own["minimum"]
        if factors:
            price = " * ".join(
                [
                    draft.add(
                        "settings", self._named("least"), joined(label, self.whose), value=price, unit="$"
                    ),
                    *factors,
                ]
            )
        own = [code for code in draft.codes(self.service) if code.endswith(self.suffix)]
        if own:
            self._charge("minimum", label, kind="minimum", price=price, of=own, per_month=draft.is_per_month)
        else:
            self._charge("minimum", label, kind="fixed", price=price, per_month=draft.is_per_month)


def _inches(size: str) -> tuple[object, str]:
    return inches(size.partition(" x ")[0]), size
