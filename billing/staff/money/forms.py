import secrets
from typing import Any

from django import forms

from billing.models import Account
from billing.services.ledger import plans
from billing.services.ledger.posting import REFERENCE_LENGTH
from billing.staff.fields import OfficeForm, ReasonForm, date_field, reason_field
from billing.web.money_fields import DollarsField

METHODS = [(name, name) for name in ("Check", "Cash", "Card", "Bank transfer", "Other")]
SHOWN_TO_CUSTOMER = "The customer may see this. It is also kept in the record of actions."


def new_key() -> str:
    return f"office-{secrets.token_hex(8)}"


class PostOnceForm(OfficeForm):
    """Its hidden key becomes the entry's reference, so a double click or a reload posts once."""

    key = forms.RegexField(
        r"\Aoffice-[0-9a-f]{16}\Z",
        initial=new_key,
        widget=forms.HiddenInput,
        error_messages=dict.fromkeys(("required", "invalid"), "The form was incomplete. Send it again."),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["key"].show_hidden_initial = False

    def add_error(self, field: str | None, error: Any) -> None:
        """A refused form posted nothing, so sending it again is a new request."""
        super().add_error(field, error)
        if field in (None, "key"):
            self.data = {**dict(self.data.items()), "key": new_key()}


class PaymentForm(PostOnceForm):
    amount = DollarsField("Amount")
    paid_on = date_field("Received on", help_text="An earlier date also undoes late charges made since.")
    method = forms.ChoiceField(choices=METHODS)
    memo = forms.CharField(label="Check number or note", max_length=500, required=False)
    reference = forms.CharField(
        label="Bank reference",
        max_length=REFERENCE_LENGTH,
        required=False,
        help_text="If it will also come in a bank file, give its reference there, and it counts once.",
    )
    confirmed = forms.BooleanField(
        label="I have checked: this is a payment of its own", required=False, widget=forms.HiddenInput
    )

    def ask_to_confirm(self) -> None:
        self.fields["confirmed"].widget = forms.CheckboxInput()


class RefundForm(PostOnceForm):
    amount = DollarsField("Amount")
    method = forms.ChoiceField(choices=METHODS)
    reason = reason_field(SHOWN_TO_CUSTOMER)


class AdjustmentForm(PostOnceForm):
    direction = forms.ChoiceField(
        label="Kind",
        choices=[("credit", "Credit: the customer owes less"), ("charge", "Charge: the customer owes more")],
        widget=forms.RadioSelect,
    )
    amount = DollarsField("Amount")
    reason = reason_field(SHOWN_TO_CUSTOMER)


class WriteOffForm(PostOnceForm):
    amount = DollarsField("Amount")
    reason = reason_field(SHOWN_TO_CUSTOMER)


class ReturnForm(OfficeForm):
    fee = DollarsField("Fee to charge", required=False)
    reason = reason_field(SHOWN_TO_CUSTOMER)


class WaiverForm(OfficeForm):
    reason = reason_field(SHOWN_TO_CUSTOMER)


class LeakForm(OfficeForm):
    expect_cents = forms.IntegerField(widget=forms.HiddenInput)
    reason = reason_field("What leaked, and what shows that it was repaired.")


class PlanForm(PostOnceForm):
    instalments = forms.IntegerField(
        label="Number of monthly installments", min_value=1, max_value=plans.MOST_INSTALMENTS, initial=6
    )
    first_due_on = date_field("First installment due on")
    grace_days = forms.IntegerField(
        label="Days of grace",
        min_value=0,
        max_value=plans.MOST_GRACE_DAYS,
        initial=plans.GRACE_DAYS,
        help_text="How late a payment may be before the plan is behind.",
    )
    reason = reason_field()


class AccountNumberForm(OfficeForm):
    account = forms.CharField(label="Account number", max_length=40)

    def clean_account(self) -> Account:
        if account := Account.objects.filter(number=self.cleaned_data["account"]).first():
            return account
        raise forms.ValidationError("No account has this number. Try the search at the top.")


class ExemptionForm(ReasonForm):
    field_order = ["start", "end"]
    start = date_field("From")
    end = date_field("Through", required=False, help_text="Leave it empty for no end.")
