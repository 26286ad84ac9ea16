"""The page on which any login makes and revokes its own API tokens."""

from datetime import timedelta

from allauth.account.decorators import reauthentication_required
from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from billing.errors import Refused
from billing.logins.actors import actor
from billing.portal.lookup import customer_page
from billing.services.customers.tokens import create_token, revoke_token
from billing.signin.second_factor import SESSION_KEY


class TokenForm(forms.Form):
    name = forms.CharField(label=_("What is it for?"), max_length=100)
    days = forms.TypedChoiceField(
        label=_("How long it lasts"),
        choices=[(365, _("A year")), (90, _("90 days")), (30, _("30 days"))],
        coerce=int,
        required=False,
    )


@customer_page
@reauthentication_required
def tokens(request: HttpRequest) -> HttpResponse:
    user, secret = actor(request), ""
    form = TokenForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            secret = create_token(
                user,
                form.cleaned_data["name"],
                second_factor=bool(request.session.get(SESSION_KEY)),
                expires_on=timezone.localdate() + timedelta(days=form.cleaned_data["days"] or 365),
            )
            form = TokenForm()
        except Refused as refusal:
            form.add_error(None, str(refusal))
    live = user.api_tokens.filter(revoked_at=None).order_by("pk")
    return render(request, "access/tokens.html", {"form": form, "secret": secret, "tokens": live})


@customer_page
@require_POST
def revoke(request: HttpRequest, token: int) -> HttpResponse:
    user = actor(request)
    revoke_token(get_object_or_404(user.api_tokens, pk=token), actor=user)
    return redirect("access:tokens")
