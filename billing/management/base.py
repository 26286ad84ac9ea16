"""What the billing commands share."""

import argparse
from datetime import date, datetime

from django.core.management.base import CommandError
from tqdm import tqdm

from billing.errors import Refused
from billing.models import Run
from billing.services.issuing.runs import Progress, wait_for
from tariffs.date_limits import EARLIEST, LATEST
from tariffs.engine import TariffError
from tariffs.management.base import PlainCommand


class BillingCommand(PlainCommand):
    refusals = (Refused, TariffError)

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
    if day < EARLIEST:
        raise argparse.ArgumentTypeError(f"{text} is before {EARLIEST.year}")
    if day > LATEST:
        raise argparse.ArgumentTypeError(f"{text} is after {LATEST.year}")
    return day


def iso_month(text: str) -> date:
    try:
        month = datetime.strptime(text, "%Y-%m").date()
    except ValueError:
        month = date.min
    if not EARLIEST <= month <= LATEST:
        raise argparse.ArgumentTypeError(f"{text!r} is not a month; write it as YYYY-MM")
    return month
