import codecs
import io
import json
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

from django.core.management.base import CommandError, CommandParser

from tariffs.engine import TariffError
from tariffs.management.base import PlainCommand
from tariffs.quoting import Quoter, quote_as_json

LONGEST_LINE = 100_000
# Numbers stay text, so that none passes through a float.
_decode = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str).decode


class Command(PlainCommand):
    help = "Prices requests given as JSON Lines, and writes one answer for each."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", metavar="FILE", help="- is standard input")

    def handle(self, *args: Any, **options: Any) -> None:
        quoter, errors = Quoter(), 0
        for line in _lines(options["file"]):
            try:
                answer = quote_as_json(quoter.quote(_request(line)))
            except TariffError as error:
                answer, errors = {"error": str(error)}, errors + 1
            self.stdout.write(json.dumps(answer))
        if errors:
            raise CommandError(f"{errors} of the requests could not be priced; their answers say why.")


def _request(line: str) -> Any:
    if len(line) > LONGEST_LINE:
        raise TariffError(f"a request has at most {LONGEST_LINE:,} characters")
    try:
        return _decode(line)
    except (ValueError, RecursionError) as error:
        raise TariffError(f"not valid JSON: {error}") from None


def _lines(path: str) -> Iterator[str]:
    try:
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as raw:
            buffered: Any = raw if hasattr(raw, "peek") else io.BufferedReader(raw)
            wide = buffered.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
            text = io.TextIOWrapper(buffered, "utf-16" if wide else "utf-8-sig", errors="replace")
            while line := text.readline(LONGEST_LINE + 1):
                rest = line
                while rest and not rest.endswith("\n"):
                    rest = text.readline(LONGEST_LINE)
                if line.strip():
                    yield line
    except OSError as error:
        raise CommandError(f"{path}: {error.strerror}") from None
