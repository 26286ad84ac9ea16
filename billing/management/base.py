"""What the billing commands share."""

import argparse
from datetime import date
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import connection
from tqdm import tqdm

from billing.errors import Refused
from billing.models import Run
from billing.services.runs import Progress, wait_for


class BillingCommand(BaseCommand):
    """Says why on standard error and exits 1, for a refusal and for bad arguments alike."""

    needs_tables = True

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        parser = super().create_parser(prog_name, subcommand, **kwargs)
        leave = parser.exit
        parser.exit = lambda status=0, message=None: leave(min(status, 1), message)  # type: ignore[method-assign]
        return parser

    def execute(self, *args: Any, **options: Any) -> Any:
        if self.needs_tables and "billing_account" not in connection.introspection.table_names():
            raise CommandError("The database is not set up yet: run the migrate command first.")
        try:
            return super().execute(*args, **options)
        except Refused as refusal:
            raise CommandError(str(refusal)) from refusal

    def follow(self, run: Run) -> Progress:
        """Waits for a run, with a progress bar on a terminal."""
        with tqdm(unit=" accounts", disable=None, leave=False) as bar:

            def show(progress: Progress) -> None:
                bar.total = progress.accounts
                bar.update(progress.accounts_done - bar.n)

            progress = wait_for(run, show)
        if failed := run.chunks.filter(done_at=None).first():
            raise CommandError(f"{run} stopped: {failed.error}")
        return progress


def iso_date(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date; write it as YYYY-MM-DD") from None
    if day.year < 1900:
        raise argparse.ArgumentTypeError(f"{text} is before 1900")
    return day
