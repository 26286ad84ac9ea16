import io
from contextlib import suppress
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.decorators import method_decorator
from django.views.decorators.debug import sensitive_post_parameters
from PIL import Image

from billing.admin.base import MaintainedAdmin, MaintainedForm
from billing.errors import Refused
from billing.models import Utility
from billing.nacha.records import BankAccount
from billing.services.collecting.bank_numbers import bank_of, last_digits_of, seal_bank
from billing.services.collecting.connection import card_fee_warning
from billing.web.money_fields import DIGITS, bare_number, clean_account_number

LARGEST_LOGO_BYTES = 5_000_000
LARGEST_LOGO_PIXELS = 25_000_000
LOGO_SIZE = 600, 240


class UtilityForm(MaintainedForm):
    new_logo = forms.ImageField(label="Logo", required=False, help_text="PNG or JPEG, up to 5 MB.")
    remove_logo = forms.BooleanField(required=False)
    own_number = forms.CharField(
        label="Your checking account, for balanced files",
        max_length=30,
        required=False,
        widget=DIGITS,
        help_text="Give it only if your bank wants each batch to end with a credit to you.",
    )
    stop_balancing = forms.BooleanField(label="Stop making balanced files", required=False)

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        if self.instance.sealed_bank:
            with suppress(Refused):  # With its key lost, it can still be typed again.
                digits = last_digits_of(bank_of(self.instance))
                self["own_number"].help_text = (
                    f"Files are balanced, with a credit to the account ending in {digits}. "
                    "Leave this empty to keep it."
                )

    def clean_own_number(self) -> str:
        typed = self.cleaned_data["own_number"]
        return clean_account_number(typed) if bare_number(typed) else ""

    def clean_new_logo(self) -> bytes:
        """Drawn again as a small PNG, which drops anything else that the file held."""
        if not (file := self.cleaned_data["new_logo"]):
            return b""
        if file.size > LARGEST_LOGO_BYTES or file.image.width * file.image.height > LARGEST_LOGO_PIXELS:
            raise forms.ValidationError("The logo is larger than 5 MB or 25 megapixels.")
        try:
            image = Image.open(file, formats=["PNG", "JPEG"]).convert("RGBA")
        except OSError:
            raise forms.ValidationError("The logo is not a whole PNG or JPEG image.") from None
        image.thumbnail(LOGO_SIZE)
        image.save(png := io.BytesIO(), "PNG")
        return png.getvalue()

    def clean(self) -> None:
        super().clean()
        if self._replaces_logo():
            self.instance.logo = self.cleaned_data.get("new_logo", b"")
        if self.cleaned_data.get("stop_balancing"):
            self.instance.sealed_bank = ""
        elif number := self.cleaned_data.get("own_number"):
            if not (routing := self.cleaned_data.get("bank_routing")):
                raise forms.ValidationError("Balanced files need your bank's routing number too.")
            self.instance.sealed_bank = seal_bank(BankAccount(routing, number))

    def changed_fields(self) -> list[str]:
        replaces_bank = self.cleaned_data.get("own_number") or self.cleaned_data.get("stop_balancing")
        others = {"logo": self._replaces_logo(), "sealed_bank": replaces_bank}
        return [*super().changed_fields(), *(name for name, is_changed in others.items() if is_changed)]

    def _replaces_logo(self) -> bool:
        return bool(self.cleaned_data.get("new_logo") or self.cleaned_data.get("remove_logo"))


@admin.register(Utility)
class UtilityAdmin(MaintainedAdmin):
    form = UtilityForm
    fieldsets = [
        (None, {"fields": ["name", "address", "phone", "email", "colour", "new_logo", "remove_logo"]}),
        ("The office", {"fields": ["office_address", "office_hours", "office_hours_es"]}),
        (
            "How to pay",
            {"fields": ["payment_instructions", "payment_instructions_es", "payment_url", "days_to_mail"]},
        ),
        (
            "Payment fees",
            {
                "fields": ["card_fee", "card_fee_percent", "bank_fee", "returned_payment_fee"],
                "description": "Card networks limit card fees. List the returned payment fee under Fees.",
            },
        ),
        (
            "Bank drafts",
            {
                "fields": [
                    "bank_name",
                    "bank_routing",
                    "company_id",
                    "draft_retries",
                    "bank_holds_files",
                    "own_number",
                    "stop_balancing",
                ]
            },
        ),
        (
            "Exceptions",
            {
                "fields": [
                    "hold_times_usual",
                    "hold_dollars_above_usual",
                    "rollover_percent",
                    "missing_read_days",
                    "stuck_periods",
                ]
            },
        ),
        ("Rebills", {"fields": ["back_billing_months", "refund_months"]}),
        (
            "Leak adjustments",
            {
                "fields": [
                    "leak_credit_percent",
                    "leak_times_usual",
                    "leak_limit_dollars",
                    "leak_months_between",
                ]
            },
        ),
        (
            "Unpaid bills",
            {"fields": ["payment_order", "reminder_days", "discontinue_days", "discontinue_dollars"]},
        ),
        (
            "Plans and budget billing",
            {
                "fields": [
                    "online_plan_installments",
                    "online_plan_dollars",
                    "offers_budget_billing",
                    "budget_margin_percent",
                ]
            },
        ),
        ("Customers who go away", {"fields": ["offers_turn_off", "offers_trash_pause", "least_days_away"]}),
        (None, {"fields": ["reason"]}),
    ]

    @method_decorator(sensitive_post_parameters("own_number"))
    def change_view(self, *args: Any, **options: Any) -> HttpResponse:
        return super().change_view(*args, **options)

    def save_model(self, request: Any, obj: Any, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        is_new_fee = {"card_fee", "card_fee_percent"} & set(form.changed_data)
        if is_new_fee and (warning := card_fee_warning(obj)):
            messages.warning(request, warning)

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    has_delete_permission = has_add_permission

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        if self.has_change_permission(request):
            Utility.objects.get_or_create(pk=1)
        return redirect("admin:billing_utility_change", 1)
