from argparse import ArgumentParser

from billing.management.importing import ImportCommand


class Command(ImportCommand):
    help = "Imports a bank's file of payments, each reference once."
    kind = "payments"

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "--confirm-duplicates",
            action="store_true",
            help="record likely duplicates too; a payment that is the same in every way still counts once",
        )
