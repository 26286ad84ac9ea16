"""Figures and dates as people read them. Numbers keep US separators in Spanish too, as US bills do."""

import zlib
from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

from django import template
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.html import format_html
from django.utils.translation import get_language, gettext_noop
from django.utils.translation import gettext as _

from billing.metering.units import convert, plain
from billing.money import format_money
from billing.templatetags.icons import ICONS
from tariffs.engine.numbers import digits
from tariffs.engine.wording import countable
from tariffs.error_words import with_labels

register = template.Library()

Number = Decimal | Fraction | int | str | None
MINUS = "−"
UNIT_NAMES = {
    "gal": gettext_noop("gallons"),
    "kgal": gettext_noop("thousand gallons"),
    "gpm": gettext_noop("gallons a minute"),
    "cf": gettext_noop("cubic feet"),
    "l": gettext_noop("liters"),
    "m3": gettext_noop("cubic meters"),
}
PLURALS = {
    "month": "months",
    "day": "days",
    "meter": "meters",
    "mes": "meses",
    "día": "días",
    "medidor": "medidores",
}


@register.filter
def money(cents: int | str | None) -> str:
    """Whole cents, as $1,234.50."""
    return "" if cents is None or cents == "" else format_money(int(cents)).replace("-", MINUS)


@register.filter
def signed_money(cents: int | None) -> str:
    return ("+" if cents and cents > 0 else "") + money(cents)


@register.filter
def price(amount: Decimal | str | None) -> str:
    """Dollars, with two to six places: $4.50, $0.0625."""
    if amount is None or amount == "":
        return ""
    return _price(amount)


@register.filter
def quantity(value: Number, places: int = 2) -> str:
    """At most this many places, with no trailing zeros: 1,234.5."""
    if value is None or value == "":
        return ""
    exact = value if isinstance(value, Fraction) else Fraction(value)
    return digits(exact, int(places), grouping=",").replace("-", MINUS)


@register.filter
def figures(reading: Decimal | None) -> str:
    """As a register shows them, with no commas."""
    return plain(reading) if isinstance(reading, Decimal) else ""


@register.filter
def line_quantity(line: Any) -> str:
    """A percentage charge is stored as dollars times a share."""
    if line.unit == "$":
        return price(line.quantity)
    unit = line.unit if Fraction(line.quantity) == 1 else PLURALS.get(line.unit, line.unit)
    return f"{quantity(line.quantity, 4)} {countable(unit)}".strip()


@register.filter
def line_price(line: Any) -> str:
    return f"{quantity(Fraction(line.price) * 100, 4)}%" if line.unit == "$" else price(line.price)


@register.filter
def absolute(value: int) -> int:
    return abs(value)


@register.filter
def unit_name(unit: str) -> str:
    return _(UNIT_NAMES[unit]) if unit in UNIT_NAMES else "CCF" if unit == "ccf" else unit


@register.filter
def use_on_meter(bill: Any) -> str:
    unit = bill.meter_unit
    return f"{quantity(convert(bill.usage, bill.usage_unit, unit))} {unit_name(unit)}"


@register.filter
def sentence(text: str) -> str:
    """With a capital, unless it is a symbol such as kWh."""
    return text.capitalize() if text.islower() else text


@register.filter
def full_stop(text: str) -> str:
    return text.removesuffix(".") + "."


register.filter(with_labels)


@register.filter
def words(code: str) -> str:
    return code.replace("_", " ")


@register.filter
def day(value: date | None) -> str:
    # Translators: a Django date format.
    return _dated(value, _("M j, Y"))


@register.filter
def short_day(value: date | None) -> str:
    # Translators: a Django date format.
    return _dated(value, _("M j"))


def month_name(value: date) -> str:
    """In three letters."""
    return _formatted(value.replace(day=1), "M", get_language())


@register.filter
def period(start: date, end: date) -> str:
    """From one read date to the next."""
    return _period(start, end, get_language())


@register.filter
def day_before(value: date) -> date:
    return value - timedelta(days=1)


@register.filter
def name_in(named: Any, language: str) -> str:
    return str(named.name_in(language))


@register.filter
def service_name(schedule: Any) -> str:
    return str(schedule.name_in(get_language()))


@register.filter
def in_own_language(words: Mapping[str, str] | str) -> str:
    """Pick the reader's language from words that were kept in each."""
    return words if isinstance(words, str) else words.get(get_language() or "en", words["en"])


@register.filter
def day_of_year(month_and_day: str) -> str:
    """Write 06-01 as June 1."""
    return date_format(date.fromisoformat(f"2024-{month_and_day}"), "MONTH_DAY_FORMAT")


@register.filter
def dates_from(absence: Any, day: date) -> Any:
    return absence.dates_from(day)


@register.filter
def has_error(messages: Iterable[Any]) -> bool:
    return any(message.level_tag == "error" for message in messages)


@register.filter
def message_in(run: Any, language: str) -> str:
    return str(run.message_in(language)) if run else ""


@register.filter
def fingerprint(data: bytes) -> str:
    return f"{zlib.crc32(data):x}"


@register.simple_tag
@cache
def icon(name: str) -> str:
    return format_html(
        '<svg class="icon" viewBox="0 0 24 24" aria-hidden="true"><path d="{}"/></svg>', ICONS[name]
    )


@lru_cache(maxsize=1024)
def _price(amount: Decimal | str) -> str:
    whole, _point, part = quantity(abs(Fraction(amount)), 6).partition(".")
    return f"{MINUS if Fraction(amount) < 0 else ''}${whole}.{part:0<2}"


def _dated(value: date | None, pattern: str) -> str:
    if isinstance(value, datetime):
        value = timezone.localdate(value)
    return _formatted(value, pattern, get_language()) if value else ""


@lru_cache(maxsize=8192)
def _formatted(value: date, pattern: str, language: str | None) -> str:
    """The language is the active one, and is here as part of the cache's key."""
    return date_format(value, pattern)


@lru_cache(maxsize=8192)
def _period(start: date, end: date, language: str | None) -> str:
    return f"{short_day(start) if start.year == end.year else day(start)} – {day(end)}"
