from collections.abc import Iterable
from typing import NamedTuple


class TariffError(ValueError):
    """Something cannot be priced or loaded. The message is fit to show."""


class InputError(TariffError):
    """An input or the period is wrong."""


class MissingInput(InputError):
    """An input that the bill needs was not given and has no default."""


class Mistake(TariffError):
    """One field of a definition is wrong; whoever catches it knows which."""


class AlreadyReported(Exception):
    """A field depends on another whose mistake has been noted."""


class Problem(NamedTuple):
    """A mistake and its place. `row` and `column` point into a table's rows or a charge's blocks."""

    section: str
    position: int | None
    name: str
    field: str
    message: str
    row: int | None = None
    column: str = ""

    @property
    def path(self) -> tuple[str | int, ...]:
        steps = (self.section, self.position, self.field, self.row, self.column)
        return tuple(step for step in steps if step is not None and step != "")

    def __str__(self) -> str:
        item = self.name or ("" if self.position is None else str(self.position + 1))
        row = "" if self.row is None else str(self.row + 1)
        place = " > ".join(filter(None, (self.section, item, self.field, row, self.column)))
        return f"{place}: {self.message}" if place else self.message


class DefinitionError(TariffError):
    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def brief(value: object) -> str:
    """Someone's text, short enough to quote in a message."""
    try:
        text = str(value)
    except ValueError:  # Python refuses to print an integer of thousands of digits.
        return "that number"
    return text if len(text) <= 60 else text[:57] + "..."
