from argparse import ArgumentParser

from billing.management.base import iso_date
from billing.management.importing import ImportCommand


class Command(ImportCommand):
    help = "Imports register reads."
    kind = "reads"

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        self.add_meter_arguments(parser)
        parser.add_argument(
            "--on",
            type=iso_date,
            metavar="DATE",
            help="from a file of stamped registers, take each meter's read nearest the start of DATE",
        )
