from typing import Any

from allauth.account import forms as allauth_forms
from allauth.account.adapter import get_adapter
from allauth.core import context, ratelimit
from django import forms
from django.db import transaction
from django.http import HttpRequest
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _

from billing.errors import Refused
from billing.logins.models import User
from billing.models import Account
from billing.services.customers import access, logins
from billing.signin import invitations

AS_PRINTED = {"autocomplete": "off", "autocapitalize": "characters", "spellcheck": "false"}


class ClaimForm(forms.Form):
    """An account's number and the code from its statement."""

    account_number = forms.CharField(
        label=_("Account number"), max_length=60, widget=forms.TextInput(AS_PRINTED)
    )
    code = forms.CharField(
        label=_("Sign-up code"),
        help_text=_("Ten letters and digits, printed on your statement."),
        max_length=40,
        widget=forms.TextInput(AS_PRINTED),
    )
    account: Account

    def clean(self) -> dict[str, Any]:
        super().clean()
        given = self.cleaned_data
        if "account_number" in given and "code" in given:
            if not ratelimit.consume(context.request, action="claim_account", dry_run=True):
                raise forms.ValidationError(_("Too many wrong tries. Please wait an hour, or contact us."))
            try:
                self.account = access.claimable_account(given["account_number"], given["code"])
            except Refused as refusal:
                ratelimit.consume(context.request, action="claim_account")
                raise forms.ValidationError(str(refusal)) from refusal
        return given


class SignupForm(allauth_forms.SignupForm, ClaimForm):
    """Takes a statement's code or, from someone who followed an invitation, only a password."""

    account_already_exists: bool
    field_order = ["account_number", "code", "email", "password1"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["email"].label = _("Email address")
        self.fields["password1"].help_text = _("At least 10 characters. A few unrelated words work well.")
        self.invitation = invitations.followed(context.request)
        if self.invitation:
            del self.fields["account_number"], self.fields["code"]
            self.fields["email"].disabled = True
            self.initial["email"] = self.invitation.email

    def try_save(self, request: HttpRequest) -> Any:
        if self.account_already_exists and logins.free_address(self.cleaned_data["email"]):
            self.account_already_exists = False
        return super().try_save(request)

    @transaction.atomic
    def save(self, request: HttpRequest) -> User:
        if self.invitation:
            get_adapter().stash_verified_email(request, self.invitation.email)
        user = super().save(request)
        if self.invitation:
            access.accept_invitation(self.invitation, actor=user)
        else:
            access.claim_once_verified(self.account, user.email, get_language() or "en")
        return user
