from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.utils import timezone

from billing.management.base import BillingCommand, iso_date
from billing.models import BillingCycle
from billing.money import format_money
from billing.services.issuing.runs import start_run


class Command(BillingCommand):
    help = "Bills every unbilled period that ends by a date, oldest first, and waits for the end."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--through", required=True, type=iso_date, metavar="DATE")
        parser.add_argument("--estimate", action="store_true", help="Estimate reads that are missing.")
        parser.add_argument("--cycle", metavar="NAME", help="Bill only the accounts of this cycle.")
        parser.add_argument("--dry-run", action="store_true", help="Preview the run and issue nothing.")

    def handle(self, *args: Any, **options: Any) -> None:
        cycle = None
        if options["cycle"] and not (cycle := BillingCycle.objects.filter(name=options["cycle"]).first()):
            raise CommandError(f"There is no billing cycle named {options['cycle']!r}.")
        run = start_run(
            through=options["through"],
            today=timezone.localdate(),
            cycle=cycle,
            preview=options["dry_run"],
            estimate=options["estimate"],
            queue=False,
        )
        done = self.follow(run)
        self.stdout.write(
            f"{'Would issue' if options['dry_run'] else 'Issued'} {done.bills:,} bills for "
            f"{format_money(done.total_cents)}. Accounts held as exceptions: {done.held:,}."
        )
