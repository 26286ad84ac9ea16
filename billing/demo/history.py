"""Lives through the town's past: each cycle's run on its day, then payments and the scenes' events."""

from datetime import date, datetime, time, timedelta

from django.db.models import Sum
from django.utils import timezone

from billing.demo.town import Payer, Town
from billing.errors import Refused
from billing.models import BillingCycle, BillingException, LedgerEntry, Run, Statement
from billing.money import dollars
from billing.services.issuing.chunks import work_on_chunk
from billing.services.issuing.runs import start_run
from billing.services.ledger.late_charges import post_late_charges_in_block
from billing.services.ledger.overdue import account_blocks
from billing.services.meters.reads import record_reads
from billing.services.money.payments import NewPayment, record_payments

METHODS = ("bank", "bank", "card", "check")


class History:
    def __init__(self, town: Town) -> None:
        self.town = town
        self.promised: list[tuple[date, Statement]] = []

    def live_through(self) -> None:
        town = self.town
        record_reads(town.reads).raise_if_refused()
        runs: dict[date, list[BillingCycle]] = {}
        for name, cycle in town.cycles.items():
            for read_on in town.read_dates(name)[1:]:
                runs.setdefault(read_on + timedelta(days=cycle.bill_after_days), []).append(cycle)
        day = min([*runs, *town.events])
        while day <= town.today:
            if day in runs or day in town.events or day == town.today:
                self._pay(day)
                for first_account_id in account_blocks():
                    post_late_charges_in_block(first_account_id, day)
                for cycle in runs.get(day, ()):
                    self._bill(cycle, day)
                for action in town.events.get(day, ()):
                    action()
            day += timedelta(days=1)
        if failure := BillingException.objects.filter(kind=BillingException.Kind.ERROR).first():
            raise Refused(f"The demo could not bill {failure.service}: {failure.message}")

    def _bill(self, cycle: BillingCycle, day: date) -> None:
        run = start_run(through=day, today=day, cycle=cycle, queue=False)
        for chunk_id in run.chunks.values_list("pk", flat=True):
            work_on_chunk(chunk_id)
        at = timezone.make_aware(datetime.combine(day, time(0, 10)))
        Run.objects.filter(pk=run.pk).update(scheduled_for=day, started_at=at, queued_at=at, finished_at=at)
        self.promised += [
            (self._pay_day(statement), statement) for statement in run.statements.order_by("pk")
        ]

    def _pay_day(self, statement: Statement) -> date:
        payer, chance = self.town.payers.get(statement.account_id), self.town.chance
        if payer == Payer.ON_THE_DAY:
            return statement.due_on
        if payer == Payer.LATE:
            return statement.due_on + timedelta(days=chance.randrange(2, 25))
        return statement.issued_on + timedelta(days=chance.randrange(2, 14))

    def _pay(self, day: date) -> None:
        town = self.town
        due = [(paid_on, statement) for paid_on, statement in self.promised if paid_on <= day]
        self.promised = [(paid_on, statement) for paid_on, statement in self.promised if paid_on > day]
        entries = LedgerEntry.objects.filter(account__among=[statement.account_id for _, statement in due])
        balances = dict(entries.values_list("account").annotate(Sum("amount_cents")))
        payments = []
        for paid_on, statement in due:
            account_id = statement.account_id
            cents = min(statement.due_cents, balances[account_id])
            if town.payers.get(account_id) == Payer.IN_PART:
                cents = cents * 3 // 4 // 500 * 500
            if cents > 0 and paid_on < town.stops_paying.get(account_id, date.max):
                balances[account_id] -= cents
                method = METHODS[account_id % len(METHODS)]
                payments.append(
                    NewPayment(account_id, dollars(cents), paid_on, f"P{statement.pk:07d}", method)
                )
        record_payments(payments, today=day).raise_if_refused()
