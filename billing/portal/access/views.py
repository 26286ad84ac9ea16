"""Linking another account to a login, and sharing one."""

from allauth.account.adapter import get_adapter
from allauth.core import ratelimit
from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import get_language, gettext_lazy
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from billing.errors import Refused
from billing.logins.actors import actor
from billing.logins.models import User
from billing.models import Account, AccountAccess
from billing.services.customers import access
from billing.signin import invitations
from billing.signin.forms import ClaimForm


class InviteForm(forms.Form):
    email = forms.EmailField(label=gettext_lazy("Their email address"), max_length=254)


@never_cache
@login_required
def index(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    form = ClaimForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            access.claim_account(
                form.account, form.cleaned_data["code"], actor=user, language=get_language() or "en"
            )
        except Refused as refusal:
            form.add_error(None, str(refusal))
        else:
            messages.success(request, _("Account %s was added.") % form.account.number)
            return redirect("access:index")
    context = {
        "form": form,
        "accesses": user.accesses.select_related("account").order_by("account__number"),
        "invitations": access.open_invitations().filter(email=user.email),
    }
    return render(request, "access/index.html", context)


@never_cache
@login_required
def share(request: HttpRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(_owned(request), pk=pk)
    form = InviteForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            _invite(request, account, form.cleaned_data["email"])
        except Refused as refusal:
            form.add_error("email", str(refusal))
        else:
            return redirect("access:share", pk)
    context = {
        "form": form,
        "account": account,
        "accesses": account.accesses.select_related("user").order_by("role", "user__email"),
        "invitations": access.open_invitations().filter(account=account).order_by("email"),
    }
    return render(request, "access/share.html", context)


@login_required
@require_POST
def withdraw(request: HttpRequest, pk: int) -> HttpResponse:
    """An owner removes a viewer, or a viewer leaves. Only staff remove an owner."""
    user = actor(request)
    allowed = AccountAccess.objects.filter(Q(user=user) | Q(account__in=_owned(request)), role=access.VIEWER)
    viewer = get_object_or_404(allowed, pk=pk)
    access.withdraw_access(viewer, actor=user)
    messages.success(request, _("%s can no longer see the account.") % viewer.user.email)
    return redirect("access:index") if viewer.user == user else redirect("access:share", viewer.account_id)


@login_required
@require_POST
def accept(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    invitation = get_object_or_404(access.open_invitations(), pk=pk, email=user.email)
    try:
        access.accept_invitation(invitation, actor=user)
    except Refused as refusal:
        messages.error(request, str(refusal))
    else:
        messages.success(request, _("Account %s was added.") % invitation.account.number)
    return redirect("access:index")


@login_required
@require_POST
def drop(request: HttpRequest, pk: int) -> HttpResponse:
    """An owner cancels an invitation, or its addressee declines it."""
    user = actor(request)
    allowed = access.open_invitations().filter(Q(email=user.email) | Q(account__in=_owned(request)))
    invitation = get_object_or_404(allowed, pk=pk)
    access.drop_invitation(invitation, actor=user)
    messages.success(request, _("The invitation was removed."))
    if invitation.email == user.email:
        return redirect("access:index")
    return redirect("access:share", invitation.account_id)


@never_cache
def invited(request: HttpRequest, key: str) -> HttpResponse:
    invitation = invitations.find(key)
    if invitation is None:
        return render(request, "access/not_invited.html", status=404)
    if request.user.is_authenticated:
        if request.user.email != invitation.email:
            messages.warning(
                request, _("That invitation is for another address. Sign out, then open it again.")
            )
        return redirect("access:index")
    if User.objects.filter(email=invitation.email).exists():
        return redirect("access:index")  # by way of signing in
    request.session[invitations.SESSION_KEY] = key
    return redirect("account_signup")


def _invite(request: HttpRequest, account: Account, email: str) -> None:
    if not ratelimit.consume(request, action="invite"):
        raise Refused(_("You have sent many invitations today. Please try again tomorrow."))
    invitation = access.invite(account, email, actor=actor(request))
    context = {
        "owner": actor(request).email,
        "days": access.INVITATION_DAYS,
        "invitation_url": reverse("access:invited", args=[invitations.key_of(invitation)]),
    }
    if get_adapter(request).send_mail("account/email/invitation", invitation.email, context):
        messages.success(request, _("We sent an invitation to %s.") % invitation.email)


def _owned(request: HttpRequest) -> QuerySet[Account]:
    return Account.objects.filter(accesses__user=actor(request), accesses__role=access.OWNER)
