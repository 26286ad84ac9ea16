"""The public rates pages and the bill calculator."""

from datetime import date
from typing import NamedTuple

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.utils.translation import gettext as _

from tariffs.adopted import is_only_an_example, own_schedules
from tariffs.calculator import CalculatorForm
from tariffs.catalog import published_versions
from tariffs.engine import Version
from tariffs.input_fields import label_of
from tariffs.models import Schedule
from tariffs.rate_sheets import rate_sheet
from tariffs.town import town


class Dated(NamedTuple):
    version: Version
    standing: str
    current: bool


def index(request: HttpRequest) -> HttpResponse:
    catalog, today = published_versions(), timezone.localdate()
    schedules = own_schedules().filter(public=True, pk__in=catalog)
    rows = [(schedule, _dated(catalog[schedule.pk], today)) for schedule in schedules]
    return render(request, "rates/index.html", {"rows": rows})


def schedule(request: HttpRequest, code: str, since: str = "") -> HttpResponse:
    """With no date, the rates of today, or the first to come."""
    schedule, today = get_object_or_404(Schedule, code=code, public=True), timezone.localdate()
    versions = published_versions().get(schedule.pk, [])
    dated = _dated(versions, today)
    wanted = [
        one for one in dated if (one.version.effective_from.isoformat() == since if since else one.current)
    ]
    if not (wanted := wanted or ([] if since else dated[-1:])):
        raise Http404
    shown = wanted[0]
    start = (
        max(shown.version.effective_from, today.replace(day=1))
        if shown.current
        else shown.version.effective_from
    )
    form = CalculatorForm(request.GET, shown.version, start)
    droughts = town().droughts(schedule.pk) if shown.version.has_drought_stages else []
    on_today = {spell.stage for spell in droughts if spell.start <= today < spell.end and shown.current}
    context = {
        "schedule": schedule,
        "dated": dated,
        "shown": shown,
        "parts": rate_sheet(shown.version),
        "quote": form.quote(versions, droughts),
        "stages_on": [
            label_of(item) for item in shown.version.inputs.values() if item.params.get("stage") in on_today
        ],
        "is_example": is_only_an_example(schedule),
        "form": form,
    }
    return render(request, "rates/schedule.html", context)


def _dated(versions: list[Version], today: date) -> list[Dated]:
    """Newest first."""
    current = next((version for version in reversed(versions) if version.effective_from <= today), None)
    return [
        Dated(
            v,
            _("Current") if v is current else _("Coming") if v.effective_from > today else _("Past"),
            v is current,
        )
        for v in reversed(versions)
    ]
