from billing.management.importing import ImportCommand


class Command(ImportCommand):
    help = "Imports a bank's file of payments, each reference once."
    kind = "payments"
