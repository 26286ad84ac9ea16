"""A form of sections and grids, whose rows grow with what is entered."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from django import forms

from tariffs.guide.answers import row_numbers

MOST_ROWS = {"c": 16, "tier": 10, "size": 24, "flat": 12, "fee": 12, "zone": 12, "stage": 8, "band": 8}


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
    # The class that its button takes off the sheet.
    remove: str = ""
    help: str = ""
    # The class that its other button adds a copy of.
    copy: str = ""

    @property
    def cells(self) -> list[Cell]:
        rows = ([[part]] if isinstance(part, Cell) else part.rows for part in self.parts)
        return [cell for part in rows for row in part for cell in row]

    @property
    def key(self) -> str:
        return f"about-{self.cells[0].field.name}"


Columns = Callable[[], dict[str, forms.Field]]


class GrowingForm(forms.Form):
    def __init__(self, data: Mapping[str, Any] | None, answers: Mapping[str, str], add: str) -> None:
        super().__init__(data, initial=dict(answers), label_suffix="")
        self._given = data if data is not None else answers
        self._add = add
        self.sections: list[Section] = []

    def _section(self, title: str, *prefixes: str, help: str = "") -> None:
        """With prefixes, it starts closed unless one of those questions is answered."""
        answered = any(self._given[name] for name in self._given if name.startswith(prefixes))
        is_open = not prefixes or answered or self._add.startswith(prefixes)
        self.sections.append(Section(title, is_open=is_open, help=help))

    def _ask(self, name: str, question: forms.Field, when: str = "") -> None:
        self.fields[name] = question
        self.sections[-1].parts.append(Cell(self[name], when))

    def _numbers(self, name: str, least: int) -> range:
        count = max([least, *row_numbers(self._given, name)]) + (self._add == name)
        return range(1, min(count, MOST_ROWS[name.rpartition(".")[2]]) + 1)

    def _grid(self, grid: Grid, columns: Columns, least: int, when: Mapping[str, str] | None = None) -> None:
        for number in self._numbers(grid.name, least):
            cells = []
            for column, question in columns().items():
                name = f"{grid.name}{number}.{column}"
                question.widget.attrs["aria-label"] = f"{grid.title}, row {number}: {question.label}"
                self.fields[name] = question
                cells.append(Cell(self[name], (when or {}).get(column, "")))
            grid.rows.append(cells)
        self.sections[-1].parts.append(grid)


def redrawing(question: forms.Field) -> forms.Field:
    """Mark a question whose answer changes which others are asked, or their words."""
    question.widget.attrs["data-redraws"] = True
    return question
