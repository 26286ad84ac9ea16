"""The guided page's form. Its rows and classes grow with what is entered."""

from calendar import month_name
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from django import forms

from tariffs.guide.answers import PRICE_UNITS, Answers, row_numbers
from tariffs.guide.checking import mistakes_in
from tariffs.guide.fields import Amount, Choice, Dollars, Marked, Number, Percent, Size, Words, Yes
from tariffs.typed import read_figure

MOST_ROWS = {"c": 8, "tier": 10, "size": 16, "flat": 12, "fee": 8}
MONTHS = {"": "—", **{str(number): month_name[number] for number in range(1, 13)}}
CYCLES = {
    "": "Every month",
    "2": "Every two months",
    "3": "Every quarter",
    "6": "Twice a year",
    "12": "Once a year",
}
FIGURES_FOR = {
    "": "The whole bill",
    "month": "One month",
    "each": "One month, and each month is tiered by itself",
}
ROUNDING = {
    "": "Exactly as read",
    "down": "In whole units; the rest carries over",
    "up": "Rounded up: any part of a unit counts",
    "nearest": "Rounded to the nearest unit",
}
DWELLINGS = {
    "": "For the whole property",
    "base": "Base charge for each dwelling",
    "all": "Base charge and limits for each dwelling",
}
SEWER_BASES = {
    "": "The water used",
    "winter": "The winter average",
    "lower": "The lower of the two",
    "bill": "A share of the water bill",
}
OUTSIDE_KINDS = {"": "times the in-town charges", "%": "percent more", "$": "dollars more"}
OUTSIDE_PARTS = {"": "Water", "sewer": "Sewer", "both": "Water and sewer", "all": "Everything"}
FEE_KINDS = {
    "": "percent of the bill",
    "water": "percent of the water",
    "use": "for each unit of water",
    "kgal": "for each 1,000 gallons",
}
WHO_PAYS = {"": "Everyone", "some": "Only those who sign up"}
UNIT_ROUNDING = {
    "": "Not rounded",
    "up": "Up to a whole unit",
    "nearest": "To the nearest whole unit",
    "tenth": "To the nearest tenth",
}


@dataclass
class Cell:
    field: forms.BoundField
    # Shown only while another question has one of some answers, as `question=a|b`; `*` is any answer.
    when: str = ""


@dataclass
class Grid:
    name: str
    title: str
    add_label: str
    rows: list[list[Cell]]
    when: str = ""
    help: str = ""


@dataclass
class Section:
    title: str
    parts: list[Cell | Grid] = field(default_factory=list)
    is_open: bool = True
    add: str = ""

    @property
    def key(self) -> str:
        return f"about-{_cells(self)[0].field.name}"


Columns = Callable[[], dict[str, forms.Field]]


class GuideForm(forms.Form):
    def __init__(self, data: Mapping[str, Any] | None, answers: Mapping[str, str], *, add: str = "") -> None:
        """`add` names the rows that get one more."""
        super().__init__(data, initial=dict(answers), label_suffix="")
        self._given = data if data is not None else answers
        self._add = add
        self.unit = PRICE_UNITS.get(self._given.get("unit") or "kgal", PRICE_UNITS["kgal"])
        self.sections: list[Section] = []
        self._basics()
        classes = self._numbers("c", 1)
        for number in classes:
            self._class(f"c{number}", several=len(classes) > 1)
        self.sections[-1].add = "c" if len(classes) < MOST_ROWS["c"] else ""
        self._winter_and_outside()
        self._others()
        self._payment()

    def answers(self) -> dict[str, str]:
        return {name: answer for name, answer in self.cleaned_data.items() if answer}

    def clean(self) -> None:
        for question, mistake in () if self.errors else mistakes_in(Answers(self.answers())):
            self.add_error(question if question in self.fields else None, mistake)
        for amount in (name for name in list(self.cleaned_data) if isinstance(self.fields[name], Marked)):
            self._check_sign(amount)
        for section in self.sections:
            section.is_open |= any(cell.field.errors for cell in _cells(section))

    def _check_sign(self, question: str) -> None:
        """$5 beside "percent more" is a slip in one of the two."""
        typed = read_figure(self.data.get(question, ""))
        kind = self.cleaned_data.get(question.replace("amount", "kind"), "")
        meant = (
            (kind or "times") if question.startswith("outside") else "$" if kind in ("use", "kgal") else "%"
        )
        if typed and typed.mark not in ("", meant):
            self.add_error(question, "This does not go with the choice beside it.")

    def _section(self, title: str, *prefixes: str) -> None:
        """With prefixes, it starts closed unless one of those questions is answered."""
        answered = any(self._given[name] for name in self._given if name.startswith(prefixes))
        self.sections.append(
            Section(title, is_open=not prefixes or answered or self._add.startswith(prefixes))
        )

    def _ask(self, name: str, question: forms.Field, when: str = "") -> None:
        self.fields[name] = question
        self.sections[-1].parts.append(Cell(self[name], when))

    def _numbers(self, name: str, least: int) -> range:
        count = max([least, *row_numbers(self._given, name)]) + (self._add == name)
        return range(1, min(count, MOST_ROWS[name.rpartition(".")[2]]) + 1)

    def _grid(self, grid: Grid, columns: Columns, least: int, when: Mapping[str, str] | None = None) -> None:
        for number in self._numbers(grid.name, least):
            row = {
                f"{grid.name}{number}.{column}": (column, question) for column, question in columns().items()
            }
            for name, (_, question) in row.items():
                question.widget.attrs["aria-label"] = f"{grid.title}, row {number}: {question.label}"
                self.fields[name] = question
            grid.rows.append(
                [Cell(self[name], (when or {}).get(column, "")) for name, (column, _) in row.items()]
            )
        self.sections[-1].parts.append(grid)

    def _basics(self) -> None:
        units = {"" if code == "kgal" else code: unit.label for code, unit in PRICE_UNITS.items()}
        self._section("How the sheet is written")
        self._ask("unit", Choice("Prices are per", units))
        self._ask("rounding", Choice("Use is billed", ROUNDING))
        self._ask("months", Choice("Bills go out", CYCLES))
        self._ask("figures", Choice("Its charges and limits are for", FIGURES_FOR), "months=*")
        self._ask("summer_from", Choice("Summer prices, if any, start in", MONTHS))
        self._ask("summer_to", Choice("They last through", MONTHS), "summer_from=*")

    def _class(self, name: str, *, several: bool) -> None:
        whose = f": {self._given.get(f'{name}.name') or f'class {name[1:]}'}" if several else ""
        self._section(f"Water{whose}")
        if several:
            self._ask(f"{name}.name", Words("Class of customer", "Such as Residential"))
        self._metered(f"{name}.water", "Water")
        self._section(f"Sewer{whose}", f"{name}.sewer")
        self._ask(f"{name}.sewer.basis", Choice("Sewer is billed on", SEWER_BASES))
        self._metered(f"{name}.sewer", "Sewer", f"{name}.sewer.basis=|winter|lower")
        self._ask(f"{name}.sewer.share", Percent("Share that is billed, if not all", most=1000))
        self._ask(
            f"{name}.sewer.cap", Amount("Most that is billed", self.unit), f"{name}.sewer.basis=|winter|lower"
        )

    def _metered(self, name: str, what: str, by_use: str = "") -> None:
        unit = self.unit

        def size() -> dict[str, forms.Field]:
            return {
                "size": Size("Meter size"),
                "base": Dollars("Base charge"),
                "included": Amount("Includes", unit),
            }

        def tier() -> dict[str, forms.Field]:
            return {
                "up_to": Amount("Up to", unit),
                "price": Dollars(f"Price per {unit.label.partition(', ')[0]}"),
                "summer_up_to": Amount("In summer, up to", unit),
                "summer_price": Dollars("Summer price"),
            }

        self._ask(f"{name}.base", Dollars(f"{what} base charge"), f"{name}.by_size=")
        self._ask(f"{name}.included", Amount(f"{what} included in it", unit), f"{name}.by_size=")
        self._ask(f"{name}.by_size", Yes(f"The {what.lower()} base charge depends on the meter's size"))
        self._grid(
            Grid(f"{name}.size", f"{what} by meter size", "Add a size", [], f"{name}.by_size=*"), size, 4
        )
        tiers = Grid(
            f"{name}.tier", f"{what} prices", "Add a tier", [], by_use, "Leave the last tier's limit empty."
        )
        self._grid(
            tiers,
            tier,
            3 if what == "Water" else 1,
            dict.fromkeys(("summer_up_to", "summer_price"), "summer_from=*"),
        )
        self._ask(f"{name}.minimum", Dollars(f"Minimum {what.lower()} bill, if it has one besides"))
        self._ask(f"{name}.dwellings", Choice(f"{what} for several dwellings on one meter", DWELLINGS))

    def _winter_and_outside(self) -> None:
        self._section("Winter average", "winter")
        self.sections[-1].is_open |= any(
            self._given[name] in ("winter", "lower") for name in self._given if name.endswith("basis")
        )
        self._ask("winter.first", Choice("Winter starts with", MONTHS | {"": "December"}))
        self._ask("winter.last", Choice("Winter ends with", MONTHS | {"": "February"}))
        self._ask(
            "winter.renewed", Choice("The new average applies from", MONTHS | {"": "The month after winter"})
        )
        self._ask("winter.drop", Yes("Leave out the highest and the lowest bill"))
        self._ask(
            "winter.newcomer",
            Amount(
                "For a customer with no winter yet",
                self.unit,
                help_text="For one bill. If empty, their actual use is billed.",
            ),
        )
        self._section("Outside town", "outside")
        self._ask(
            "outside.amount",
            Marked(
                "Customers outside town pay",
                example="Such as 1.5",
                help_text="If they have prices of their own, add a class instead.",
            ),
        )
        self._ask("outside.kind", Choice("That is", OUTSIDE_KINDS))
        self._ask("outside.parts", Choice("It applies to", OUTSIDE_PARTS))

    def _others(self) -> None:
        def flat() -> dict[str, forms.Field]:
            return {
                "name": Words("Name", "Such as Trash"),
                "price": Dollars("Price"),
                "who": Choice("Who pays", WHO_PAYS),
                "name_es": Words("Name in Spanish"),
            }

        def fee() -> dict[str, forms.Field]:
            return {
                "name": Words("Name", "Such as Sales tax"),
                "amount": Marked("Amount"),
                "kind": Choice("That is", FEE_KINDS),
                "name_es": Words("Name in Spanish"),
            }

        self._section("Trash and other flat charges", "flat")
        self._grid(
            Grid(
                "flat",
                "Flat charges",
                "Add a charge",
                [],
                help="A clerk can give a customer none, or several.",
            ),
            flat,
            2,
        )
        self._section("Stormwater", "storm")
        self._ask("storm.price", Dollars("Price for each stormwater unit", help_text="A home is one unit."))
        self._ask(
            "storm.area",
            Number(
                "Square feet in a unit", least=1, help_text="If empty, a clerk gives each property's units."
            ),
        )
        self._ask(
            "storm.share", Percent("Share of the property's area that counts", most=100), "storm.area=*"
        )
        self._ask("storm.rounding", Choice("Units are rounded", UNIT_ROUNDING), "storm.area=*")
        self._ask("storm.least", Number("Fewest units"), "storm.area=*")
        self._section("Taxes and fees", "fee")
        self._grid(Grid("fee", "Taxes and fees", "Add a tax or fee", []), fee, 2)

    def _payment(self) -> None:
        self._section("Paying, and paying late")
        self._ask("due_day", Number("Due on this day of the month", least=1, most=31, whole=True))
        self._ask(
            "due_days",
            Number("Or this many days after the bill", most=365, whole=True, example="21"),
            "due_day=",
        )
        self._ask("working_day", Yes("Move it past weekends and holidays"))
        self._ask("late_percent", Percent("Late penalty", most=100))
        self._ask("late_flat", Dollars("Flat late fee", most=10**6))
        self._ask("late_minimum", Dollars("Smallest penalty", most=10**6), "late_percent=*")
        self._ask("grace_days", Number("Days of grace", most=90, whole=True))
        self._ask("late_monthly", Yes("Charge it again each month that the bill stays unpaid"))


def _cells(section: Section) -> list[Cell]:
    rows = ([[part]] if isinstance(part, Cell) else part.rows for part in section.parts)
    return [cell for part in rows for row in part for cell in row]
