"""Why a statement differs from the last one, or from the same time last year."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from billing.models import Bill
from billing.portal.lookup import customer_page, visit_bill
from billing.services.insight.differences import (
    Changed,
    discount_cents,
    drought_cents,
    explain_difference,
    has_outdoor_budget,
    pause_cents,
)
from billing.services.insight.statement_change import (
    Pair,
    StatementChange,
    bills_with,
    since_last,
    since_last_year,
)
from billing.templatetags.ratesite import money, quantity, unit_name
from billing.web.charts import percent_of
from tariffs.engine import Input
from tariffs.engine.measures import AVERAGES, DROUGHT, ZONE
from tariffs.input_fields import label_of, shown, unit_shown

SERVICES_EXPLAINED = 8
ROUNDING_CENTS = 5


class Cause(NamedTuple):
    name: str
    icon: str
    cents: int
    sentence: str


class Section(NamedTuple):
    """One service's part of the change. Each cause comes with the length of its bar."""

    pair: Pair
    causes: list[tuple[Cause, str]]


@customer_page
def why(request: HttpRequest, bill: int) -> HttpResponse:
    visit, new = visit_bill(request, bill)
    options: dict[str, StatementChange | None] = {"last": None, "year": None}
    if new.status != Bill.Status.REVERSAL:
        bills = bills_with(new, visit.account.pk)
        options = {
            "last": since_last(bills, visit.account.pk),
            "year": since_last_year(bills, visit.account.pk),
        }
    against = "year" if request.GET.get("against") == "year" and options["year"] else "last"
    context: dict[str, Any] = {"bill": new, "against": against, "has_year": bool(options["year"])}
    if change := options[against]:
        pairs = sorted(change.largest_first(), key=lambda pair: pair.new != new)
        own = next(pair for pair in pairs if pair.old and pair.new)
        context.update(
            change=change, old=own.old, new=own.new, sections=_sections(pairs[:SERVICES_EXPLAINED])
        )
        rest = pairs[SERVICES_EXPLAINED:]
        context.update(others=len(rest), others_cents=sum(pair.cents for pair in rest))
        context["has_places"] = len({pair.bill.address for pair in pairs}) > 1
    return visit.render("why", "statements", **context)


def _sections(pairs: Sequence[Pair]) -> list[Section]:
    causes = [causes_in(pair) for pair in pairs]
    largest = max(abs(cause.cents) for own in causes for cause in own)
    sections = []
    for pair, own in zip(pairs, causes, strict=True):
        # With several services, causes that made no difference would bury those that did.
        kept = (cause for cause in own if cause.cents or len(pairs) == 1)
        sections.append(Section(pair, [(cause, percent_of(abs(cause.cents), largest)) for cause in kept]))
    return sorted(sections, key=lambda section: section.pair.bill.service_id)


def causes_in(pair: Pair) -> list[Cause]:
    if pair.old and pair.new:
        return causes_of(pair.old, pair.new)
    if pair.new:
        return [Cause(_("New service"), "plus", pair.cents, _("It was not on the earlier statement."))]
    return [Cause(_("Service ended"), "check", pair.cents, _("It is no longer on your statement."))]


def causes_of(old: Bill, new: Bill) -> list[Cause]:
    difference = explain_difference(old, new)
    daily = {
        "new": quantity(Fraction(new.usage) / new.days, 0),
        "old": quantity(Fraction(old.usage) / old.days, 0),
        "unit": unit_name(new.usage_unit),
    }
    use = _("You used %(new)s %(unit)s a day, against %(old)s before.") % daily
    if old.estimated or new.estimated:
        use += " " + _("One of these bills is an estimate.")
    days = _("This bill covers %(new)s days, against %(old)s before.") % {"new": new.days, "old": old.days}
    rates = (
        _("Our rates changed between these bills.")
        if difference.rates
        else _("Our rates made no difference.")
    )
    stages = [each for each in difference.changed if each.item.measure == DROUGHT]
    dry = drought_cents(new, stages)
    drought = " ".join(_stage_sentence(each, old, new) for each in stages)
    changed = " ".join(
        f"{label_of(item)}: {_value(item, was, old)} → {_value(item, now, new)}."
        for item, was, now in difference.changed
        if item.measure != DROUGHT
    )
    assisted = discount_cents(new) - discount_cents(old)
    assistance = _("Your discount is %(new)s, against %(old)s before.") % {
        "new": money(-discount_cents(new)),
        "old": money(-discount_cents(old)),
    }
    paused = pause_cents(new) - pause_cents(old)
    pause = _("Trash pickup was paused for %(new)s days, against %(old)s before.") % {
        "new": new.snapshot.get("paused_days", 0),
        "old": old.snapshot.get("paused_days", 0),
    }
    rest = difference.other - dry - assisted - paused
    other = changed or (_unexplained(new, rest) if rest else _("Nothing else changed."))
    return [
        *[Cause(_("Your use"), "drop", difference.use, use)] * bool(new.usage_unit),
        Cause(_("Days billed"), "calendar", difference.days, days),
        Cause(_("Rates"), "tag", difference.rates, rates),
        *[Cause(_("Drought charge"), "warning", dry, drought)] * bool(dry),
        *[Cause(_("Assistance"), "home", assisted, assistance)] * bool(assisted),
        *[Cause(_("Time away"), "calendar", paused, pause)] * bool(paused),
        Cause(_("Other causes"), "info", rest, other),
    ]


def _unexplained(bill: Bill, cents: int) -> str:
    if abs(cents) > ROUNDING_CENTS and has_outdoor_budget(bill):
        return _("Your water budget changes with the season. Each statement gives it.")
    return _("The season, the schedule or rounding.")


def _stage_sentence(stage: Changed, old: Bill, new: Bill) -> str:
    days = round(Fraction(stage.now or 0) * new.days)
    return ngettext(
        "Drought charges for %(stage)s applied on %(new)s day, against %(old)s before.",
        "Drought charges for %(stage)s applied on %(new)s days, against %(old)s before.",
        days,
    ) % {"stage": label_of(stage.item), "new": days, "old": round(Fraction(stage.was or 0) * old.days)}


def _value(item: Input, value: Any, bill: Bill) -> str:
    if value is None:
        return _("none yet") if item.measure in AVERAGES else "–"
    if item.measure == ZONE:
        return bill.snapshot.get("evidence", {}).get(item.name, {}).get("name") or shown(item, value)
    if item.kind == "boolean":
        return _("yes") if value else _("no")
    if item.kind in ("number", "integer"):
        unit = unit_name(unit_shown(item))
        return f"${quantity(value)}" if unit == "$" else f"{quantity(value)} {unit}".strip()
    return shown(item, value)
