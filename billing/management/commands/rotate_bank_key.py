from typing import Any

from billing.management.base import BillingCommand
from billing.services.collecting.bank_numbers import encrypt_again


class Command(BillingCommand):
    help = "Encrypts every bank number and bank file again, under the first of BANK_KEYS."

    def handle(self, *args: Any, **options: Any) -> None:
        self.stdout.write(f"Records encrypted again: {encrypt_again():,}.")
