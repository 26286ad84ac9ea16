"""Where a provider speaks to us."""

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST

from billing.models.collecting import Autopay, PaymentAttempt
from billing.portal.paying.pay_now import required_provider
from billing.services.collecting.confirming import confirm
from billing.services.collecting.connection import hear
from billing.services.collecting.enrolling import confirm_card
from billing.services.collecting.providers.pretend import APPROVED, DECLINED, Pretend


@csrf_exempt
@require_POST
def webhook(request: HttpRequest) -> HttpResponse:
    if not hear(required_provider(), request.body, request.headers.get("Stripe-Signature", "")):
        return HttpResponse("The signature is not valid.", "text/plain", status=400)
    return HttpResponse()


@never_cache
def pretend(request: HttpRequest, key: str) -> HttpResponse:
    provider = required_provider()
    if not isinstance(provider, Pretend):
        raise Http404
    attempt = PaymentAttempt.objects.filter(key=key, provider=provider.name).first()
    autopay = None if attempt else get_object_or_404(Autopay, key=key, provider=provider.name)
    if request.method != "POST":
        return render(request, "pay/pretend.html", {"attempt": attempt})
    provider.decide(key, APPROVED if "approve" in request.POST else DECLINED)
    # As a real provider's webhook would prompt.
    if attempt:
        confirm(attempt, today=timezone.localdate())
    elif autopay:
        autopay.refresh_from_db()
        confirm_card(autopay, today=timezone.localdate())
    if autopay and autopay.once_cents:
        return redirect("portal:payments", autopay.group_key)
    return redirect("portal:autopay", autopay.account_id) if autopay else redirect("pay:receipt", key)
