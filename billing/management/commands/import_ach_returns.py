import sys
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.db import transaction
from django.utils import timezone

from billing.management.base import BillingCommand
from billing.services.collecting.bank_returns import MOST_BYTES, import_returns


class Command(BillingCommand):
    help = "Imports the bank's NACHA file of returned drafts and changed accounts."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", help="- is standard input")
        parser.add_argument("--dry-run", action="store_true", help="only report")

    def handle(self, *args: Any, file: str, dry_run: bool, **options: Any) -> None:
        try:
            with sys.stdin.buffer if file == "-" else open(file, "rb") as source:
                content = source.read(MOST_BYTES + 1)
        except OSError as error:
            raise CommandError(f"Cannot read {file}: {error.strerror}.") from None
        with transaction.atomic():
            outcome = import_returns(content, today=timezone.localdate(), actor=None)
            transaction.set_rollback(dry_run)
        self.stdout.write(f"{outcome}{' Nothing was saved.' if dry_run else ''}")
        if outcome.unmatched:
            raise CommandError("\n".join(["These were not recorded:", *outcome.unmatched]))
