"""Water budgets: tiers that end where a household's people and landscape should need no more."""

from calendar import monthrange

from tariffs.engine.wording import DEFAULT_EXPLANATIONS, PHRASES
from tariffs.guide.answers import INDOOR, Answers, Entered
from tariffs.guide.drafting import Draft, Item, Label, joined

# The terms that belong to a household, and not to its place.
PEOPLE = "people"
OWN_BUDGET = "own_budget"
WATER_LOSS = "et_inches"
USUAL_PEOPLE = "4"
# What an inch of water on a square foot comes to, as rate sheets round it.
USUAL_GALLONS = "0.62"
COMMON_YEAR = 2001
# What a bill says of each of the budget's formulas.
SENTENCES: dict[str, Label] = {
    "budget": (
        "Your water budget for this bill is AMOUNT.",
        "Su presupuesto de agua para esta factura es de AMOUNT.",
    ),
    "indoor_budget": (
        "The indoor budget is AMOUNT, for a household of {people}.",
        "El presupuesto interior es de AMOUNT, para un hogar de {people}.",
    ),
    "outdoor_budget": (
        "The outdoor budget is AMOUNT, for {irrigated_area} square feet.",
        "El presupuesto exterior es de AMOUNT, para {irrigated_area} pies cuadrados.",
    ),
}


def is_budget_limit(limit: str) -> bool:
    return limit == INDOOR or limit.endswith("%")


class Budget:
    """One class's budget, in the unit of the sheet's prices."""

    def __init__(self, draft: Draft, own: Answers, suffix: str, whose: Label) -> None:
        self.draft = draft
        self.own = own
        self.shared = draft.answers.part("budget")
        self.suffix = suffix
        self.whose = whose

    def limit(self, entered: Entered, name: str, label: Label) -> str:
        if entered == INDOOR:
            return self._indoor()
        unit = "% of the water budget"
        share = self.draft.add("settings", name, label, value=entered.without("%"), unit=unit)
        return self._rounded(f"{self._whole()} * {share} / 100")

    def explanation(self) -> Item:
        """Return a tier's usual sentence, and then the customer's budget and what it rests on."""
        fields = {}
        for at, (field, language) in enumerate((("explanation", "en"), ("explanation_es", "es"))):
            sentences = (self._sentence(formula, words[at]) for formula, words in SENTENCES.items())
            fields[field] = DEFAULT_EXPLANATIONS[language]["blocks"] + "".join(sentences)
        return fields

    def _sentence(self, formula: str, words: str) -> str:
        name = f"{formula}{self.suffix}"
        if name not in self.draft.names("formulas"):
            return ""
        sentence = words.replace("AMOUNT", f"{{{name}}} {{unit}}")
        # A budget that is set by hand takes the place of the outdoor one. A tier can still end at the indoor.
        if formula == "outdoor_budget":
            return f"[not given({OWN_BUDGET}): {sentence}]"
        return f" {sentence}"

    def _whole(self) -> str:
        draft = self.draft
        parts = [self._indoor()] if self.own["person"] else []
        if self.own["factor"]:
            parts.append(self._outdoor())
        label = "Water budget, if it is set by hand", "Presupuesto de agua, si se fija a mano"
        given = draft.add("inputs", OWN_BUDGET, label, unit=draft.unit.amounts, optional=True)
        formula = self._rounded(draft.in_price_units(f"{given} * {draft.periods()}"))
        if parts:
            formula += f" if given({given}) else {' + '.join(parts)}"
        return draft.add(
            "formulas", f"budget{self.suffix}", ("Water budget", "Presupuesto de agua"), formula=formula
        )

    def _indoor(self) -> str:
        draft = self.draft
        people = self._term(
            PEOPLE,
            ("People in the household", "Personas en el hogar"),
            ("People in a usual household", "Personas en un hogar habitual"),
            self.shared["people"].otherwise(USUAL_PEOPLE),
            "",
        )
        label = joined(("Indoor budget for each person", "Presupuesto interior por persona"), self.whose)
        person = draft.add(
            "settings", f"budget_person{self.suffix}", label, value=self.own["person"], unit="gallons a day"
        )
        formula = self._rounded(draft.gallons_in_price_units(f"{people} * {person} * days"))
        label = "the indoor budget", "el presupuesto interior"
        return draft.add("formulas", f"indoor_budget{self.suffix}", label, formula=formula)

    def _outdoor(self) -> str:
        draft = self.draft
        area = self._term(
            "irrigated_area",
            ("Irrigated area", "Superficie regada"),
            ("Usual irrigated area", "Superficie regada habitual"),
            self.shared["area"].otherwise("0"),
            "square feet",
        )
        label = joined(
            ("Share of the water loss that is budgeted", "Parte de la pérdida de agua"), self.whose
        )
        factor = draft.add(
            "settings", f"budget_factor{self.suffix}", label, value=self.own["factor"], unit="%"
        )
        label = "An inch of water on a square foot", "Una pulgada de agua en un pie cuadrado"
        value = self.shared["gallons"].otherwise(USUAL_GALLONS)
        gallons = draft.add("settings", "gallons_an_inch", label, value=value, unit="gallons")
        needed = f"{area} * {self._inches()} * {factor} / 100 * {gallons}"
        formula = self._rounded(draft.gallons_in_price_units(needed))
        label = "the outdoor budget", "el presupuesto exterior"
        return draft.add("formulas", f"outdoor_budget{self.suffix}", label, formula=formula)

    def _inches(self) -> str:
        """Each day of the period takes its part of its month's water loss."""
        terms = []
        for month in range(1, 13):
            english, spanish = (PHRASES[language]["months"].split()[month - 1] for language in ("en", "es"))
            label = f"Water loss in {english}", f"Pérdida de agua en {spanish}"
            value = self.shared[f"et{month}"]
            inches = self.draft.add("settings", f"et_{month}", label, value=value, unit="inches")
            last = monthrange(COMMON_YEAR, month)[1]
            terms.append(f"{inches} * season_days('{month:02}-01', '{month:02}-{last}') / {last}")
        label = (
            "Water loss in each bill, if not the usual",
            "Pérdida de agua por factura, si no es la habitual",
        )
        return self.draft.add("inputs", WATER_LOSS, label, unit="inches", fallback=" + ".join(terms))

    def _term(self, name: str, label: Label, usual_label: Label, usual: str, unit: str) -> str:
        fallback = self.draft.add("settings", f"usual_{name}", usual_label, value=usual, unit=unit)
        return self.draft.add("inputs", name, label, unit=unit, fallback=fallback)

    def _rounded(self, amount: str) -> str:
        functions = {"nearest": "round", "even": "round_even", "up": "ceil"}
        function = functions.get(self.shared["rounding"])
        return f"{function}({amount})" if function else amount
