from argparse import ArgumentParser

from billing.imports.options import END, START
from billing.management.importing import ImportCommand, minutes


class Command(ImportCommand):
    help = "Imports interval data: a table, Green Button, Badger BEACON, EyeOnWater or Sensus CMEP."
    kind = "intervals"

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        self.add_meter_arguments(parser)
        add = parser.add_argument
        add("--stamped", choices=[START, END], help="which end of its interval a value's one time is")
        add("--minutes", type=minutes, help="the length of intervals that have one time")
