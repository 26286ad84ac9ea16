from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from billing.services.common.task_records import BACKUP, note_success
from billing.services.health.keys import note_keys
from ratesite.backups.schema import is_behind
from ratesite.backups.writing import write_backup
from ratesite.management.base import OperatorCommand


class Command(OperatorCommand):
    help = "Writes the database and uploaded files to one zip file. The site can stay up."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, help="The file to make, such as backup.zip.")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        # Just before an upgrade, the database may lack the tables for these notes.
        is_current = not is_behind()
        if is_current:
            note_keys()
        rows = write_backup(file)
        if is_current:
            note_success(BACKUP)
        self.stdout.write(f"Backed up {rows:,} rows to {file}.")
