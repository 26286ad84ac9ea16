"""The utility's color, logo and icon. They are public, because the sign-in page shows them."""

from django.http import Http404, HttpRequest, HttpResponse
from django.views.decorators.cache import cache_control
from django.views.decorators.http import require_safe

from billing.colors import palette
from billing.models import Utility
from billing.templatetags.icons import ICONS

# Pages put a version in the stylesheet's and the logo's address, so a change shows at once.
for_a_day = cache_control(public=True, max_age=86400)


@require_safe
@for_a_day
def theme(request: HttpRequest) -> HttpResponse:
    brand, deep, mid, tint = palette(Utility.current().colour)
    css = f":root {{ --brand: {brand}; --brand-deep: {deep}; --brand-mid: {mid}; --brand-tint: {tint}; }}\n"
    return HttpResponse(css, content_type="text/css")


@require_safe
@for_a_day
def logo(request: HttpRequest) -> HttpResponse:
    if not (image := Utility.current().logo):
        raise Http404
    return HttpResponse(bytes(image), content_type="image/png")


@require_safe
@for_a_day
def favicon(request: HttpRequest) -> HttpResponse:
    return HttpResponse(
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="-3 -3 30 30">'
        '<rect x="-3" y="-3" width="30" height="30" rx="8" '
        f'fill="{palette(Utility.current().colour).brand}"/>'
        f'<path fill="#fff" d="{ICONS["drop"]}"/></svg>',
        content_type="image/svg+xml",
    )
