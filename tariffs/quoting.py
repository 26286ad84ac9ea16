"""Answers requests for a price, as the `quote` command and the API take them."""

from collections.abc import Mapping
from datetime import date
from functools import cached_property
from typing import Any

from tariffs.catalog import published_versions
from tariffs.engine import InputError, Quote, TariffError, Version, price
from tariffs.engine.errors import brief
from tariffs.files import read_path
from tariffs.models import Schedule
from tariffs.owrs import OwrsFile
from tariffs.yaml_reader import read_yaml

# An OWRS request needs no dates; nothing in its rates then depends on these.
ANY_PERIOD = date(2001, 1, 1), date(2001, 1, 31)


def quote_as_json(quote: Quote) -> dict[str, Any]:
    lines = [
        {
            "label": line.label,
            "quantity": f"{line.quantity:f}",
            "unit": line.unit,
            "price": f"{line.price:f}",
            "amount": str(line.amount),
            "explanation": line.explanation,
        }
        for line in quote.lines
    ]
    return {"total": str(quote.total), "lines": lines}


class Quoter:
    """Keeps what it has read, for many requests in a row."""

    def __init__(self) -> None:
        self._files: dict[str, OwrsFile] = {}
        self._classes: dict[tuple[str, str, bool], Version] = {}

    def quote(self, request: Any) -> Quote:
        if not isinstance(request, Mapping) or ("schedule" in request) == ("owrs" in request):
            raise InputError("a request is a JSON object with either schedule or owrs")
        inputs = request.get("inputs", {})
        if not isinstance(inputs, Mapping):
            raise InputError("inputs: must be an object of names and values")
        if "schedule" in request:
            code = _text(request, "schedule")
            if code not in self._schedules:
                known = ", ".join(sorted(self._schedules)) or "any loaded schedule; run load_tariffs"
                raise InputError(f"schedule: {brief(code)} is not one of {known}")
            return price(self._schedules[code], _date(request, "start"), _date(request, "end"), inputs)
        dated = "start" in request or "end" in request
        version = self._class(_text(request, "owrs"), _text(request, "class"), dated)
        start, end = (_date(request, "start"), _date(request, "end")) if dated else ANY_PERIOD
        return price([version], start, end, inputs, strict=False)

    @cached_property
    def _schedules(self) -> dict[str, list[Version]]:
        versions = published_versions()
        return {code: versions.get(pk, []) for pk, code in Schedule.objects.values_list("pk", "code")}

    def _class(self, path: str, name: str, dated: bool) -> Version:
        if (path, name, dated) not in self._classes:
            try:
                if path not in self._files:
                    self._files[path] = OwrsFile(read_yaml(read_path(path)))
                self._classes[path, name, dated] = self._files[path].version(name, dated=dated)
            except TariffError as error:
                raise TariffError(f"{path[-200:]}: {error}") from None
        return self._classes[path, name, dated]


def _text(request: Mapping[str, Any], name: str) -> str:
    if not isinstance(value := request.get(name), str):
        raise InputError(f"{name}: missing" if value is None else f"{name}: must be text")
    return value


def _date(request: Mapping[str, Any], name: str) -> date:
    written = _text(request, name)
    try:
        return date.fromisoformat(written)
    except ValueError:
        raise InputError(f"{name}: {brief(written)} is not a date such as 2024-01-31") from None
