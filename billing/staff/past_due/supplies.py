"""The page on which staff say what each schedule and charge is for."""

from typing import Any, NamedTuple

from django import forms
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from billing.logins.actors import actor
from billing.services.books.chart import charges_by_schedule
from billing.services.past_due.rules import current_rules
from billing.services.past_due.supplies import Answer, confirm_supplies, schedules_in_use
from billing.staff.access import staff_can
from billing.staff.fields import OfficeForm
from billing.staff.pages import form_page, posted
from tariffs.models import Schedule, Supply


class Group(NamedTuple):
    schedule: Schedule
    field: forms.BoundField
    # By code.
    charges: dict[str, forms.BoundField]


class SuppliesForm(OfficeForm):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        labels = charges_by_schedule()
        self.groups = []
        for schedule in schedules_in_use():
            name = f"schedule_{schedule.pk}"
            self.fields[name] = forms.ChoiceField(
                label=schedule.name, choices=Supply.choices, initial=schedule.supplies or Supply.WATER
            )
            charges = {}
            for code, label in labels.get(schedule, {}).items():
                self.fields[f"{name}_{code}"] = forms.ChoiceField(
                    label=label,
                    choices=[("", "The same as its schedule"), *Supply.choices],
                    initial=(schedule.charge_supplies or {}).get(code),
                    required=False,
                )
                charges[code] = self[f"{name}_{code}"]
            self.groups.append(Group(schedule, self[name], charges))

    def answers(self) -> dict[int, Answer]:
        given = self.cleaned_data
        return {
            group.schedule.pk: Answer(
                given[group.field.name],
                {code: given[field.name] for code, field in group.charges.items() if given[field.name]},
            )
            for group in self.groups
        }


@staff_can("billing.approve_shut_offs")
def supplies(request: HttpRequest) -> HttpResponse:
    form = SuppliesForm(**posted(request))

    def act(_: dict[str, Any]) -> str:
        confirm_supplies(form.answers(), actor=actor(request))
        return "What each schedule is for is confirmed."

    intro = "This decides which debts can lead to a shut-off, and where a part payment goes first."
    if rules := current_rules():
        intro += f" Your process shuts off for: {', '.join(rules.policy.shut_off_supplies) or 'nothing'}."
    return form_page(
        request,
        form,
        act,
        title="What each schedule is for",
        intro=intro,
        submit="Confirm",
        back=reverse("past_due:index"),
        template="staff/past_due/supplies.html",
    )
