from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.db import transaction

from tariffs.engine import TariffError
from tariffs.files import read_path
from tariffs.management.base import PlainCommand
from tariffs.services import load_file, load_shipped


class Command(PlainCommand):
    help = "Loads the shipped schedules, or the given Ratesite YAML or OWRS files. Safe to repeat."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("files", nargs="*", metavar="FILE")
        parser.add_argument(
            "--updates",
            action="store_true",
            help="add as drafts the shipped versions that have changed since they were loaded",
        )
        parser.add_argument(
            "--class",
            dest="classes",
            action="append",
            default=[],
            help="take only this OWRS class; may repeat",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        with transaction.atomic():
            loaded = [] if options["files"] else load_shipped(updates=options["updates"])
            for path in options["files"]:
                try:
                    loaded += load_file(read_path(path), classes=options["classes"])
                except TariffError as error:
                    raise CommandError(f"{path}: {error}\nNothing was loaded.") from None
        for item in loaded:
            self.stdout.write(str(item))
