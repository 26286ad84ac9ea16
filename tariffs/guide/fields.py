"""The guided page's fields. Each gives text, and empty for no answer."""

from typing import Any

from django import forms

from tariffs.engine.choices import meter_size
from tariffs.engine.definition import UNPRINTABLE
from tariffs.guide.answers import INDOOR, PriceUnit
from tariffs.typed import Figure, read_figure


class Words(forms.CharField):
    def __init__(self, label: str, example: str = "", **options: Any) -> None:
        widget = forms.TextInput({"placeholder": example, "autocomplete": "off"})
        super().__init__(**{"label": label, "required": False, "max_length": 80, "widget": widget, **options})

    def clean(self, value: Any) -> str:
        text = " ".join(super().clean(value).split())
        if UNPRINTABLE.search(text):
            raise forms.ValidationError("Take out the unprintable character.")
        return self.read(text) if text else ""

    def read(self, text: str) -> str:
        return text


class Number(Words):
    marks: tuple[str, ...] = ("",)
    wanted = "a number, such as 2,000"
    suffix = ""

    def __init__(
        self, label: str, *, least: int = 0, most: int = 10**9, whole: bool = False, **options: Any
    ) -> None:
        super().__init__(label, **options)
        self.widget.attrs["inputmode"] = "decimal"
        self.least = least
        self.most = most
        self.whole = whole

    def read(self, text: str) -> str:
        figure = read_figure(text.removesuffix("th").removesuffix("st") if self.whole else text)
        if figure is None or (figure := self.converted(figure)) is None:
            raise forms.ValidationError(f"Give {self.wanted}.")
        if not self.least <= figure.value <= self.most or (self.whole and figure.value.denominator > 1):
            raise forms.ValidationError(
                f"Give a {'whole ' * self.whole}number from {self.least:,} to {self.most:,}."
            )
        return figure.number

    def converted(self, figure: Figure) -> Figure | None:
        return figure if figure.mark in self.marks else None


class Dollars(Number):
    marks = ("", "$")
    wanted = "dollars, such as $4.25"

    def prepare_value(self, value: Any) -> Any:
        return f"${value}" if value and value[0].isdecimal() and read_figure(value) == (value, "") else value


class Percent(Number):
    marks = ("", "%")
    wanted = "a percentage, such as 10%"
    suffix = "%"


class Amount(Number):
    """Of water. One typed with another unit is converted."""

    def __init__(self, label: str, unit: PriceUnit, **options: Any) -> None:
        super().__init__(label, **options)
        self.unit = unit
        self.suffix = unit.amounts
        self.wanted = f"a number of {unit.amounts}"

    def converted(self, figure: Figure) -> Figure | None:
        if (number := figure.in_unit(self.unit.measured_in)) is None:
            return None
        if 0 < Figure(number).value * 10 < self.unit.size > 1:
            meant = figure.value * self.unit.size
            raise forms.ValidationError(
                f"Give it in {self.unit.amounts}: {int(meant):,} rather than {number}."
            )
        return Figure(number)


class Limit(Amount):
    """Where a tier of water ends: an amount, `indoor`, or a percentage of the water budget."""

    def __init__(self, label: str, unit: PriceUnit, **options: Any) -> None:
        super().__init__(label, unit, **options)
        del self.widget.attrs["inputmode"]

    def read(self, text: str) -> str:
        if text.lower() in (INDOOR, "indoor budget"):
            return INDOOR
        figure = read_figure(text)
        return (
            f"{Percent('', most=10_000).read(text)}%" if figure and figure.mark == "%" else super().read(text)
        )


class Marked(Number):
    """The choice beside it says which of these it is."""

    marks = ("", "$", "%", "times")
    wanted = "a figure such as 1.5, 50% or $5.00"


class Size(Words):
    def read(self, text: str) -> str:
        sizes = [meter_size(part) for part in text.lower().replace("×", "x").replace("by", "x").split("x")]
        if not all(sizes) or len(sizes) > 2:
            raise forms.ValidationError("Give one size in inches, such as 5/8 or 1 1/2.")
        return " x ".join(map(str, sizes))


class Choice(forms.ChoiceField):
    """The first choice is the empty answer."""

    def __init__(self, label: str, choices: dict[str, str], **options: Any) -> None:
        super().__init__(label=label, choices=list(choices.items()), required=False, **options)


class Yes(forms.BooleanField):
    def __init__(self, label: str, **options: Any) -> None:
        super().__init__(label=label, required=False, **options)

    def clean(self, value: Any) -> str:
        return "yes" if super().clean(value) else ""
