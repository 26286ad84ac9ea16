import json
from decimal import Decimal
from typing import IO, Any

from rest_framework import exceptions, parsers

LARGEST_BODY = 5_000_000


class ExactJsonParser(parsers.JSONParser):
    """Reads 0.1 as a decimal, never a float."""

    def parse(self, stream: IO[Any], media_type: str | None = None, parser_context: Any = None) -> Any:
        body = stream.read(LARGEST_BODY + 1)
        if len(body) > LARGEST_BODY:
            raise exceptions.ParseError(f"The body is larger than {LARGEST_BODY:,} bytes.")
        try:
            return json.loads(body, parse_float=Decimal, parse_constant=str)
        except (ValueError, RecursionError, ArithmeticError) as error:
            raise exceptions.ParseError(f"The body is not JSON: {error}") from None
