"""Switching a drought stage on and off."""

from typing import Any

from django import forms
from django.contrib import admin

from billing.admin.base import MaintainedAdmin, MaintainedForm
from billing.models.droughts import DroughtSpell, stage_names
from tariffs.adopted import own_schedules


def stage_choices() -> list[tuple[str, str]]:
    stages = [
        (f"{schedule.pk}:{key}", f"{schedule.name}: {name}")
        for schedule in own_schedules()
        for key, name in stage_names(schedule.pk).items()
    ]
    return [("", "—"), *stages]


class DroughtForm(MaintainedForm):
    which = forms.ChoiceField(
        label="Stage",
        choices=stage_choices,
        help_text="The stages and their prices are on the rate sheet, under Rates.",
    )

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        if self.instance.pk:
            self.initial["which"] = f"{self.instance.schedule_id}:{self.instance.stage}"

    def clean_which(self) -> str:
        schedule_id, _, self.instance.stage = self.cleaned_data["which"].partition(":")
        self.instance.schedule_id = int(schedule_id)
        return str(self.cleaned_data["which"])

    def changed_fields(self) -> list[str]:
        return [*super().changed_fields(), *(["schedule", "stage"] if "which" in self.changed_data else [])]


@admin.register(DroughtSpell)
class DroughtAdmin(MaintainedAdmin):
    form = DroughtForm
    fields = ["which", "start", "through", "reason"]
    list_display = ["stage_name", "schedule", "start", "through"]
    list_select_related = ["schedule"]
    ordering = ["-start"]
    search_fields = ["schedule__name"]
