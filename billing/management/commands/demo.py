from typing import Any

from django.core.management import call_command
from django.core.management.base import CommandError, CommandParser
from django.utils import timezone

from billing.demo.building import build, holds_real_data, is_built
from billing.demo.logins import LOGINS, email_of, renew_password
from billing.management.base import BillingCommand


class Command(BillingCommand):
    help = "Fills an empty database with an invented utility, bills it, and serves it on this machine."
    needs_tables = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--no-serve", action="store_true", help="Build it and stop.")
        parser.add_argument("--port", type=int, default=8000, help="%(default)s unless given.")

    def handle(self, *args: Any, no_serve: bool, port: int, **options: Any) -> None:
        if holds_real_data():
            raise CommandError(
                "This database holds real accounts or logins, so the demo leaves it alone. "
                "Set DATA_DIR or DATABASE_URL to an empty one."
            )
        call_command("migrate", verbosity=0)
        if not is_built():
            self.stderr.write("Inventing a utility and billing its last two years…", style_func=str)
            build(timezone.localdate())
        password = renew_password()
        for login, shows in LOGINS.items():
            self.stdout.write(f"{email_of(login):<23} {password}  {shows}")
        self.stdout.write(f"Password for every login: {password}")
        self.stdout.flush()
        if not no_serve:
            call_command("serve", port=port, stdout=self.stdout)
