"""The one guard on every page of the billing office."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.template.response import SimpleTemplateResponse
from django.utils import translation
from django.views.decorators.cache import never_cache

from billing.staff.navigation import office_links
from billing.web.permissions import require

View = Callable[..., HttpResponseBase]


def staff_can(permission: str, *, to_post: str | None = None) -> Callable[[View], View]:
    """Admits staff who hold `permission`. A page that some may only read names a further one `to_post`."""

    def guard(view: View) -> View:
        @never_cache
        @wraps(view)
        def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
            if not request.user.is_authenticated:
                return redirect_to_login(request.get_full_path())
            require(request, permission)
            if to_post and request.method not in ("GET", "HEAD"):
                require(request, to_post)
            vars(request)["office_links"] = office_links(request)
            # The office is English only; a browser set to Spanish must not get half of each.
            with translation.override("en"):
                response = view(request, *args, **kwargs)
                return response.render() if isinstance(response, SimpleTemplateResponse) else response

        vars(guarded)["staff_permissions"] = {"GET": permission, "POST": to_post or permission}
        return guarded

    return guard
