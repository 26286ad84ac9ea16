from billing.management.importing import ImportCommand


class Command(ImportCommand):
    help = "Imports the demand that periods established under an earlier system, for the ratchet."
    kind = "demand_history"
