"""Says, in the active language, which meter data or record set a line."""

from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.utils.formats import date_format
from django.utils.translation import gettext as _

from tariffs.engine import Line


def explanation_with_evidence(line: Line, evidence: Mapping[str, Mapping[str, Any]]) -> str:
    if not line.evidence:
        return line.explanation
    sentences = [evidence_sentence(evidence[name]) for name in line.evidence if name in evidence]
    return " ".join(dict.fromkeys(filter(None, [line.explanation, *sentences])))


def evidence_sentence(evidence: Mapping[str, Any]) -> str:
    kind = evidence["kind"]
    facts = {name: _day(evidence[name]) for name in ("day", "start", "end", "until") if name in evidence}
    if "value" in evidence:
        facts["amount"] = f"{Decimal(evidence['value']):,} {_unit(evidence['unit'])}".strip()
    if kind == "interval":
        start, end = (datetime.fromisoformat(evidence[name]) for name in ("start", "end"))
        facts.update(since=f"{start:%H:%M}", to=f"{end:%H:%M}")
    if kind == "zone":
        facts["name"] = evidence["name"]
    if kind == "fires":
        facts["days"] = "; ".join(map(_day, evidence["days"]))
    if kind == "mean":
        facts["values"] = "; ".join(f"{Decimal(value):,}" for value in evidence["values"])
    sentence = {
        "day": _("The highest day was %(day)s, with %(amount)s."),
        "interval": _("The highest interval was %(since)s–%(to)s on %(start)s, at %(amount)s."),
        "register": _("The demand register showed %(amount)s on %(day)s."),
        "earlier": _(
            "The period that ended on %(end)s set %(amount)s, "
            "which holds for periods that start before %(until)s."
        ),
        "average": _("Use from %(start)s to %(end)s averaged %(amount)s in 30 days."),
        "mean": _("The bills counted from %(start)s to %(end)s (%(values)s) average %(amount)s."),
        "stepped": _(
            "The meter is read in whole steps of %(amount)s; the rest carries over to the next bill."
        ),
        "fires": _("Documented fires: %(days)s."),
        "arrears": _("This was past due on %(day)s."),
        "entered": _("The meter's data was lost, so our staff entered %(amount)s."),
        "average_entered": _("Our staff set your average use for the season at %(amount)s."),
        "zone": _("Your pressure zone is %(name)s."),
        "no_data": _("The meter recorded no data in this period."),
        "out_of_season": _("No day of this period is in the peak season."),
    }[kind] % facts
    if evidence.get("incomplete"):
        sentence += " " + _("Some of the meter's data is missing; only the recorded data counts.")
    if evidence.get("without_leak"):
        sentence += " " + _("The leak that we forgave is left out.")
    return sentence


def _day(text: str) -> str:
    return date_format(date.fromisoformat(text[:10]), _("F j, Y"))


def _unit(unit: str) -> str:
    names = {"gal": _("gallons"), "kgal": _("thousand gallons"), "gpm": _("gallons a minute"), "ccf": "CCF"}
    return names.get(unit, unit)
