"""Each service's bills, their corrections and its chart, as plain data for the layout."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from django.utils.translation import get_language, ngettext
from django.utils.translation import gettext as _

from billing.documents.loading import PastUse, Record
from billing.metering.units import WATER, convert
from billing.models import Bill, BillLine
from billing.models.snapshots import BilledRead
from billing.services.pipeline import pauses
from billing.services.pipeline.explaining import lines_in
from billing.templatetags.ratesite import (
    day,
    line_price,
    line_quantity,
    money,
    month_name,
    period,
    quantity,
    signed_money,
    unit_name,
)
from tariffs.models import Schedule

# Above this, a bar's figure in gallons is too wide for it.
MOST_GALLONS = 100_000


# The layout gets these as lists, in this order.
class ReadCells(NamedTuple):
    meter: str
    opening: str
    closing: str
    use: str


class LineCells(NamedTuple):
    label: str
    explanation: str
    quantity: str
    price: str
    amount: str


class ChangeCells(NamedTuple):
    what: str
    was: str
    now: str
    difference: str = ""


class Total(NamedTuple):
    label: str
    amount: str


def place_of(bill: Bill) -> str:
    return " ".join(bill.address.split()) or str(vars(bill)["service_number"])


def service_of(bill: Bill) -> str:
    """Name its service in the reader's language."""
    names = {name: vars(bill)[f"schedule_{name}"] for name in ("name", "name_es", "supplies")}
    return names["name"] if get_language() == "en" else Schedule(**names).name_in(get_language())


def title_of(bill: Bill) -> str:
    return f"{service_of(bill)} · {place_of(bill)}"


def service_sections(record: Record, language: str) -> list[dict[str, Any]]:
    replaced = {bill.replaces_id for bill in record.bills}
    cancelled = [bill for bill in record.reversed.values() if bill.pk not in replaced]
    by_service = defaultdict(list)
    for bill in sorted(
        [*record.bills, *cancelled, *record.carried], key=lambda bill: (bill.service_id, bill.start)
    ):
        by_service[bill.service_id].append(bill)
    return [
        {
            "name": service_of(bills[-1]),
            "place": _("Charges for %(address)s") % {"address": place_of(bills[-1])},
            "number": _("Service %(number)s") % {"number": vars(bills[-1])["service_number"]},
            "bills": [
                cancelled_section(bill)
                if bill in cancelled
                else bill_section(bill, record, language, lines_in(bill, language))
                for bill in bills
            ],
            "chart": _chart(record.history.get(service_id, []), bills[-1].meter_unit, record.statement.pk),
        }
        for service_id, bills in by_service.items()
    ]


def _heading(bill: Bill, *marks: str) -> dict[str, str]:
    days = ngettext("%(count)s day", "%(count)s days", bill.days) % {"count": bill.days}
    number = _("Bill %(number)s") % {"number": bill.number}
    return {"period": period(bill.start, bill.end), "about": " · ".join([days, number, *marks])}


def cancelled_section(bill: Bill) -> dict[str, Any]:
    text = _("This bill is canceled, and its %(amount)s is taken off your balance.")
    text += " " + _("Any of its days that are still yours to pay will be on another bill.")
    return {**_heading(bill), "cancelled": text % {"amount": money(bill.total_cents)}}


def bill_section(bill: Bill, record: Record, language: str, lines: Sequence[BillLine]) -> dict[str, Any]:
    old = record.reversed.get(bill.replaces_id or 0)
    marks = [_("Estimated bill")] * bill.estimated + [_("Final bill")] * bill.final
    if bill in record.carried:
        marks.append(_("Unchanged, and in your previous balance"))
    if old:
        marks.append(_("Replaces %(number)s") % {"number": old.number})
    return {
        **_heading(bill, *marks),
        "read_columns": ReadCells(_("Meter"), _("Previous read"), _("Current read"), _("Use")),
        "reads": [_read(read) for read in bill.snapshot["reads"]],
        "columns": [_("Charge"), _("Quantity"), _("Price"), _("Amount")],
        "lines": [_line(line) for line in lines],
        "total": Total(_("Total for this period"), money(bill.total_cents)),
        "change_columns": ChangeCells(_("What changed"), _("Was"), _("Now"), _("Difference")),
        "changes": _changes(old, bill, lines_in(old, language), lines) if old else [],
    }


def _read(read: BilledRead) -> ReadCells:
    kind = {"estimated": _("estimated"), "customer": _("your read")}.get(read["kind"])
    multiplier = f" (× {quantity(read['multiplier'], 6)})" if Decimal(read["multiplier"]) != 1 else ""
    opening = _dated(read["opening"], read["start"])
    closing = _dated(read["closing"], read["end"])
    use = f"{quantity(read['use'], 4)} {unit_name(read['unit'])}"
    if read.get("deducted"):
        use = _("less %(amount)s") % {"amount": use}
    return ReadCells(read["meter"] + multiplier, opening, f"{closing} ({kind})" if kind else closing, use)


def _dated(reading: str, on: str) -> str:
    return f"{quantity(reading, 4)} · {day(date.fromisoformat(on))}"


def _line(line: BillLine) -> LineCells:
    return LineCells(
        line.label, line.explanation, line_quantity(line), line_price(line), money(line.amount_cents)
    )


def _changes(old: Bill, new: Bill, was: Sequence[BillLine], now: Sequence[BillLine]) -> list[ChangeCells]:
    """The last row is the total."""
    rows = []
    if (old.start, old.end) != (new.start, new.end):
        rows.append(ChangeCells(_("Period"), period(old.start, old.end), period(new.start, new.end)))
    earlier = {read["meter"]: read for read in old.snapshot["reads"]}
    for read in new.snapshot["reads"]:
        old_read = earlier.get(read["meter"], read)
        for label, before, after in (
            (_("Previous read"), old_read["opening"], read["opening"]),
            (_("Current read"), old_read["closing"], read["closing"]),
        ):
            if before != after:
                rows.append(ChangeCells(f"{label}, {read['meter']}", quantity(before, 4), quantity(after, 4)))
    if old.usage != new.usage and old.usage_unit == new.usage_unit:
        unit = new.meter_unit
        uses = (quantity(convert(bill.usage, bill.usage_unit, unit), 3) for bill in (old, new))
        rows.append(ChangeCells(_("Use"), *(f"{use} {unit_name(unit)}" for use in uses)))
    # A pause's line has its charge's code, and the row is the charge less the pause.
    charges = [line for line in (*now, *was) if line.kind != pauses.KIND]
    labels = {(line.code, line.block): line.label for line in (*now, *was, *charges)}
    for key, label in labels.items():
        if (cents := (_cents(was, key), _cents(now, key)))[0] != cents[1]:
            rows.append(_difference(label, *cents))
    return [*rows, _difference(_("Total for this period"), old.total_cents, new.total_cents)]


def _cents(lines: Iterable[BillLine], key: tuple[str, int]) -> int:
    return sum(line.amount_cents for line in lines if (line.code, line.block) == key)


def _difference(label: str, was: int, now: int) -> ChangeCells:
    return ChangeCells(label, money(was), money(now), signed_money(now - was))


def _chart(history: Sequence[PastUse], unit: str, statement_id: int) -> dict[str, Any] | None:
    if not history:
        return None
    if (
        unit in (WATER, "cf", "l")
        and max(convert(use.usage, use.unit, unit) for use in history) >= MOST_GALLONS
    ):
        unit = {WATER: "kgal", "cf": "ccf", "l": "m3"}[unit]
    values = [convert(use.usage, use.unit, unit) for use in history]
    highest = max(values)
    bars, spoken, year = [], [], None
    for use, value in zip(history, values, strict=True):
        figure = quantity(value, 1 if highest < 100 else 0)
        bars.append(
            {
                "figure": figure + "*" * use.estimated,
                "percent": round(100 * max(value, Fraction(0)) / highest) if highest > 0 else 0,
                "label": month_name(use.end) + (f" {use.end.year}" if use.end.year != year else ""),
                "current": use.statement_id == statement_id,
            }
        )
        spoken.append(f"{day(use.end)}: {figure}" + f" ({_('estimated')})" * use.estimated)
        year = use.end.year
    heading = _("Your use, in %(unit)s") % {"unit": unit_name(unit)}
    return {
        "heading": heading,
        "bars": bars,
        "alt": f"{heading}. {'; '.join(spoken)}.",
        "note": _trend(history),
    }


def _trend(history: Sequence[PastUse]) -> str:
    def daily(use: PastUse) -> str:
        return f"{quantity(Fraction(use.usage) / (use.end - use.start).days, 0)} {unit_name(use.unit)}"

    latest = history[-1]
    sentences = [_("This period: %(amount)s a day.") % {"amount": daily(latest)}]
    if year_ago := [use for use in history if abs((latest.end - use.end).days - 365) <= 15]:
        sentences.append(_("A year ago: %(amount)s a day.") % {"amount": daily(year_ago[-1])})
    if any(use.estimated for use in history):
        sentences.append(f"* {_('estimated')}")
    return " ".join(sentences)
