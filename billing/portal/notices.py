"""The public notice of a published version's rates."""

from datetime import date

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import get_language
from django.views.decorators.http import require_safe

from billing.web.notices import notice_response
from tariffs.models import TariffVersion


@require_safe
def rate_notice(request: HttpRequest, code: str, since: str) -> HttpResponse:
    try:
        day = date.fromisoformat(since)
    except ValueError:
        raise Http404 from None
    public = TariffVersion.objects.filter(schedule__public=True, status=TariffVersion.Status.PUBLISHED)
    version = get_object_or_404(public.select_related("schedule"), schedule__code=code, effective_from=day)
    return notice_response(version, get_language() or "en")
