from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from billing.errors import Refused
from billing.services.collecting.bank_numbers import opened_by, sealed_texts
from ratesite.backups.schema import is_behind
from ratesite.key_files import Keys, install, read_key_file
from ratesite.management.base import OperatorCommand


class Command(OperatorCommand):
    help = "Puts back the key that save_key saved, before or after a restore."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, help="The file that save_key made.")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        saved = read_key_file(file)
        opened = (
            set()
            if is_behind()
            else {opened_by(each, [*saved.bank, saved.secret]) for each in sealed_texts()}
        )
        if opened == {False}:
            raise Refused(
                f"{file} opens none of this data's bank numbers, so it is another key. Nothing was changed."
            )
        if False in opened:
            # Some were encrypted while the wrong key was in use.
            in_use = Keys.in_use()
            bank = [*(saved.bank or [saved.secret]), *in_use.bank, in_use.secret]
            saved = saved._replace(bank=list(dict.fromkeys(bank)))
        install(saved)
        self.stdout.write("The key is in place. If Ratesite is running, restart it.")
