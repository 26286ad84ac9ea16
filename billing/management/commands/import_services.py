from billing.management.importing import ImportCommand


class Command(ImportCommand):
    help = "Imports accounts with their services, meters, terms, contracts and opening balances."
    kind = "services"
