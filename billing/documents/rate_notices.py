"""A notice of rates: old beside new, with what they mean for a home's bill."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby
from typing import Any, NamedTuple

from django.utils import translation
from django.utils.translation import gettext as _

from billing.documents.typesetting import typeset_notice
from billing.models import Utility
from billing.templatetags.ratesite import day, money, signed_money
from tariffs.engine import Version, compile_version
from tariffs.figures import Change, paired_figures
from tariffs.input_fields import label_of, shown
from tariffs.models import TariffVersion
from tariffs.rules_in_words import renamed_zones, with_zone_renamed
from tariffs.samples import JANUARY, JULY, months_of, samples_of, totals_of

NOTHING = "–"


class _Ending(NamedTuple):
    name: str
    sentence: str
    terms: dict[str, str]


def rate_notice_pdf(version: TariffVersion, language: str) -> bytes:
    """Against the rates in force the day before, so that a correction is not taken for the old rates."""
    published = version.schedule.versions.filter(status=TariffVersion.Status.PUBLISHED)
    before = published.filter(effective_from__lt=version.effective_from).order_by("effective_from").last()
    new = compile_version(version.definition, effective_from=date.min)
    old = compile_version(before.definition, effective_from=date.min) if before else None
    with translation.override(language):
        sentence = _("These rates apply to service from %(day)s.")
        is_draft = version.status == TariffVersion.Status.DRAFT
        if is_draft:
            sentence = _("If adopted, these rates will apply to service from %(day)s.")
        ending = [_bills_of_ending(each, old, new) for each in _endings(old, new)] if old else []
        notice = {
            "language": language[:2],
            "title": _("Notice of proposed rates") if is_draft else _("Notice of rates"),
            "schedule": version.schedule.local_name,
            "intro": sentence % {"day": day(version.effective_from)},
            "tables": [*_typical_bills(old, new), *ending, *_rates(old, new)],
        }
    return typeset_notice(notice, Utility.current())


def _endings(old: Version, new: Version) -> Iterator[_Ending]:
    """List each class, meter size or zone that these rates end."""
    for name, item in new.inputs.items():
        was = old.inputs.get(name)
        for choice, heir in item.replaced.items():
            if was and choice in was.choices:
                names = {"what": label_of(item), "old": shown(was, choice), "new": shown(item, heir)}
                sentence = _("%(what)s: “%(old)s” ends, and its customers are billed as “%(new)s”.") % names
                yield _Ending(shown(was, choice), sentence, {name: choice})


def _bills_of_ending(ending: _Ending, old: Version, new: Version) -> dict[str, Any]:
    before, after = (totals_of(version, ending.terms, like=new) for version in (old, new))
    return {
        "heading": f"{_('Typical bills')}: {ending.name}",
        "note": ending.sentence,
        "columns": _columns(_("Use"), old),
        "rows": [_compared(*each) for each in zip(samples_of(new).headings, before, after, strict=False)],
    }


def _compared(use: str, before: int | None, after: int | None) -> list[str]:
    if before is None or after is None:
        return [use, NOTHING, money(after), ""]
    return [use, money(before), money(after), signed_money(after - before)]


def _typical_bills(old: Version | None, new: Version) -> list[dict[str, Any]]:
    winter = _bills_from(JANUARY, old, new)
    summer = _bills_from(JULY, old, new)
    if not winter or summer in ([], winter):
        return winter
    return [
        winter[0] | {"heading": _("Typical bills in January")},
        summer[0] | {"heading": _("Typical bills in July")},
    ]


def _bills_from(start: date, old: Version | None, new: Version) -> list[dict[str, Any]]:
    months = months_of(new)
    samples = samples_of(new, months, start)
    if not samples.total:
        return []
    earlier = samples_of(old, months, start, like=new).total if old else None
    rows = []
    for at, (use, cents) in enumerate(zip(samples.headings, samples.total.cents, strict=True)):
        before = earlier.cents[at] if earlier and len(earlier.cents) == len(samples.headings) else None
        rows.append(_compared(use, before, cents) if old else [use, money(cents)])
    note = _("For %(days)s days.") % {"days": 30 * months}
    if new.has_drought_stages:
        note += " " + _("Drought charges are left out; they apply only while a stage is in force.")
    return [
        {
            "heading": _("Typical bills"),
            "note": f"{note} {samples.assumed}",
            "columns": _columns(_("Use"), old),
            "rows": rows,
        }
    ]


def _rates(old: Version | None, new: Version) -> list[dict[str, Any]]:
    zones = (renamed_zones(old) if old else {}) | renamed_zones(new)
    pairs = [pair for pair in paired_figures(old, new) if not pair.figure.is_assumed]
    return [
        {
            "heading": group,
            "note": "",
            "columns": _columns(_("Item"), old),
            "rows": [_row(pair, old, zones) for pair in own],
        }
        for group, own in groupby(pairs, key=lambda pair: pair.figure.group)
    ]


def _columns(first: str, old: Version | None) -> list[str]:
    return [first, _("Before"), _("New rates"), _("Change")] if old else [first, _("Amount")]


def _row(pair: Change, old: Version | None, zones: dict[str, str]) -> list[str]:
    before, after = (figure.shown if figure else NOTHING for figure in pair)
    label = ", ".join(filter(None, [with_zone_renamed(pair.figure.label, zones), pair.figure.per]))
    label += f" ({pair.figure.note})" if pair.figure.note else ""
    return [label, before, after, pair.percent] if old else [label, after]
