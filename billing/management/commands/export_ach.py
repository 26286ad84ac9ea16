import os
from contextlib import suppress
from io import UnsupportedOperation
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.utils import timezone

from billing.management.base import BillingCommand, iso_date
from billing.models.bank_files import BankFile
from billing.money import format_money
from billing.nacha.days import banking_days_after
from billing.services.collecting.bank_drafts import make_bank_file, warning_about, warning_of_unreadable
from billing.services.collecting.bank_files import note_download, text_of

MADE_EARLIER = "This file was made earlier and never written. Run this again for any newer drafts."


class Command(BillingCommand):
    help = "Writes the NACHA file of autopay's bank drafts on standard output, and posts them."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--on", type=iso_date, help="the day they settle; the next banking day unless given"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        today = timezone.localdate()
        # One that a clerk made in the office is theirs to download.
        unwritten = BankFile.objects.filter(made_by=None, downloaded_at=None).order_by("pk").first()
        file = unwritten or make_bank_file(settles_on=options["on"], today=today, actor=None)
        if file:
            self._write(file)
            total = format_money(file.total_cents)
            counts = f"Debits: {file.debits:,}, for {total}. Prenotes: {file.prenotes:,}."
            self.stderr.write(f"{counts} They settle on {file.settles_on}.", style_func=str)
        else:
            self.stderr.write("No drafts are due, so there is no file.", style_func=str)
        warnings = [
            MADE_EARLIER if unwritten else "",
            warning_about(file, today) if file else "",
            warning_of_unreadable(options["on"] or banking_days_after(today, 1)),
        ]
        for warning in filter(None, warnings):
            self.stderr.write(f"Warning: {warning}", style_func=self.style.WARNING)

    def _write(self, file: BankFile) -> None:
        content = text_of(file)
        try:
            self.stdout.write(content, ending="")
            self.stdout.flush()
            with suppress(UnsupportedOperation):  # It is no file.
                if os.path.isfile(self.stdout.fileno()):
                    os.fsync(self.stdout.fileno())
        except OSError as error:
            raise CommandError(
                f"The file could not be written: {error.strerror}. Do not send any part of it. Its drafts "
                "are posted, and it is kept: run this again, or download it under Payments → Bank drafts."
            ) from None
        note_download(file, actor=None)
