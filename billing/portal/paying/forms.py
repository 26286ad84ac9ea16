from django import forms
from django.utils.translation import gettext_lazy as _

from billing.web.money_fields import DIGITS, BankForm, CapForm, DollarsField


class FindForm(forms.Form):
    number = forms.CharField(label=_("Account number"), max_length=40)
    zip_code = forms.RegexField(
        r"\A[0-9]{5}(-?[0-9]{4})?\Z",
        label=_("ZIP code"),
        strip=True,
        widget=DIGITS,
        help_text=_("As it is on your bill."),
        error_messages={"invalid": _("A ZIP code has five digits.")},
    )


class AmountForm(forms.Form):
    amount = DollarsField(_("Amount to pay"))


class CardAutopayForm(CapForm):
    agreed = forms.BooleanField(label=_("I agree to this authorization"))


class BankAutopayForm(BankForm):
    agreed = forms.BooleanField(label=_("I agree to this authorization"))
