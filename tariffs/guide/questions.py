"""The guided page's questions."""

from calendar import month_name
from collections.abc import Mapping, Sequence
from typing import Any

from django import forms

from tariffs.guide import choices
from tariffs.guide.answers import PRICE_UNITS, Answers, PriceUnit, row_numbers
from tariffs.guide.budgets import USUAL_GALLONS, USUAL_PEOPLE
from tariffs.guide.checking import mistakes_in
from tariffs.guide.choices import MONTHS
from tariffs.guide.fields import Amount, Choice, Dollars, Limit, Marked, Number, Percent, Size, Words, Yes
from tariffs.guide.identities import COPIED, USUAL_CLASS, identified, with_keys
from tariffs.guide.layout import MOST_ROWS, Grid, GrowingForm, redrawing
from tariffs.typed import read_figure
from tariffs.zones import Zone

GALLONS_A_DAY = PriceUnit("gallon", "gal", 1, "gallons a day", "gallons")
LAST_ROW_NUMBER = 99
# The sign that an amount may carry, by its rows and the choice beside it.
SIGNS = {
    "outside": {"": "times", "%": "%", "$": "$"},
    "fee": {"%": "%", "water": "%", "$": "$", "use": "$", "kgal": "$"},
    "stage": {"": "$", "%": "%", "$": "$"},
}


def next_class_number(typed: Mapping[str, Any], shown: Mapping[str, str]) -> int:
    """Number a new class. It never takes a removed one's number, or it would take its customers too."""
    return min(max([1, *row_numbers(typed, "c"), *row_numbers(shown, "c")]) + 1, LAST_ROW_NUMBER)


class GuideForm(GrowingForm):
    def __init__(
        self,
        data: Mapping[str, Any] | None,
        answers: Mapping[str, str],
        *,
        add: str = "",
        published: Sequence[Mapping[str, str]] | None = None,
        zones: Sequence[Zone] = (),
    ) -> None:
        """`add` names the rows that get one more. `published` has each published version's answers."""
        names = {zone.key: zone.name for zone in zones}
        answers = with_keys(answers)
        for row in Answers(answers).rows("zone"):
            answers[f"{row.prefix}name"] = names.get(row["key"], row["name"])
        super().__init__(data, answers, add)
        self._published = [answers] if published is None else published
        self._zones = zones
        self.unit = PRICE_UNITS.get(self._given.get("unit") or "kgal", PRICE_UNITS["kgal"])
        self._basics()
        classes = self._classes()
        for number in classes:
            self._class(f"c{number}", several=len(classes) > 1, can_copy=len(classes) < MOST_ROWS["c"])
        self.sections[-1].add = "c" if len(classes) < MOST_ROWS["c"] else ""
        self._budgets()
        self._winter()
        self._outside_and_drought()
        self._others()
        self._payment()

    def answers(self) -> dict[str, str]:
        typed = {name: answer for name, answer in self.cleaned_data.items() if answer}
        # A row whose text was emptied is gone, whatever its drop-down list still shows.
        for row in (row for kind in ("flat", "fee", "stage") for row in Answers(dict(typed)).rows(kind)):
            if row.filled().keys() <= {"who", "kind"}:
                typed = {name: answer for name, answer in typed.items() if not name.startswith(row.prefix)}
        keyed = identified(typed, self.initial, self._published, self._zones)
        return {name: answer for name, answer in keyed.items() if not name.endswith(f".{COPIED}")}

    def clean(self) -> None:
        for amount in (name for name in list(self.cleaned_data) if isinstance(self.fields[name], Marked)):
            self._check_sign(amount)
        for question, mistake in () if self.errors else dict.fromkeys(mistakes_in(Answers(self.answers()))):
            self.add_error(question if question in self.fields else None, mistake)
        for section in self.sections:
            section.is_open |= any(cell.field.errors for cell in section.cells)

    def _check_sign(self, question: str) -> None:
        """$5 beside "percent more" is a slip in one of the two. A fee's sign can stand for its choice."""
        if not (typed := read_figure(self.data.get(question, ""))):
            return
        beside = question.replace("amount", "kind")
        signs = SIGNS[question.partition(".")[0].rstrip("0123456789")]
        kind = self.cleaned_data.get(beside, "")
        if kind not in signs and typed.mark in ("%", "$"):
            self.cleaned_data[beside] = typed.mark
        elif kind not in signs:
            self.add_error(beside, "Say whether this is a percentage or dollars.")
        elif typed.mark not in ("", signs[kind]):
            self.add_error(question, "This does not go with the choice beside it.")

    def _classes(self) -> list[int]:
        numbers = row_numbers(self._given, "c") or [1]
        if self._add == "c":
            numbers.append(next_class_number(self._given, self.initial))
        return sorted(set(numbers))[: MOST_ROWS["c"]]

    def _areas(self) -> dict[str, str]:
        """Return the words for each area that can have prices of its own, by what its columns begin with."""
        areas = {"outside": "outside town"} if self._given.get("outside.own") else {}
        for number in self._numbers("zone", 2):
            is_priced = any(self._given[name] for name in self._given if f".zone{number}_" in name)
            if (name := self._given.get(f"zone{number}.name")) or is_priced:
                areas[f"zone{number}"] = f"in {name or f'zone {number}'}"
        return areas

    def _basics(self) -> None:
        def zone() -> dict[str, forms.Field]:
            return {
                "name": redrawing(Words("Zone", "Such as Hilltop", max_length=60)),
                "added": Dollars(f"Added to each {self._unit_words}"),
            }

        units = {"" if code == "kgal" else code: unit.label for code, unit in PRICE_UNITS.items()}
        self._section("How the sheet is written")
        self._ask("unit", redrawing(Choice("Prices are per", units)))
        self._ask("rounding", Choice("Use is billed", choices.ROUNDING))
        self._ask("months", Choice("Bills go out", choices.CYCLES))
        self._ask("figures", Choice("Its charges and limits are for", choices.FIGURES_FOR), "months=*")
        self._ask("summer_from", Choice("Summer prices, if any, start in", MONTHS))
        self._ask("summer_to", Choice("They last through", MONTHS), "summer_from=*")
        self._ask("outside.own", redrawing(Yes("It lists separate prices for outside town")))
        hint = "Name them if they are not dwellings. A customer can then have part of one."
        self._ask("units_name", Words("Units that several charges count", "Such as EDUs", help_text=hint))
        known = f" Your zones are {', '.join(zone.name for zone in self._zones[:30])}." if self._zones else ""
        self._section(
            "Pressure zones",
            "zone",
            help="Name the zones that pay more or less. Give what a zone adds here, or its own prices in the "
            f"column that it gets beside each tier. Other zones pay the usual prices.{known}",
        )
        self._grid(Grid("zone", "Zones", "Add a zone", []), zone, 2)

    @property
    def _unit_words(self) -> str:
        return self.unit.label.partition(", ")[0]

    def _class(self, name: str, *, several: bool, can_copy: bool) -> None:
        unnamed = "first class" if name == "c1" else "new class"
        whose = f": {self._given.get(f'{name}.name') or unnamed}" if several else ""
        self._section(f"Water{whose}")
        self.sections[-1].copy = name if can_copy else ""
        if several or self._given.get(f"{name}.name"):
            is_usual = self.initial.get(f"{name}.key", name[1:]) == self.initial.get(USUAL_CLASS, "1")
            hint = "Customers who were given no class are in this one." if is_usual else ""
            self._ask(f"{name}.name", Words("Class of customer", "Such as Residential", help_text=hint))
            self._ask(f"{name}.name_es", Words("Class in Spanish"))
            self.sections[-1].remove = name if several else ""
        self._metered(f"{name}.water", "Water")
        if self._given.get(f"{name}.{COPIED}"):
            self._ask(f"{name}.{COPIED}", forms.CharField(required=False, widget=forms.HiddenInput))
        if several:
            self._ask(f"{name}.no_zone_charge", Yes("This class does not pay what a pressure zone adds"))
            self._ask(f"{name}.no_fees", Yes("This class pays none of the taxes and fees below"))
        self._section(
            f"Water budget{whose}",
            f"{name}.budget",
            help="End a tier above at “indoor”, or at a share of the whole budget, such as 100% or 150%.",
        )
        self._ask(f"{name}.budget.person", Amount("Indoors, for each person", GALLONS_A_DAY))
        hint = "Sheets also call it the landscape or plant factor."
        self._ask(
            f"{name}.budget.factor", Percent("Outdoors, share of the water loss", most=300, help_text=hint)
        )
        self._section(f"Sewer{whose}", f"{name}.sewer")
        self._ask(f"{name}.sewer.basis", Choice("Sewer is billed on", choices.SEWER_BASES))
        by_use = f"{name}.sewer.basis=|winter|lower"
        self._metered(f"{name}.sewer", "Sewer", by_use)
        self._ask(f"{name}.sewer.share", Percent("Share that is billed, if not all", most=1000))
        self._ask(f"{name}.sewer.cap", Amount("Most that is billed", self.unit), by_use)

    def _metered(self, name: str, what: str, by_use: str = "") -> None:
        is_water = what == "Water"
        areas = self._areas()
        limit_unit = GALLONS_A_DAY if is_water and self._given.get(f"{name}.limits") else self.unit
        limit = Limit if is_water else Amount
        least_tiers = 3 if is_water else 1
        sized_tiers = (
            self._numbers(f"{name}.tier", least_tiers)[:-1]
            if self._given.get(f"{name}.tiers_by_size")
            else ()
        )

        def size() -> dict[str, forms.Field]:
            columns: dict[str, forms.Field] = {"size": Size("Meter size"), "base": Dollars("Base charge")}
            if "outside" in areas:
                columns["outside_base"] = Dollars("Base charge outside town")
            columns["included"] = Amount("Includes", self.unit)
            return columns | {
                f"tier{each}": Amount(f"Tier {each}, up to", limit_unit) for each in sized_tiers
            }

        def tier() -> dict[str, forms.Field]:
            return {
                "up_to": limit("Up to", limit_unit),
                "price": Dollars(f"Price per {self._unit_words}"),
                **{f"{area}_price": Dollars(f"Price {words}") for area, words in areas.items()},
                "summer_up_to": limit("In summer, up to", limit_unit),
                "summer_price": Dollars("Summer price"),
                **{f"{area}_summer_price": Dollars(f"Summer price {words}") for area, words in areas.items()},
            }

        one_size = f"{name}.by_size="
        by_size = f"{name}.by_size=*"
        self._ask(f"{name}.base", Dollars(f"{what} base charge"), one_size)
        if "outside" in areas:
            self._ask(f"{name}.outside_base", Dollars(f"{what} base charge outside town"), one_size)
        self._ask(f"{name}.included", Amount(f"{what} included in it", self.unit), one_size)
        self._ask(f"{name}.by_size", Yes(f"The {what.lower()} base charge depends on the meter's size"))
        self._ask(
            f"{name}.tiers_by_size",
            redrawing(Yes(f"The {what.lower()} tiers' limits depend on it too")),
            by_size,
        )
        self._grid(Grid(f"{name}.size", f"{what} by meter size", "Add a size", [], by_size), size, 4)
        hint = "Leave the last tier's limit empty." + " An empty price is the usual one." * bool(areas)
        in_summer = {column: "summer_from=*" for column in tier() if "summer_" in column}
        self._grid(
            Grid(f"{name}.tier", f"{what} prices", "Add a tier", [], by_use, hint),
            tier,
            least_tiers,
            in_summer,
        )
        if is_water:
            self._ask(f"{name}.limits", redrawing(Choice("Tier limits are", choices.LIMITS)))
        self._ask(
            f"{name}.minimum", Dollars(f"Minimum {what.lower()} bill, if it is not just the base charge")
        )
        if "outside" in areas:
            self._ask(f"{name}.outside_minimum", Dollars(f"Minimum {what.lower()} bill outside town"))
        self._ask(
            f"{name}.dwellings", Choice(f"{what} for several dwellings on one meter", choices.DWELLINGS)
        )

    def _budgets(self) -> None:
        self._section(
            "All water budgets",
            "budget",
            help="A clerk gives each customer's people and irrigated area, or a budget of their own. "
            "Water loss is what a lawn loses in a usual year; sheets call it evapotranspiration, or ET.",
        )
        self.sections[-1].is_open |= any(self._given[name] for name in self._given if ".budget." in name)
        self._ask("budget.people", Number("People in a usual household", most=30, example=USUAL_PEOPLE))
        self._ask("budget.area", Number("Usual irrigated area, in square feet", example="0"))
        self._ask(
            "budget.gallons", Number("Gallons in an inch on a square foot", most=1, example=USUAL_GALLONS)
        )
        self._ask("budget.rounding", Choice("Budgets are rounded", choices.BUDGET_ROUNDING))
        for month in range(1, 13):
            self._ask(f"budget.et{month}", Number(f"Inches of water loss in {month_name[month]}", most=30))

    def _winter(self) -> None:
        def day(label: str, example: str) -> Number:
            return Number(label, least=1, most=31, whole=True, example=example)

        self._section("Winter average", "winter", help="A bill counts if its middle day is in winter.")
        self.sections[-1].is_open |= any(
            self._given[name] in ("winter", "lower") for name in self._given if name.endswith("basis")
        )
        self._ask("winter.first", Choice("Winter starts in", MONTHS | {"": "December"}))
        self._ask("winter.first_day", day("It starts on this day", "The first"))
        self._ask("winter.last", Choice("Winter ends in", MONTHS | {"": "February"}))
        self._ask("winter.last_day", day("It ends on this day", "The last"))
        self._ask(
            "winter.renewed", Choice("The new average applies from", MONTHS | {"": "The month after winter"})
        )
        self._ask("winter.drop", Yes("Leave out the highest and the lowest bill"))
        hint = "For one bill. If empty, their actual use is billed."
        self._ask("winter.newcomer", Amount("For a customer with no winter yet", self.unit, help_text=hint))

    def _outside_and_drought(self) -> None:
        def stage() -> dict[str, forms.Field]:
            return {
                "name": Words("Name", "Such as Stage 2"),
                "amount": Marked("Adds"),
                "kind": Choice("That is", choices.STAGE_KINDS),
                "above": Amount("Only on use above", self.unit),
                "name_es": Words("Name in Spanish"),
            }

        self._section("Outside town", "outside.amount")
        hint = "If the sheet lists their prices, check that box at the top instead."
        self._ask(
            "outside.amount", Marked("Customers outside town pay", example="Such as 1.5", help_text=hint)
        )
        self._ask("outside.kind", Choice("That is", choices.OUTSIDE_KINDS))
        self._ask("outside.parts", Choice("It applies to", choices.OUTSIDE_PARTS))
        self._section(
            "Drought stages",
            "stage",
            help="A stage costs nothing until staff switch it on, by date, under Setup, Drought stages.",
        )
        self._grid(Grid("stage", "Stages", "Add a stage", []), stage, 2)

    def _others(self) -> None:
        def flat() -> dict[str, forms.Field]:
            return {
                "name": Words("Name", "Such as Trash"),
                "price": Dollars("Price"),
                "who": Choice("Who pays", choices.WHO_PAYS),
                "name_es": Words("Name in Spanish"),
            }

        def band() -> dict[str, forms.Field]:
            return {"from": Number("From, in square feet"), "price": Dollars("Price")}

        def fee() -> dict[str, forms.Field]:
            return {
                "name": Words("Name", "Such as Sales tax"),
                "amount": Marked("Amount"),
                "kind": Choice("That is", choices.FEE_KINDS),
                "name_es": Words("Name in Spanish"),
            }

        self._section("Trash and other flat charges", "flat")
        hint = "A clerk can give a customer none, or several. To rename one, type over its name."
        self._grid(Grid("flat", "Flat charges", "Add a charge", [], help=hint), flat, 2)
        self._section("Stormwater", "storm")
        self._ask("storm.price", Dollars("Price for each stormwater unit"))
        hint = "If empty, a clerk gives each property's units."
        self._ask("storm.area", Number("Square feet in a unit", least=1, help_text=hint))
        self._ask(
            "storm.share", Percent("Share of the property's area that counts", most=100), "storm.area=*"
        )
        self._ask("storm.rounding", Choice("Units are rounded", choices.UNIT_ROUNDING), "storm.area=*")
        self._ask("storm.least", Number("Fewest units"), "storm.area=*")
        hint = "A home whose area is not known pays for one unit."
        self._ask("storm.homes", Choice("Homes pay", choices.HOMES_PAY, help_text=hint))
        self._grid(Grid("storm.band", "Homes by size", "Add a size of home", [], "storm.homes=list"), band, 3)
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
