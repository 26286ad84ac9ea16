"""/healthz says that the process is alive, /readyz that it can serve, and /statusz that nothing is wrong."""

from collections.abc import Callable

from django.conf import settings
from django.db import Error as DatabaseError
from django.http import HttpRequest, JsonResponse
from django.http.response import HttpResponseBase
from django.urls import path
from django.views.decorators.cache import never_cache
from redis import Redis, RedisError

from billing.services.health.checks import find_problems
from billing.services.health.machine import is_disk_full
from ratesite.backups.schema import is_behind
from ratesite.middleware import Handler


@never_cache
def alive(request: HttpRequest) -> JsonResponse:
    return JsonResponse({"status": "ok"})


@never_cache
def ready(request: HttpRequest) -> JsonResponse:
    """It names what needs a person, but fails only for what stops this process from serving."""
    return _answer(fails_for_problems=False)


@never_cache
def well(request: HttpRequest) -> JsonResponse:
    return _answer(fails_for_problems=True)


PROBES: dict[str, Callable[[HttpRequest], JsonResponse]] = {
    "healthz": alive,
    "readyz": ready,
    "statusz": well,
}
urlpatterns = [path(name, view, name=name) for name, view in PROBES.items()]


def answer_probes(get_response: Handler) -> Handler:
    """Answers ahead of the host check and the redirect to HTTPS, since a probe asks by IP address."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        return PROBES.get(request.path_info.strip("/"), get_response)(request)

    return middleware


def _answer(*, fails_for_problems: bool) -> JsonResponse:
    checks = {"database": _database()}
    if settings.REDIS_URL:
        checks["broker"] = _broker()
    if is_disk_full():
        checks["disk"] = "full"
    # Anyone can ask, so it gives no details.
    subjects = (
        sorted({each.subject for each in find_problems() if each.is_urgent})
        if checks["database"] == "ok"
        else []
    )
    passed = set(checks.values()) == {"ok"} and not (fails_for_problems and subjects)
    answer: dict[str, object] = {"status": "ok" if passed else "unavailable", **checks}
    if subjects:
        answer["needs_a_person"] = subjects
    return JsonResponse(answer, status=200 if passed else 503)


def _database() -> str:
    try:
        return "not migrated" if is_behind() else "ok"
    except DatabaseError:
        return "unreachable"


def _broker() -> str:
    try:
        with Redis.from_url(settings.REDIS_URL, socket_timeout=2, socket_connect_timeout=2) as broker:
            broker.ping()
    except RedisError:
        return "unreachable"
    return "ok"
