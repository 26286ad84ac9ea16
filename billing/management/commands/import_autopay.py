from billing.management.importing import ImportCommand


class Command(ImportCommand):
    help = "Imports the bank drafts that customers authorized under an earlier system."
    kind = "autopay"
