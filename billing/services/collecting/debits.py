"""Turns the debits in accounts' standings into payment attempts, on the day."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date, timedelta
from math import inf
from typing import NamedTuple

from django.db.models import Q, QuerySet
from django.utils import timezone

from billing.models import Account, Bill, Statement
from billing.models.collecting import LEAST_CENTS, OWN_BANK, Autopay, AutopayTurn, PaymentAttempt
from billing.models.ledger import NamedDebt
from billing.models.plans import Plan
from billing.services.collecting.enrolling import active_autopays
from billing.services.collecting.scheduled_debits import payments_due, plan_scheduled, put_back
from billing.services.common.undelivered import delivered_late
from billing.services.ledger.balances import open_items
from billing.services.ledger.dues import Standing
from billing.services.ledger.kept import standing_on
from billing.services.ledger.on_the_way import awaiting_autopay, plans_awaiting_autopay
from billing.services.ledger.plans import instalments_of
from billing.services.ledger.standing import doubted_bills, standing_of, standings_of
from billing.services.ledger.turns import NOTICE, Debit, day_of_debit

# A customer who opened a payment page this lately may be paying now.
MAY_BE_PAYING = timedelta(hours=2)
# A few cents that no card can be charged wait for the next statement, which may be a quarter away.
UNTIL_NEXT_DEBIT = timedelta(days=100)


class Promise(NamedTuple):
    """What a statement says of autopay."""

    day: date
    most_cents: int


class Unpaid:
    """Some accounts' standings on the day of a debit."""

    def __init__(self, account_ids: Collection[int], day: date) -> None:
        self._day = day
        self.standings = standings_of(account_ids, day)

    # The rest is for programs written for release 1.2.

    @property
    def coming(self) -> dict[int, int]:
        return {key: standing.pending_cents for key, standing in self.standings.items()}

    @property
    def deferred(self) -> dict[int, int]:
        """What is unpaid of each plan's installments after the day."""
        return {
            key: sum(each.unpaid_cents for each in standing.installments if each.due_on > self._day)
            for key, standing in self.standings.items()
            if standing.plan
        }

    def shown_on(self, statement: Statement) -> int:
        """Add up what is due of a statement by the day, less money on its way and later installments."""
        key = statement.account_id
        shown = (debt for debt in open_items(key) if debt.origin.id <= statement.last_entry_id)
        cents = sum(debt.unpaid_cents for debt in shown if debt.due_on <= self._day)
        return cents - self.coming[key] - self.deferred.get(key, 0)


def statements_due(provider: str, day: date) -> QuerySet[Statement]:
    awaiting = awaiting_autopay(provider=provider, usable_from__lte=day)
    return awaiting.filter(due_on__lte=day, issued_on__lte=day - NOTICE)


def plans_due(provider: str, day: date) -> QuerySet[Plan]:
    awaiting = plans_awaiting_autopay(provider=provider, usable_from__lte=day)
    return awaiting.filter(next_debit_for__lte=day, autopay_from__lte=day - NOTICE)


def accounts_due(provider: str, day: date) -> list[int]:
    statements = statements_due(provider, day).values_list("account", flat=True)
    scheduled = payments_due(provider, day).values_list("account", flat=True)
    return sorted({*statements, *scheduled, *plans_due(provider, day).values_list("account", flat=True)})


def accounts_held_back(account_ids: Collection[int], day: date) -> QuerySet[Account]:
    """Return those whose debit for the day waits for a rebill or an answer."""
    doubted = Bill.objects.filter(pk__among=doubted_bills(account_ids) if account_ids else ())
    standings = standings_of(set(doubted.values_list("service__account", flat=True)), day)
    held = [
        key
        for key, own in standings.items()
        if any(each.is_waiting and each.day <= day for each in own.debits)
    ]
    return Account.objects.filter(pk__among=held).order_by("pk")


def accounts_not_told(provider: str, day: date) -> QuerySet[Account]:
    """Return those whose debit for the day waits, because its statement was delivered late or not at all."""
    due = dict(statements_due(provider, day).values_list("pk", "account"))
    late = [due[key] for key, on in delivered_late(due.keys(), day).items() if on + NOTICE > day]
    return Account.objects.filter(pk__among=late).order_by("pk")


def plan_debits(
    provider: str, account_ids: Collection[int], day: date, unpaid: Unpaid
) -> list[PaymentAttempt]:
    """Give each statement, installment and scheduled payment its turn if due. Return the attempts, unsaved.

    The caller holds the accounts' locks.
    """
    paying = PaymentAttempt.objects.filter(
        account__among=account_ids,
        state=PaymentAttempt.State.STARTED,
        autopay=None,
        created_at__gt=timezone.now() - MAY_BE_PAYING,
    )
    ready = set(account_ids) - {*paying.values_list("account", flat=True), *_at_their_limit(account_ids, day)}
    statements = defaultdict(list)
    for statement in (
        statements_due(provider, day).filter(account__among=ready).defer("standing").order_by("pk")
    ):
        statements[statement.account_id].append(statement)
    plans = list(plans_due(provider, day).filter(account__among=ready))
    autopays = {each.account_id: each for each in active_autopays(ready)} if statements or plans else {}
    attempts = []
    had_turns: list[AutopayTurn] = []
    for account_id, own in sorted(statements.items()):
        attempts += _for_statements(autopays[account_id], own, unpaid.standings[account_id], had_turns)
    AutopayTurn.objects.bulk_create(had_turns)
    taken = {attempt.account_id: attempt.amount_cents for attempt in attempts}
    for plan in plans:
        key = plan.account_id
        attempts += _for_installment(autopays[key], plan, unpaid.standings[key], taken.get(key, 0))
    return attempts + plan_scheduled(provider, ready, day, unpaid.standings, attempts)


def give_turn_back(attempt: PaymentAttempt, today: date) -> date | None:
    """Let autopay take again what is owed of an attempt's statements or installment, since it took nothing.

    If autopay has ended, no late charge comes through the day that this returns. Hold the account's lock.
    """
    excused_through = None
    if attempt.is_scheduled:
        put_back(attempt)
    if attempt.statement:
        others = PaymentAttempt.objects.filter(account=attempt.account_id).exclude(pk=attempt.pk)
        turns = AutopayTurn.objects.filter(
            statement__account=attempt.account_id,
            statement__lte=attempt.statement_id,
            statement__due_on__gte=min(attempt.counts_from, attempt.statement.due_on),
        ).exclude(statement__in=others.exclude(statement=None).values("statement"))
        if autopay := active_autopays.first([attempt.account_id]):
            turns.filter(statement__due_on__gte=autopay.first_due_on).delete()
        through = max(today, attempt.statement.due_on) + NOTICE
        excused_through = through if turns.update(excused_through=through) else None
    if attempt.installment_on:
        plans = Plan.objects.filter(
            account=attempt.account_id, cancelled=False, ends_on__gt=attempt.installment_on
        )
        plans.exclude(autopay_from=None).update(next_debit_for=attempt.installment_on)
    attempt.statement = None
    attempt.installment_on = None
    attempt.save()
    return excused_through


def promises(statements: Sequence[Statement]) -> dict[int, Promise]:
    """Return what each statement said of its own debit, by id. Autopay begun since is as it stands today."""
    debits = {each.pk: standing_on(each).debit_for(each.pk) for each in statements}
    silent = [each for each in statements if each.autopay_cents is None]
    begun = active_autopays({each.account_id for each in silent}) if silent else []
    now = standings_of([each.account_id for each in begun], timezone.localdate())
    debits.update(
        {each.pk: now[each.account_id].debit_for(each.pk) for each in silent if each.account_id in now}
    )
    return {key: Promise(debit.day, debit.cents) for key, debit in debits.items() if debit}


def next_debit(autopay: Autopay) -> Promise | None:
    """As things stand today."""
    today = timezone.localdate()
    debits = standing_of(autopay.account_id, today).debits
    return min((Promise(max(each.day, today), each.cents) for each in debits), default=None)


def debit_day(autopay: Autopay, statement: Statement) -> date:
    return day_of_debit(autopay.provider, statement.due_on, statement.issued_on)


def _at_their_limit(account_ids: Collection[int], day: date) -> QuerySet[PaymentAttempt, int]:
    """Return those with a limit that have had the day's debit, since a second might pass it."""
    is_that_day = Q(bank_entry__file__settles_on=day) | (~Q(provider=OWN_BANK) & Q(created_at__date=day))
    debits = PaymentAttempt.objects.filter(is_that_day, account__among=account_ids)
    limited = debits.filter(autopay__cap_cents__isnull=False).exclude(state=PaymentAttempt.State.CANCELED)
    return limited.values_list("account", flat=True)


def _for_statements(
    autopay: Autopay, due: Sequence[Statement], standing: Standing, had_turns: list[AutopayTurn]
) -> list[PaymentAttempt]:
    """Make one attempt for them all. One that waits, or would pass the limit, keeps its turn for later."""
    attempt = None
    turns = []
    fees: list[NamedDebt] = []
    for statement in due:
        debit = standing.debit_for(statement.pk)
        if debit and (debit.is_waiting or debit.day > standing.day):
            continue
        if debit and attempt:
            cents = attempt.amount_cents + debit.cents
            if cents > (autopay.cap_cents or cents):
                continue
            attempt.amount_cents = cents
            attempt.debts = [*(attempt.debts or ()), *debit.debts]
            attempt.counts_from = min(attempt.counts_from, counts_from(statement))
            attempt.statement = statement
        elif debit:
            attempt = _attempt(autopay, debit, counts_from(statement))
            attempt.statement = statement
        fees += debit.return_fees if debit else ()
        turn = AutopayTurn(statement=statement)
        if statement.due_on < standing.day and (debit.cents if debit else 0) < _expected(autopay, statement):
            # The debit counts from the due date, but whatever took its place while it waited does not.
            turn.excused_through = standing.day + NOTICE
        turns.append(turn)
    had_turns += turns
    if attempt and not _can_be_taken(attempt):
        for turn in turns:
            turn.excused_through = standing.day + UNTIL_NEXT_DEBIT
        return []
    return _with_fees_apart(attempt, fees) if attempt else []


def _with_fees_apart(attempt: PaymentAttempt, fees: Sequence[NamedDebt]) -> list[PaymentAttempt]:
    """Move each return fee into an attempt of its own."""
    assert attempt.autopay
    apart = []
    for fee in fees:
        own = _attempt(
            attempt.autopay, Debit(attempt.counts_from, fee["cents"], debts=[fee]), attempt.counts_from
        )
        own.is_return_fee = True
        apart.append(own)
        attempt.amount_cents -= fee["cents"]
        attempt.debts = [name for name in attempt.debts or () if name != fee]
    return [attempt, *apart] if attempt.amount_cents else apart


def _expected(autopay: Autopay, statement: Statement) -> int:
    """Return what the customer was left to expect that autopay would take."""
    if statement.autopay_cents is not None:
        return statement.autopay_cents
    return min(statement.charges_cents, statement.due_cents, autopay.cap_cents or statement.due_cents)


def _can_be_taken(attempt: PaymentAttempt) -> bool:
    return attempt.provider == OWN_BANK or attempt.amount_cents >= LEAST_CENTS


def counts_from(statement: Statement) -> date:
    """A final statement with nothing new keeps a due date that may have passed before it was issued."""
    return max(statement.due_on, statement.issued_on)


def _for_installment(
    autopay: Autopay, plan: Plan, standing: Standing, taken_cents: int
) -> list[PaymentAttempt]:
    """Make the next one's attempt. It keeps its turn if it waits, or would pass the limit today."""
    due_on = plan.next_debit_for
    assert due_on
    debit = next((each for each in standing.debits if each.installment_on == due_on), None)
    if debit and (debit.is_waiting or taken_cents + debit.cents > (autopay.cap_cents or inf)):
        return []
    pass_installment(plan, due_on)
    return list(filter(_can_be_taken, [_attempt(autopay, debit, due_on)] if debit else []))


def pass_installment(plan: Plan, due_on: date) -> None:
    """Record that autopay has dealt with the installment of that day."""
    plan.next_debit_for = next((each.due_on for each in instalments_of(plan) if each.due_on > due_on), None)
    plan.save(update_fields=["next_debit_for"])


def _attempt(autopay: Autopay, debit: Debit, day: date) -> PaymentAttempt:
    return PaymentAttempt(
        account_id=autopay.account_id,
        provider=autopay.provider,
        method=autopay.method,
        amount_cents=debit.cents,
        counts_from=day,
        autopay=autopay,
        installment_on=debit.installment_on,
        debts=list(debit.debts),
    )
