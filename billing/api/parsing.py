import json
from decimal import Decimal
from typing import IO, Any

from django.conf import settings
from rest_framework import exceptions, parsers

LARGEST_BODY: int = settings.DATA_UPLOAD_MAX_MEMORY_SIZE


class ExactJsonParser(parsers.JSONParser):
    """Reads 0.1 as a decimal, never a float."""

    def parse(self, stream: IO[Any], media_type: str | None = None, parser_context: Any = None) -> Any:
        try:
            return json.load(stream, parse_float=Decimal, parse_constant=str)
        except (ValueError, RecursionError, ArithmeticError) as error:
            raise exceptions.ParseError(f"The body is not JSON: {error}") from None
