"""One shape for every error: {"error": {"code", "message", "fields"}}."""

from collections.abc import Iterator, Mapping
from typing import Any

from django.core.exceptions import RequestDataTooBig
from django.http import Http404, HttpRequest, JsonResponse
from django.views.decorators.csrf import csrf_exempt
from rest_framework import exceptions, views
from rest_framework.response import Response

from billing.api.parsing import LARGEST_BODY
from billing.errors import Busy, Refused
from billing.web.busy import RETRY_SECONDS
from tariffs.engine import TariffError


class Conflict(exceptions.APIException):
    status_code = 409
    default_code = "refused"


class Unavailable(exceptions.APIException):
    status_code = 503
    default_code = "busy"
    # Becomes the Retry-After header.
    wait = RETRY_SECONDS


def handle(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, Busy):
        error = Unavailable(str(error))
    elif isinstance(error, Refused):
        error = Conflict(str(error))
    elif isinstance(error, TariffError):
        error = exceptions.ValidationError(str(error))
    elif isinstance(error, RequestDataTooBig):
        error = exceptions.ParseError(f"The body is larger than {LARGEST_BODY:,} bytes.")
    elif isinstance(error, Http404):
        error = exceptions.NotFound()
    response = views.exception_handler(error, context)
    if response is not None and isinstance(error, exceptions.APIException):
        fields: dict[str, list[str]] = {}
        for path, message in _messages(error.detail, ()):
            fields.setdefault(path, []).append(message)
        path, [message, *_] = next(iter(fields.items()))
        fields.pop("", None)
        response.data = _body(error.default_code, f"{path}: {message}" if path else message, fields)
    return response


@csrf_exempt
def no_such_route(request: HttpRequest) -> JsonResponse:
    return JsonResponse(_body("not_found", "There is no such route; see /api/docs/.", {}), status=404)


def _body(code: str, message: str, fields: Mapping[str, list[str]]) -> dict[str, Any]:
    return {"error": {"code": code, "message": message, "fields": fields}}


def _messages(detail: Any, path: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    if isinstance(detail, Mapping):
        for name, part in detail.items():
            yield from _messages(part, path if name == "non_field_errors" else (*path, _printable(name)))
    elif isinstance(detail, list):
        for at, part in enumerate(detail):
            yield from _messages(part, path if isinstance(part, str) else (*path, str(at)))
    else:
        yield ".".join(path), _printable(detail)


def _printable(text: object) -> str:
    return str(text).encode(errors="replace").decode()
