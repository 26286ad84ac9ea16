"""Bar charts for templates/portal/parts/chart.html.

Widths are percentages and heights are pixels, so a chart fills any screen while its text keeps its size.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from billing.templatetags.ratesite import quantity

TOP, FOOT = 10, 26
# The most labels that fit under a chart, on a phone and on a wide screen.
PHONE_LABELS, WIDE_LABELS = 6, 16


@dataclass
class Column:
    """One bar, and the same thing's row in the chart's table."""

    label: str
    title: str
    value: Fraction | None
    earlier: Fraction | None = None
    typical: Fraction | None = None
    note: str = ""
    url: str = ""
    cents: int | None = None
    style: str = ""
    # What `value` is made of, to be drawn one on another.
    parts: Sequence[Fraction] = ()


class Level(NamedTuple):
    """A line across the chart."""

    label: str
    value: Fraction
    style: str = ""


class Chart:
    def __init__(
        self, columns: Sequence[Column], unit: str, *, levels: Sequence[Level] = (), height: int = 240
    ) -> None:
        self.columns, self.unit, self.levels, self.height = columns, unit, levels, height
        self.has_earlier = any(column.earlier is not None for column in columns)
        self.has_typical = any(column.typical is not None for column in columns)
        self.has_cents = any(column.cents is not None for column in columns)
        self.notes = list(dict.fromkeys(c.note for c in columns if c.style == "unsure"))
        values = [v for c in columns for v in (c.value, c.earlier, c.typical) if v is not None]
        highest = max([*values, *(level.value for level in levels)], default=Fraction(0)) or Fraction(1)
        self.step = _round_step(highest / (4 if height > 180 else 2))
        self.steps = -(-highest // self.step)
        # Where things are drawn need not be exact.
        self._pixels_a_unit = (height - FOOT - TOP) / float(self.step * self.steps)
        self.base = height - FOOT
        self.label_y = height - 6
        self.places = 0 if highest >= 100 and unit != "CCF" else 2 if highest < 10 else 1

    def grid(self) -> list[tuple[str, str]]:
        return [(self._y(self.step * n), _short(self.step * n)) for n in range(self.steps + 1)]

    def lines(self) -> list[tuple[str, Level]]:
        return [(self._y(level.value), level) for level in self.levels]

    def shapes(self) -> list[dict[str, Any]]:
        count = len(self.columns)
        slot = 100 / max(count, 1)
        width = min(slot * 0.7, 12 if self.has_earlier else 8)
        phone = -(-count // PHONE_LABELS)
        wide = -(-count // WIDE_LABELS)
        phone += -phone % wide
        shapes = []
        for at, column in enumerate(self.columns):
            middle = slot * at + slot / 2
            left, share = middle - width / 2, width * 0.4 * self.has_earlier
            shapes.append(
                {
                    "column": column,
                    "middle": _percent(middle),
                    "bar": self._bar(column.value, left + share, width - share),
                    "pieces": self._pieces(column.parts, left, width) if column.parts else (),
                    "earlier": self._bar(column.earlier, left, share * 0.9),
                    "typical_y": None if column.typical is None else self._y(column.typical),
                    "label": None if at % wide else "wide-only" if at % phone else "always",
                }
            )
        return shapes

    def _bar(self, value: Fraction | None, left: float, width: float) -> dict[str, str] | None:
        if value is None:
            return None
        # Nothing used still shows as a sliver, unlike no data.
        height = max(self._height(value), 1)
        y = _number(self.base - height)
        return {"x": _percent(left), "width": _percent(width), "y": y, "height": _number(height)}

    def _pieces(self, parts: Sequence[Fraction], left: float, width: float) -> list[dict[str, str] | None]:
        pieces = []
        top = Fraction(0)
        for part in parts:
            top += max(part, Fraction(0))
            bar = self._bar(part, left, width) if part > 0 else None
            pieces.append(bar and bar | {"y": self._y(top)})
        return pieces

    def _height(self, value: Fraction) -> float:
        return float(value) * self._pixels_a_unit

    def _y(self, value: Fraction) -> str:
        return _number(self.base - self._height(value))


def percent_of(part: Fraction | int, whole: Fraction | int) -> str:
    """An SVG length."""
    return _percent(float(part) * 100 / float(whole) if whole else 0)


def _round_step(least: Fraction) -> Fraction:
    power = Fraction(1, 1000)
    while power * 10 < least:
        power *= 10
    return next(power * size for size in (1, 2, Fraction(5, 2), 5, 10) if power * size >= least)


def _short(value: Fraction) -> str:
    for size, suffix in ((10**6, "M"), (10**3, "k")):
        if value >= size:
            return quantity(value / size) + suffix
    return quantity(value, 4)


def _percent(value: float) -> str:
    return _number(value) + "%"


def _number(value: float) -> str:
    return f"{value:.2f}"
