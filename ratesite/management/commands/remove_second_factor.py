from typing import Any

from django.core.management.base import CommandParser

from billing.errors import Refused
from billing.logins.models import User
from billing.management.base import BillingCommand
from billing.services.customers.logins import remove_second_factor


class Command(BillingCommand):
    help = "Removes a login's second factor, for an administrator who has lost both phone and recovery codes."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("email")

    def handle(self, *args: Any, email: str, **options: Any) -> None:
        user = User.objects.filter(email=email.lower()).first()
        if user is None:
            raise Refused(f"No login has the address {email}.")
        removed = remove_second_factor(user, actor=None)
        self.stdout.write(f"Removed the second factor of {user}." if removed else f"{user} has none.")
