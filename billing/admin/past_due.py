"""The past-due process, the wording of its notices, and the rule for deposits."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from billing.admin.base import LIMITED_DATES, MaintainedAdmin, MaintainedForm
from billing.models.deposits import DepositRate, DepositRule
from billing.models.past_due import LANGUAGES, CollectionPolicy, CollectionStep, NoticeWording
from billing.services.common.queue import enqueue
from billing.services.maintenance import delete_record, save_record
from tariffs.models import Supply


class NeverAddedOrDeleted:
    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


class StepInline(NeverAddedOrDeleted, admin.StackedInline):
    model = CollectionStep
    verbose_name = "step"
    fields = [
        "in_use",
        ("days", "business_days", "counted_from"),
        ("warning_days", "warning_business_days"),
        ("least", "fee"),
    ]


class PolicyForm(MaintainedForm):
    languages = forms.MultipleChoiceField(
        choices=list(LANGUAGES.items()),
        widget=forms.CheckboxSelectMultiple,
        help_text="Every shut-off notice is in these, and in the customer's own.",
    )
    shut_off_supplies = forms.MultipleChoiceField(
        label="Debts that can lead to a shut-off",
        choices=Supply.choices,
        widget=forms.CheckboxSelectMultiple,
        required=False,
        help_text="A part payment goes to these first. With none checked, they stay as they are.",
    )

    def clean_shut_off_supplies(self) -> list[str]:
        return list(self.cleaned_data["shut_off_supplies"] or self.instance.shut_off_supplies)


@admin.register(CollectionPolicy)
class PolicyAdmin(NeverAddedOrDeleted, MaintainedAdmin):
    form = PolicyForm
    inlines = [StepInline]
    fieldsets = [
        (
            None,
            {
                "fields": [
                    "name",
                    "sources",
                    "state",
                    "shut_off_supplies",
                    "paused_through",
                    ("winter_from", "winter_through"),
                    "spare_day_before_closing",
                ]
            },
        ),
        (
            "Notices",
            {
                "fields": [
                    "languages",
                    "notice_lasts_days",
                    "tenant_days",
                    "tenant_days_house",
                    "tenant_posting_days",
                    "gives_office",
                    "copy_to_landlord",
                ]
            },
        ),
        ("Protections", {"fields": ["medical_days", "plan_default_days", "waives_interest"]}),
        (
            "Fees",
            {"fields": ["after_hours_fee", "fee_cap", "low_income_fee_cap", "low_income_after_hours_cap"]},
        ),
        (None, {"fields": ["reason"]}),
    ]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        if CollectionPolicy.objects.exists():
            return redirect("admin:billing_collectionpolicy_change", 1)
        return redirect("past_due:process")

    def save_formset(self, request: Any, form: Any, formset: Any, change: bool) -> None:
        formset.save(commit=False)
        for step, names in formset.changed_objects:
            save_record(step, names, actor=request.user, reason=form.cleaned_data["reason"])
        enqueue("billing.review_past_due")


@admin.register(NoticeWording)
class WordingAdmin(MaintainedAdmin):
    list_display = ["__str__", "title"]
    list_filter = ["kind", "language"]
    ordering = ["pk"]
    search_fields = ["title"]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["kind", "language"] if obj else []

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


class RateInline(admin.TabularInline):
    model = DepositRate
    formfield_overrides = LIMITED_DATES
    extra = 1
    verbose_name_plural = "interest rates, each for all deposits from its day on"


@admin.register(DepositRule)
class DepositRuleAdmin(NeverAddedOrDeleted, MaintainedAdmin):
    inlines = [RateInline]
    exclude = ["interest_percent"]

    def save_formset(self, request: Any, form: Any, formset: Any, change: bool) -> None:
        formset.save(commit=False)
        why = {"actor": request.user, "reason": form.cleaned_data["reason"]}
        for rate in formset.deleted_objects:
            delete_record(rate, **why)
        for rate, names in [*formset.changed_objects, *((each, ()) for each in formset.new_objects)]:
            save_record(rate, names, **why)

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        if self.has_change_permission(request):
            DepositRule.objects.get_or_create(pk=1)
        return redirect("admin:billing_depositrule_change", 1)
