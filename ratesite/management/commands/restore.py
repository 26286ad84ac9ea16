from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from billing.services.common.recovering import PAUSED, is_recovering
from ratesite.backups.restoring import restore_backup
from ratesite.management.base import OperatorCommand, sole_use_of_data


class Command(OperatorCommand):
    help = "Loads a backup into an empty database, SQLite or PostgreSQL, whichever kind made it."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, help="A file that the backup command made.")
        parser.add_argument(
            "--planned-move",
            action="store_true",
            help="The site was stopped before the backup was made, so collecting need not pause.",
        )

    def handle(self, *args: Any, file: Path, planned_move: bool, **options: Any) -> None:
        with sole_use_of_data():
            rows = restore_backup(file, is_planned_move=planned_move)
        self.stdout.write(f"Restored {rows:,} rows. Check them with verify_ledger.")
        if is_recovering():
            self.stdout.write(PAUSED)
        self.warn_of_wrong_key()
