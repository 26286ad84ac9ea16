from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from ratesite.backups.restoring import restore_backup
from ratesite.management.base import OperatorCommand, sole_use_of_data


class Command(OperatorCommand):
    help = "Loads a backup into an empty database, SQLite or PostgreSQL, whichever kind made it."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, help="A file that the backup command made.")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        with sole_use_of_data():
            rows = restore_backup(file)
        self.stdout.write(f"Restored {rows:,} rows. Check them with verify_ledger.")
