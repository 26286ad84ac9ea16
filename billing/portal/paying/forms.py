from collections.abc import Mapping, Sequence
from datetime import date

from django import forms
from django.http import QueryDict
from django.utils.translation import gettext_lazy as _

from billing.errors import Refused
from billing.models import Account
from billing.models.collecting import Method
from billing.money import dollars, to_cents
from billing.portal.accounts import places_of
from billing.services.collecting.scheduling import Share, check_payments, first_day
from billing.services.ledger.dues import Standing
from billing.templatetags.standing import with_warnings
from billing.web.money_fields import DIGITS, BankForm, CapForm, DollarsField
from tariffs.date_limits import date_picker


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


class AgreeForm(forms.Form):
    expect_cents = forms.IntegerField(widget=forms.HiddenInput)
    agreed = forms.BooleanField(label=_("I agree to this authorization"))


class BankPaymentForm(AgreeForm, BankForm):
    cap = None  # type: ignore[assignment]


class SharesForm(forms.Form):
    """What to pay on each of some accounts, when and how."""

    def __init__(
        self,
        accounts: Sequence[Account],
        standings: Mapping[int, Standing],
        left: Mapping[int, int],
        methods: Sequence[Method],
        today: date,
        data: QueryDict | None,
    ) -> None:
        super().__init__(data)
        self.accounts = accounts
        self._today = today
        places = places_of([each.pk for each in accounts] if len(standings) > 1 else [])
        for account in accounts:
            standing = standings[account.pk]
            # What autopay or an earlier scheduled payment will pay is not offered again.
            offered = max(standing.to_pay_cents - (standing.payable_cents - left[account.pk]), 0)
            self.fields[f"amount_{account.pk}"] = DollarsField(
                _("Amount to pay") if len(standings) == 1 else f"{account.number} · {account.name}",
                required=len(standings) == 1,
                initial=dollars(offered) if offered else None,
                help_text=" · ".join(
                    [*places[account.pk][:2], *(line.text for line in with_warnings(standing))]
                ),
            )
        dates = (
            (due.day for due in standings[accounts[0].pk].dues)
            if len(accounts) == len(standings) == 1
            else ()
        )
        first_due_on = min(dates, default=today)
        self.fields["day"] = date_picker(
            _("Day to pay"),
            required=False,
            initial=first_due_on if first_due_on > today else None,
            help_text=_("Left empty, a card pays today, and a bank account in four business days."),
        )
        self.fields["method"] = forms.ChoiceField(
            label=_("How to pay"),
            choices=[(method.value, method.label) for method in methods],
            initial=methods[0].value,
            widget=forms.RadioSelect,
        )

    def shares(self) -> list[Share]:
        amounts = ((account, self.cleaned_data[f"amount_{account.pk}"]) for account in self.accounts)
        return [Share(account, to_cents(amount)) for account, amount in amounts if amount]

    def clean(self) -> None:
        if self.errors:
            return
        given = self.cleaned_data
        given["day"] = given["day"] or first_day(given["method"], self._today)
        try:
            check_payments(self.shares(), given["method"], given["day"], self._today)
        except Refused as refusal:
            raise forms.ValidationError(str(refusal)) from None
