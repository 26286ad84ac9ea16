from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from billing.management.base import BillingCommand
from billing.services.health.keys import note_keys_saved
from ratesite.key_files import Keys, write_key_file


class Command(BillingCommand):
    help = "Saves a copy of the key to bank numbers and payment links, which no backup holds."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "file", help="A folder or a new file, such as on a USB stick; - prints it instead."
        )

    def handle(self, *args: Any, file: str, **options: Any) -> None:
        if file == "-":
            self.stdout.write(str(Keys.in_use()))
            self.stdout.flush()
        else:
            path = Path(file).expanduser().resolve()
            path = path / "ratesite-key" if path.is_dir() else path
            write_key_file(path)
            self.stdout.write(
                f"Saved the key to {path}. Keep it away from this machine and from the backups."
            )
        note_keys_saved()
