"""Explanation templates, and the sentences that the engine adds itself."""

import re
from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

from .errors import Mistake, brief
from .formulas import Names, compile_formula
from .numbers import Exact, money, shown
from .scope import BOOLEAN, NUMBER, Evaluator, Scope

LANGUAGES = ("en", "es")
# The line's own figures are passed beside the bill's values.
Template = Callable[[Scope, Mapping[str, str]], str]
LINE_FIGURES = ("quantity", "unit", "price", "amount", "range", "base", "percent")
PIECE = re.compile(r"\[([^\[\]:]+):([^\[\]]*)\]|\{([^{}]*)\}")

DEFAULT_EXPLANATIONS = {
    "en": {
        "fixed": "A fixed charge of {price}.",
        "per_month": "A fixed charge of {price} a month.",
        "each_per_month": "{price} a month each.",
        "per_unit": "{quantity} {unit} at {price} each.",
        "blocks": "{quantity} {unit} at {price} each, for use {range}.",
        "minimum": "The charges come to {base}, so this brings them up to the minimum of {price}.",
        "percentage": "{percent}% of {base}.",
    },
    "es": {
        "fixed": "Un cargo fijo de {price}.",
        "per_month": "Un cargo fijo de {price} al mes.",
        "each_per_month": "{price} al mes cada uno.",
        "per_unit": "{quantity} {unit} a {price} por unidad.",
        "blocks": "{quantity} {unit} a {price} por unidad, por el consumo {range}.",
        "minimum": "Los cargos suman {base}; esta línea los eleva al mínimo de {price}.",
        "percentage": "El {percent}% de {base}.",
    },
}
PHRASES = {
    "en": {
        "tier": "{}, tier {}",
        "first": "up to {1} {2}",
        "middle": "from {0} to {1} {2}",
        "last": "above {0} {2}",
        "only": "of any amount",
        "date": "{0} {1}, {2}",
        "share": " The rates of {0} cover {1} of the period's {2} days, so this line is {1}/{2} of that.",
        "part": " This is for the {1} of the period's {2} days under the rates of {0}.",
        "length": " The period's {0} days count as {1} months.",
        "prorated": " The period has {0} days, so this is {0}/{1} of the usual charge.",
        "each_month": " Each month is priced by itself, on {0} {1}.",
        "months": "January February March April May June July August September October November December",
        "True": "yes",
        "False": "no",
    },
    "es": {
        "tier": "{}, nivel {}",
        "first": "de hasta {1} {2}",
        "middle": "de {0} a {1} {2}",
        "last": "por encima de {0} {2}",
        "only": "de cualquier cantidad",
        "date": "{1} de {0} de {2}",
        "share": " Las tarifas del {0} rigen {1} de los {2} días del período; "
        "se cobra {1}/{2} de ese importe.",
        "part": " Corresponde a {1} de los {2} días del período, con las tarifas del {0}.",
        "length": " Los {0} días del período cuentan como {1} meses.",
        "prorated": " El período tiene {0} días; se cobra {0}/{1} del cargo habitual.",
        "each_month": " Cada mes se calcula por separado, sobre {0} {1}.",
        "months": "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
        "True": "sí",
        "False": "no",
    },
}
SPANISH_UNITS = {"month": "mes", "months": "meses", "day": "día", "days": "días"}
SPANISH_UNITS |= {"meter": "medidor", "meters": "medidores", "gallons": "galones", "units": "unidades"}
SPANISH_UNITS |= {"thousand gallons": "mil galones", "hundred gallons": "cientos de galones"}
SPANISH_UNITS |= {"cubic feet": "pies cúbicos", "hundred cubic feet": "cientos de pies cúbicos"}
SPANISH_UNITS |= {"thousand cubic feet": "mil pies cúbicos", "cubic meters": "metros cúbicos"}
SPANISH_UNITS |= {"square feet": "pies cuadrados", "two months": "bimestre", "quarter": "trimestre"}
SPANISH_UNITS |= {"half year": "semestre", "year": "año"}
SPANISH_UNITS |= {"gallons a day": "galones al día", "inch": "pulg.", "inches": "pulgadas"}
SPANISH_UNITS |= {"% of the water budget": "% del presupuesto de agua"}


def countable(unit: str) -> str:
    """A unit that can follow a number: 8 thousand gallons, never 8 1,000 gallons."""
    if not (found := re.fullmatch(r"(?:per )?([0-9][0-9,]*) ?(.+)", unit)):
        return unit
    size = {"100": "hundred", "1000": "thousand"}.get(found[1].replace(",", ""))
    return f"{size} {found[2]}" if size else f"× {found[1]} {found[2]}"


def long_date(day: date, language: str) -> str:
    phrases = PHRASES[language]
    return phrases["date"].format(phrases["months"].split()[day.month - 1], day.day, day.year)


def block_range(low: Exact | None, high: Exact | None, unit: str, language: str) -> str:
    which = ("middle" if low else "first") if high is not None else "last" if low else "only"
    return PHRASES[language][which].format(low and shown(low), high and shown(high), unit).rstrip()


def compile_template(template: str, names: Names, language: str) -> Template:
    """`{name}` and `{name:money}` show a value. `[condition: words]` shows only when the condition holds."""
    layout, position = "", 0
    parts: list[Template] = []
    for found in PIECE.finditer(template):
        layout += _words(template[position : found.start()])
        position = found.end()
        condition, words, placeholder = found.groups()
        if condition:
            holds = compile_formula(condition, names, BOOLEAN).run
            parts.append(_conditional(holds, compile_template(words, names, language)))
        elif placeholder in LINE_FIGURES:
            layout += "{" + placeholder + "}"
            continue
        else:
            parts.append(_placeholder(placeholder, names, language))
        layout += f"{{{len(parts) - 1}}}"
    layout += _words(template[position:])
    # The layout holds only the fields written above, so no text of the template acts as a format.
    if not parts:
        return lambda scope, figures: layout.format_map(figures)
    return lambda scope, figures: layout.format(*[part(scope, figures) for part in parts], **figures)


def _words(text: str) -> str:
    if "{" in text or "}" in text:
        raise Mistake("a { or } has no partner")
    return text


def _conditional(holds: Evaluator, words: Template) -> Template:
    return lambda scope, figures: words(scope, figures) if holds(scope) else ""


def _placeholder(placeholder: str, names: Names, language: str) -> Template:
    formula, _, style = placeholder.partition(":")
    if style not in ("", "money"):
        raise Mistake(f"{{{brief(placeholder)}}}: only “money” can follow the colon")
    value = compile_formula(formula, names, NUMBER if style else None)
    show: Callable[[Any], str] = money if style else shown if value.type == NUMBER else str
    run = value.run
    if value.type == BOOLEAN:
        return lambda scope, figures: PHRASES[language][str(run(scope))]
    if value.constant is not None:
        text = show(value.constant)
        return lambda scope, figures: text
    return lambda scope, figures: show(run(scope))
