from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from ratesite.backups.writing import write_backup
from ratesite.management.base import OperatorCommand


class Command(OperatorCommand):
    help = "Writes the database and uploaded files to one zip file. The site can stay up."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, help="The file to make, such as backup.zip.")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        self.stdout.write(f"Backed up {write_backup(file):,} rows to {file}.")
