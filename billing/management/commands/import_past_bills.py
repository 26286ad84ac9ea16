from billing.management.importing import ImportCommand


class Command(ImportCommand):
    help = "Imports an earlier system's bills and use, as history. They do not enter the ledger."
    kind = "past_bills"
