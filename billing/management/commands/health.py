from typing import Any

from django.core.management.base import CommandError

from billing.management.base import BillingCommand
from billing.services.health.checks import find_problems, last_backup
from billing.words import counted


class Command(BillingCommand):
    help = "Says what needs a person, such as a failing task or an old backup, and exits 1 if anything does."

    def handle(self, *args: Any, **options: Any) -> None:
        problems = find_problems()
        for problem in problems:
            self.stdout.write(f"{problem}\n\n")
        if made := last_backup():
            self.stdout.write(made)
        if problems:
            subjects = ", ".join(dict.fromkeys(each.subject for each in problems))
            raise CommandError(f"Found {counted(len(problems), 'problem')}: {subjects}.")
        self.stdout.write("Nothing needs a person.")
