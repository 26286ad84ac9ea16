from datetime import date
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.utils import timezone

from billing.management.base import BillingCommand, iso_date
from billing.models import Account, Service
from billing.money import format_money
from billing.services.common.audit import require_reason
from billing.services.common.bulk import batches
from billing.services.issuing.declining import decline_rebill
from billing.services.issuing.rebilling import Rebill, account_scope, rebill, stale_scope
from billing.services.issuing.runs import REBILL_CHUNK_SIZE, start_rebill_run


class Command(BillingCommand):
    help = "Reverses and reissues the bills that differ from what today's data gives."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--reason", required=True, metavar="TEXT", help="Customers see it.")
        which = parser.add_mutually_exclusive_group(required=True)
        which.add_argument("--stale", action="store_true", help="Every bill that a correction touched.")
        which.add_argument("--account", metavar="NUMBER")
        parser.add_argument("--from", dest="since", type=iso_date, metavar="DATE", help="With --account.")
        parser.add_argument("--dry-run", action="store_true", help="Show the difference and change nothing.")
        parser.add_argument(
            "--decline", action="store_true", help="Leave the bills that would change as they are, for good."
        )

    def handle(self, *args: Any, **options: Any) -> None:
        reason, preview, today = require_reason(options["reason"]), options["dry_run"], timezone.localdate()
        if bool(options["account"]) != bool(options["since"]):
            raise CommandError("--account and --from go together.")
        if options["decline"] and not preview:
            scope = self._scope(options["account"], options["since"])
            declined = decline_rebill(scope, reason=reason, today=today, actor=None)
            self.stdout.write(f"Declined to rebill {len(declined):,} bills.")
            return
        if options["stale"] and not preview:
            done = self.follow(start_rebill_run(reason=reason, today=today, queue=False))
            self._conclude(preview, done.bills, done.total_cents, done.held)
            return
        bills = cents = held = 0
        for part in batches(self._scope(options["account"], options["since"]).items(), REBILL_CHUNK_SIZE):
            result = rebill(dict(part), today=today, reason=reason, preview=preview)
            self._show(result)
            bills, cents = bills + len(result.changes), cents + result.difference_cents
            held += len({service.account_id for service, _ in result.holds})
        self._conclude(preview, bills, cents, held)

    def _scope(self, number: str | None, since: date) -> dict[int, date]:
        if not number:
            return stale_scope()
        account = Account.objects.filter(number=number).first()
        if account is None:
            raise CommandError(f"There is no account {number!r}.")
        return account_scope(account.pk, since)

    def _show(self, result: Rebill) -> None:
        ids = [change.service_id for change in result.changes] + [service.id for service, _ in result.holds]
        services = Service.objects.select_related("account").in_bulk(ids)
        names = {pk: f"{service.account.number} {service.number}" for pk, service in services.items()}
        for change in result.changes:
            old, new, difference = map(
                format_money, (change.old_cents, change.new_cents, change.difference_cents)
            )
            self.stdout.write(
                f"{names[change.service_id]} {change.start} to {change.end}: {old} -> {new} ({difference})"
            )
        for entry in result.entries:
            amount = format_money(entry.amount_cents)
            self.stdout.write(f"{entry.account.number} {entry.get_kind_display()}: {amount} ({entry.memo})")
        for bill, cause in result.kept:
            self.stdout.write(f"{bill.number} {bill.start} to {bill.end} stays. {cause.label}.")
        for service, hold in result.holds:
            self.stdout.write(f"{names[service.id]} held: {hold.message}")

    def _conclude(self, preview: bool, bills: int, cents: int, held: int) -> None:
        self.stdout.write(
            f"{'Would rebill' if preview else 'Rebilled'} {bills:,} bills, a difference of "
            f"{format_money(cents)}. Accounts held as exceptions: {held:,}."
        )
