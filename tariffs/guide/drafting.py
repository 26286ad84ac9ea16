"""A definition in the making, with the sheet's unit and period."""

from collections import defaultdict
from typing import Any

from tariffs.engine.definition import Definition
from tariffs.engine.months import CYCLE_MONTHS, LONGEST_MONTH, PERIOD_WORDS, SHORTEST_MONTH, STANDARD_MONTH
from tariffs.guide.answers import PRICE_UNITS, Answers
from tariffs.typed import GALLONS_IN

Item = dict[str, Any]
# In English and in Spanish.
Label = tuple[str, str]


def labeled(label: Label) -> Item:
    return {"label": label[0], "label_es": label[1]}


def joined(*labels: Label) -> Label:
    english, spanish = zip(*(label for label in labels if label[0]), strict=True)
    return ", ".join(english), ", ".join(spanish)


class Draft:
    def __init__(self, answers: Answers) -> None:
        self.answers = answers
        self.unit = PRICE_UNITS[answers["unit"] or "kgal"]
        self.months = int(answers["months"] or 1)
        self.is_per_month = self.months == 1 or bool(answers["figures"])
        self._sections: dict[str, dict[str, Item]] = defaultdict(dict)

    def add(self, section: str, name: str, label: Label, **fields: Any) -> str:
        """Adds an item unless it is there, and gives its name."""
        key = "code" if section == "charges" else "name"
        self._sections[section].setdefault(name, {key: name, **labeled(label), **fields})
        return name

    def item(self, section: str, name: str) -> Item:
        return self._sections[section][name]

    def names(self, section: str) -> list[str]:
        return list(self._sections[section])

    def codes(self, prefix: str = "") -> list[str]:
        return [code for code in self._sections["charges"] if code.startswith(prefix)]

    def definition(self) -> Definition:
        return {section: list(items.values()) for section, items in self._sections.items()}

    def usage(self) -> str:
        step = str(self.unit.size) if self.answers["rounding"] == "down" else ""
        params = {"unit": self.unit.measured_in, "read_step": step}
        label = "Water used", "Agua consumida"
        return self.add("inputs", "usage", label, unit=self.unit.amounts, measure="use", params=params)

    def in_price_units(self, amount: str, *, rounded: bool = False) -> str:
        units = f"{amount} / {self.unit.size}" if self.unit.size > 1 else amount
        function = {"up": "ceil", "nearest": "round"}.get(self.answers["rounding"]) if rounded else None
        return f"{function}({units})" if function else units

    def gallons_in_price_units(self, gallons: str) -> str:
        size = GALLONS_IN[self.unit.measured_in] * self.unit.size
        times = f" * {size.denominator}" if size.denominator > 1 else ""
        return f"{gallons}{times} / {size.numerator}"

    def dwellings(self) -> str:
        """Add the one count that every charge for each dwelling or unit shares."""
        if name := str(self.answers["units_name"]):
            return self.add("inputs", "dwellings", (name, name), default="1")
        label = "Dwellings on the meter", "Viviendas en el medidor"
        return self.add("inputs", "dwellings", label, kind="integer", default="1", minimum="1")

    def amount(self, name: str, label: Label, value: str) -> str:
        return self.add("settings", name, label, value=value, unit=self.unit.amounts)

    def periods(self) -> str:
        """How many of the sheet's periods a bill covers."""
        if self.is_per_month:
            months = self.cycle_months()
            regular, days = months, str(STANDARD_MONTH)
        else:
            months = str(self.months)
            regular, days = "1", str(STANDARD_MONTH * self.months)
        usual = f"{SHORTEST_MONTH} * {months} <= days <= {LONGEST_MONTH} * {months}"
        formula = f"{regular} if {usual} else days / {days}"
        return self.add("formulas", "periods", ("Periods billed", "Períodos facturados"), formula=formula)

    def cycle_months(self) -> str:
        label = CYCLE_MONTHS.label, CYCLE_MONTHS.label_es
        details = {"kind": "integer", "choices": list(CYCLE_MONTHS.choices), "default": str(self.months)}
        return self.add("inputs", CYCLE_MONTHS.name, label, **details)

    def recurring(self, count: str = "") -> Item:
        """The fields that make a fixed charge follow the period's length."""
        if self.is_per_month:
            self.cycle_months()
            return {"kind": "fixed", "quantity": count, "per_month": True}
        quantity = " * ".join(filter(None, (count, self.periods())))
        return {
            "kind": "fixed",
            "quantity": quantity,
            "unit": "" if count else PERIOD_WORDS[self.months],
        }
