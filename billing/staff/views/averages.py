"""Setting a service's average use for a season by hand."""

from datetime import date
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone

from billing.logins.actors import actor
from billing.metering.units import plain
from billing.models import Service
from billing.services.contracts.averages import seasons_of, set_average
from billing.services.insight.winter_bills import winter_bills
from billing.services.pipeline.averages import of_same_season
from billing.staff.access import staff_can
from billing.staff.fields import ReasonForm
from billing.staff.pages import form_page, posted
from tariffs.catalog import published_versions


class AverageForm(ReasonForm):
    field_order = ["season_end", "gallons"]
    season_end = forms.TypedChoiceField(label="Season", coerce=date.fromisoformat, widget=forms.RadioSelect)
    gallons = forms.DecimalField(
        label="Gallons a month",
        min_value=0,
        max_digits=12,
        decimal_places=2,
        required=False,
        help_text="One CCF is 748 gallons. Leave it empty to go back to the measured average.",
    )


@staff_can("billing.correct_data")
def average(request: HttpRequest, pk: int) -> HttpResponse:
    service = get_object_or_404(Service, pk=pk)
    today = timezone.localdate()
    seasons = seasons_of(service, today)
    given = {
        each.season_end: f" (set to {plain(each.gallons)} gallons)"
        for each in service.average_overrides.all()
    }
    last = next((season.end.isoformat() for season in seasons if season.end <= today), None)
    form = AverageForm(**posted(request), initial={"season_end": last})
    field: Any = form.fields["season_end"]
    field.choices = [
        (each.end.isoformat(), f"{each}{of_same_season(given, each.end) or ''}") for each in seasons
    ]

    def act(data: dict[str, Any]) -> str:
        correction = set_average(service, **data, today=today, actor=actor(request))
        return "The average is saved." + (
            " Rebill the bills that were issued on the old one." if correction else ""
        )

    begun = [
        each for each in published_versions().get(service.schedule_id, ()) if each.effective_from <= today
    ]
    intro = f"For service {service.number}, {service.schedule.name}. A forgiven leak is left out already."
    return form_page(
        request,
        form,
        act,
        title="Set the average use",
        intro=intro if seasons else "This service's schedule bills on no average.",
        submit="Save",
        template="staff/average.html",
        winter=winter_bills(begun[-1], Service.objects.filter(pk=pk), today) if begun else None,
        back=reverse("staff:account", args=[service.account_id]),
        account=service.account,
    )
