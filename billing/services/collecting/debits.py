"""How much autopay takes, and when. It is worked out on the day, from what is unpaid then."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils import timezone

from billing.models import LedgerEntry, Statement
from billing.models.collecting import OWN_BANK, Autopay, AutopayTurn, PaymentAttempt
from billing.nacha.days import banking_day_from
from billing.services.collecting.checkout import LEAST_CENTS
from billing.services.collecting.enrolling import active_autopays
from billing.services.ledger import plans
from billing.services.ledger.balances import debts, load_entries
from billing.services.ledger.on_the_way import awaiting_autopay, pending_cents
from tariffs.prepared import prepared

# Regulation E. The statement is the notice, so an increase waits for the statement that shows it.
NOTICE = timedelta(days=10)
# A customer who opened a payment page this lately may be paying now.
MAY_BE_PAYING = timedelta(hours=2)


class Promise(NamedTuple):
    """What a statement says of autopay."""

    day: date
    most_cents: int


class Unpaid:
    """Some accounts' debts on a day, less the money on its way and a plan's later installments."""

    def __init__(self, account_ids: Collection[int], day: date) -> None:
        self._day = day
        self._debts = {key: debts(entries) for key, entries in load_entries(account_ids).items()}
        self.coming: dict[int, int] = defaultdict(int, pending_cents(account_ids))
        self.deferred = _later_installments(account_ids, day)

    def shown_on(self, statement: Statement) -> int:
        account_id = statement.account_id
        cents = sum(
            debt.unpaid_cents
            for debt in self._debts.get(account_id, ())
            if debt.origin.id <= statement.last_entry_id and debt.due_on <= self._day
        )
        return cents - self.coming[account_id] - self.deferred.get(account_id, 0)


def statements_due(provider: str, day: date) -> QuerySet[Statement]:
    awaiting = awaiting_autopay(provider=provider, usable_from__lte=day)
    return awaiting.filter(due_on__lte=day, issued_on__lte=day - NOTICE)


def accounts_due(provider: str, day: date) -> list[int]:
    return sorted(set(statements_due(provider, day).values_list("account", flat=True)))


def plan_debits(
    provider: str, account_ids: Collection[int], day: date, unpaid: Unpaid
) -> list[PaymentAttempt]:
    """Gives each statement that is due its one turn, and returns the attempts, unsaved. Hold the locks."""
    paying = PaymentAttempt.objects.filter(
        account__among=account_ids,
        state=PaymentAttempt.State.STARTED,
        autopay=None,
        created_at__gt=timezone.now() - MAY_BE_PAYING,
    )
    due = (
        statements_due(provider, day)
        .filter(account__among=account_ids)
        .exclude(account__in=paying.values("account"))
    )
    by_account = defaultdict(list)
    for statement in due.order_by("pk"):
        by_account[statement.account_id].append(statement)
    AutopayTurn.objects.bulk_create(
        AutopayTurn(statement=each) for own in by_account.values() for each in own
    )
    attempts = []
    for autopay in Autopay.objects.filter(account__among=by_account, status=Autopay.Status.ACTIVE).order_by(
        "pk"
    ):
        statements = by_account[autopay.account_id]
        most = _most_cents(autopay, statements, has_plan=autopay.account_id in unpaid.deferred)
        cents = min(most, unpaid.shown_on(statements[-1]))
        if cents >= (1 if provider == OWN_BANK else LEAST_CENTS):
            attempts.append(
                PaymentAttempt(
                    account_id=autopay.account_id,
                    provider=provider,
                    method=autopay.method,
                    amount_cents=cents,
                    counts_from=min(statement.due_on for statement in statements),
                    autopay=autopay,
                    statement=statements[-1],
                )
            )
    return attempts


def promises(statements: Sequence[Statement]) -> dict[int, Promise]:
    """By statement id, for those that autopay is to pay or has paid."""
    charging = [each for each in statements if each.charges_cents > 0 and each.due_cents > 0]
    active = active_autopays({each.account_id for each in charging}) if charging else []
    if not (autopays := {autopay.account_id: autopay for autopay in active}):
        return {}
    broken = set(_with_failed_debits({each.pk for each in charging}))
    on_plans = _later_installments(autopays, timezone.localdate())
    found = {}
    for statement in charging:
        autopay = autopays.get(statement.account_id)
        if autopay and autopay.first_due_on <= statement.due_on and statement.pk not in broken:
            most = _most_cents(autopay, [statement], has_plan=statement.account_id in on_plans)
            found[statement.pk] = Promise(debit_day(autopay, statement), most)
    return found


def next_debit(autopay: Autopay) -> Promise | None:
    """As things stand today."""
    for statement in _soonest_awaiting(autopay.account_id):
        day = debit_day(autopay, statement)
        unpaid = Unpaid([autopay.account_id], day)
        most = _most_cents(autopay, [statement], has_plan=bool(unpaid.deferred))
        if (cents := min(most, unpaid.shown_on(statement))) > 0:
            return Promise(max(day, timezone.localdate()), cents)
    return None


def debit_day(autopay: Autopay, statement: Statement) -> date:
    day = max(statement.due_on, statement.issued_on + NOTICE)
    return banking_day_from(day) if autopay.provider == OWN_BANK else day


def _most_cents(autopay: Autopay, statements: Sequence[Statement], *, has_plan: bool) -> int:
    """Never more than was shown. Under a plan, autopay takes new bills and no installments."""
    limits = [statements[-1].due_cents]
    if has_plan:
        leveled = LedgerEntry.objects.filter(bill__statement__in=statements, kind=LedgerEntry.Kind.BUDGET)
        level_cents = sum(leveled.values_list("amount_cents", flat=True))
        limits.append(sum(statement.charges_cents for statement in statements) + level_cents)
    if autopay.cap_cents:
        limits.append(autopay.cap_cents)
    return min(limits)


def _later_installments(account_ids: Collection[int], day: date) -> dict[int, int]:
    running = plans.running_plans_of(account_ids, day)
    return {
        standing.plan.account_id: min(
            standing.plan.total_cents - standing.paid_cents,
            sum(each.cents for each in plans.instalments_of(standing.plan) if each.due_on > day),
        )
        for standing in (plans.standings(running, day) if running else ())
        if standing.in_force
    }


@prepared
def _with_failed_debits(statement_ids: Collection[int]) -> QuerySet[PaymentAttempt, int]:
    failed = PaymentAttempt.objects.filter(statement__among=statement_ids, failed_on__isnull=False)
    return failed.values_list("statement", flat=True)


@prepared
def _soonest_awaiting(account_id: int) -> QuerySet[Statement]:
    return awaiting_autopay().filter(account=account_id).order_by("due_on", "pk")[:10]
