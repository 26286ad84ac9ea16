"""What every command of the product shares."""

from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import connection

from tariffs.engine import TariffError


class PlainCommand(BaseCommand):
    """Says why on standard error and exits 1, for a refusal and for bad arguments alike."""

    needs_tables = True
    refusals: tuple[type[Exception], ...] = (TariffError,)

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        parser = super().create_parser(prog_name, subcommand, **kwargs)
        leave = parser.exit
        parser.exit = lambda status=0, message=None: leave(min(status, 1), message)  # type: ignore[method-assign]
        return parser

    def execute(self, *args: Any, **options: Any) -> Any:
        if self.needs_tables:
            self.require_tables()
        try:
            return super().execute(*args, **options)
        except self.refusals as refusal:
            raise CommandError(str(refusal)) from refusal

    def require_tables(self) -> None:
        if "tariffs_schedule" not in connection.introspection.table_names():
            raise CommandError("The database is not set up yet: run the migrate command first.")
