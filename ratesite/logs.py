"""Logs as lines of JSON, without personal data.

A path can hold a reset key or an account number, and an exception's text can quote a row, so a request is
logged by its route and an exception by its type and stack.
"""

import json
import logging
import re
import traceback
from datetime import UTC, datetime

from django.http import HttpRequest

EMAIL_ADDRESS = re.compile(r"[^\s@<>'\"(]{1,64}@[\w.-]+")
# Exceptions whose text speaks of the machine or the settings, never of a customer.
QUOTABLE = {"OperationalError", "ConnectionError", "TimeoutError", "ImproperlyConfigured", "ImportError"}


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "message": EMAIL_ADDRESS.sub("[address]", _message(record)),
            **getattr(record, "fields", {}),
        }
        if record.exc_info and (error := record.exc_info[1]):
            line["error"] = _describe(error)
            line["stack"] = [
                f"{frame.filename}:{frame.lineno} {frame.name}"
                for frame in traceback.extract_tb(error.__traceback__)
            ]
        return json.dumps(line, default=str)


def route_of(request: HttpRequest) -> str:
    return f"/{request.resolver_match.route}" if request.resolver_match else "(no route)"


def _message(record: logging.LogRecord) -> str:
    request = getattr(record, "request", None)
    if isinstance(request, HttpRequest):
        message = record.getMessage().replace(request.path, route_of(request), 1)
        return message if request.path != "/" else record.getMessage()
    if record.name == "celery.app.trace" and isinstance(record.args, dict):
        return str(record.msg) % {**record.args, "exc": "see error", "return_value": "done"}
    if isinstance(record.args, tuple) and record.args:
        return str(record.msg) % tuple(
            _describe(value) if isinstance(value, BaseException) else value for value in record.args
        )
    return record.getMessage()


def _describe(error: BaseException) -> str:
    name = type(error).__name__
    if QUOTABLE.isdisjoint(kind.__name__ for kind in type(error).__mro__):
        return name
    return EMAIL_ADDRESS.sub("[address]", f"{name}: {error}")
