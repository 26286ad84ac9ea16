import hashlib
import json
from collections.abc import Callable
from functools import wraps
from typing import Any

from django.db import transaction
from rest_framework import exceptions
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.errors import Conflict
from billing.logins.actors import actor
from billing.models.tokens import ApiRequest

HEADER = "Idempotency-Key"
LONGEST_KEY = 200


def write(handler: Callable[..., Response]) -> Callable[..., Response]:
    """All or nothing, and once for each key. The key commits with the work, so a failure leaves it unused."""

    @wraps(handler)
    def once(view: Any, request: Request, *args: Any, **kwargs: Any) -> Response:
        key, body = request.headers.get(HEADER, ""), request.data
        if len(key) > LONGEST_KEY or not key.isprintable():
            raise exceptions.ValidationError({HEADER: f"Give up to {LONGEST_KEY} printable characters."})
        with transaction.atomic():
            if not key:
                return handler(view, request, *args, **kwargs)
            text = json.dumps([request.method, request.path, body], sort_keys=True, default=str)
            fingerprint = hashlib.sha256(text.encode()).hexdigest()
            # A twin that is still running holds the unique key, so this waits for its answer.
            kept, new = ApiRequest.objects.get_or_create(
                user=actor(request), key=key, defaults={"fingerprint": fingerprint}
            )
            if kept.fingerprint != fingerprint:
                raise Conflict(f"That {HEADER} was used for a different request.")
            if not new:
                return Response(kept.answer, kept.status, headers={"Idempotent-Replay": "true"})
            response = handler(view, request, *args, **kwargs)
            kept.status, kept.answer = response.status_code, response.data
            kept.save()
            return response

    vars(once)["takes_key"] = True
    return once
