from typing import Any

from django import forms
from django.contrib import admin, messages

from billing.admin.base import LIMITED_DATES
from billing.admin.records import NamedAdmin
from billing.models.assistance import Benefit, Program
from billing.services.books.chart import charges_by_schedule
from billing.services.common import audit
from billing.services.common.locks import lock_billing_data
from billing.services.programs.assistance import mark_program_stale


def charge_choices() -> list[tuple[str, list[tuple[str, str]]]]:
    return [
        (schedule.name, [(f"{schedule.pk}:{code}", label) for code, label in labels.items()])
        for schedule, labels in charges_by_schedule().items()
    ]


class BenefitForm(forms.ModelForm):
    charges = forms.MultipleChoiceField(
        label="Off these charges", choices=charge_choices, widget=forms.CheckboxSelectMultiple
    )


class BenefitInline(admin.StackedInline):
    model = Benefit
    form = BenefitForm
    formfield_overrides = LIMITED_DATES
    min_num = 1
    extra = 0
    can_delete = False
    fields = [("percent", "amount"), "gallons_a_person", ("start", "through"), "charges"]


@admin.register(Program)
class ProgramAdmin(NamedAdmin):
    list_display = ["name", "months", "takes_applications", "means_low_income"]
    inlines = [BenefitInline]

    def save_formset(self, request: Any, form: Any, formset: Any, change: bool) -> None:
        days = [day for each in formset.forms if each.has_changed() for day in _days_touched(each)]
        if not days:
            return super().save_formset(request, form, formset, change)
        lock_billing_data()
        super().save_formset(request, form, formset, change)
        audit.record("program.changed", f"Changed the benefits of {form.instance}.", actor=request.user)
        if mark_program_stale(form.instance, min(days), request.user):
            messages.warning(
                request, "This touches issued bills. They are listed under Rebills in the billing office."
            )


def _days_touched(form: forms.ModelForm) -> list[Any]:
    """Merely ending a benefit leaves the bills before its end alone."""
    name = "through" if form.changed_data == ["through"] else "start"
    return list(filter(None, [form.initial.get(name), form.cleaned_data.get(name)]))
