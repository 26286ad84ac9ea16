"""What was entered on the guided page: text by question, such as `c1.water.tier2.price`."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple


class PriceUnit(NamedTuple):
    label: str
    # Limits and allowances are given in this unit, and a price is for `size` of them.
    measured_in: str
    size: int
    amounts: str
    on_bills: str


PRICE_UNITS = {
    "kgal": PriceUnit("1,000 gallons", "gal", 1000, "gallons", "thousand gallons"),
    "hgal": PriceUnit("100 gallons", "gal", 100, "gallons", "hundred gallons"),
    "gal": PriceUnit("gallon", "gal", 1, "gallons", "gallons"),
    "hcf": PriceUnit(
        "100 cubic feet, with limits in cubic feet", "cf", 100, "cubic feet", "hundred cubic feet"
    ),
    "ccf": PriceUnit("CCF or HCF, with limits in CCF", "ccf", 1, "CCF", "CCF"),
    "kcf": PriceUnit("1,000 cubic feet", "cf", 1000, "cubic feet", "thousand cubic feet"),
    "cf": PriceUnit("cubic foot", "cf", 1, "cubic feet", "cubic feet"),
    "m3": PriceUnit("cubic meter", "m3", 1, "cubic meters", "cubic meters"),
}
# A tier that ends at the indoor part of a water budget.
INDOOR = "indoor"


class Entered(str):
    """An answer that remembers its question, so that a later change to the figure can be traced back."""

    question: str
    # What the answer has after its figure, such as `%`.
    mark = ""

    def without(self, mark: str) -> "Entered":
        return self._as(self.removesuffix(mark), mark)

    def otherwise(self, usual: str) -> "Entered":
        """Return the answer, or else a usual figure that stands for it."""
        return self or self._as(usual, "")

    def _as(self, text: str, mark: str) -> "Entered":
        figure = Entered(text)
        figure.question = self.question
        figure.mark = mark
        return figure


class Answers:
    def __init__(self, values: Mapping[str, str], prefix: str = "") -> None:
        self._values = values
        self.prefix = prefix

    def __getitem__(self, name: str) -> Entered:
        """Empty if it was not answered."""
        answer = Entered(self._values.get(self.prefix + name, ""))
        answer.question = self.prefix + name
        return answer

    @property
    def row_name(self) -> str:
        """The last step of the prefix, such as `zone2`."""
        return self.prefix.rstrip(".").rpartition(".")[2]

    def filled(self) -> dict[str, str]:
        """Return its answers, by their questions without the prefix."""
        own = ((question, answer) for question, answer in self._values.items() if answer)
        return {
            question.removeprefix(self.prefix): answer
            for question, answer in own
            if question.startswith(self.prefix)
        }

    def part(self, name: str) -> "Answers":
        return Answers(self._values, f"{self.prefix}{name}.")

    def rows(self, name: str) -> list["Answers"]:
        """Those with any answer, in order."""
        filled = (question for question, answer in self._values.items() if answer)
        return [self.part(f"{name}{number}") for number in row_numbers(filled, self.prefix + name)]


def row_numbers(questions: Iterable[str], name: str) -> list[int]:
    pattern = re.compile(re.escape(name) + r"([1-9][0-9]?)\.")
    return sorted({int(found[1]) for question in questions if (found := pattern.match(question))})
