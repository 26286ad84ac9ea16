"""Loads accounts' standings, in a fixed number of queries. Every page, paper, mail and debit asks here."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

from django.db.models import BigIntegerField, Exists, Max, OuterRef, Q, QuerySet
from django.db.models.functions import Coalesce

from billing.models import Account, Bill, Statement, Utility
from billing.models.batches import BatchPayment
from billing.models.collecting import OWN_BANK, Autopay, PaymentAttempt
from billing.models.kinds import Kind
from billing.models.past_due import Case, Step
from billing.models.plans import Plan
from billing.services.common.staleness import marked_bills
from billing.services.common.undelivered import delivered_late
from billing.services.ledger.draft_limits import load_limits
from billing.services.ledger.dues import Facts, ShutOffWarning, Standing, pending_entries, work_out
from billing.services.ledger.entries import Asked, Entry, load_entries, supplies_paid_first
from billing.services.ledger.on_the_way import (
    IS_PENDING,
    awaiting_autopay,
    keyed_payments,
    pending_cents,
    unindexed,
)
from billing.services.ledger.paid_up import points_before
from billing.services.ledger.questions import bills_in_question
from billing.services.ledger.turns import Authority, Retry, Turn
from tariffs.prepared import prepared

# Above any entry's.
PENDING_ID = 2**63


class Has(NamedTuple):
    """Which of the rarer things any of some accounts has had. Most have none, which spares five queries."""

    plan: bool
    autopay: bool
    attempt: bool
    keyed_payment: bool
    open_case: bool


ANYTHING = Has(plan=True, autopay=True, attempt=True, keyed_payment=True, open_case=True)


def standing_of(account_id: int, day: date, has: Has | None = None) -> Standing:
    """Work out one account's standing, with all that is in its ledger. `day` decides what is past due."""
    has = has or Has._make(_has.first(account_id) or ANYTHING)
    return work_out(load_facts([account_id], day, has=has, since=day)[account_id], day)


def standings_of(account_ids: Collection[int], day: date) -> dict[int, Standing]:
    if len(account_ids) <= 1:
        return {key: standing_of(key, day) for key in account_ids}
    return {key: work_out(facts, day) for key, facts in load_facts(account_ids, day, since=day).items()}


def load_facts(
    account_ids: Collection[int],
    day: date,
    *,
    has: Has = ANYTHING,
    unwritten: Mapping[int, Sequence[Asked]] | None = None,
    since: date = date.min,
) -> dict[int, Facts]:
    """Load what their standings are worked out from. What was done with before `since` may be left out."""
    facts = {key: Facts() for key in account_ids}
    for plan in plans_under_way(account_ids, day) if has.plan else ():
        facts[plan.account_id].plans = [*facts[plan.account_id].plans, plan]
    if has.attempt or has.keyed_payment:
        _load_attempts(facts, day)
    points = {
        key: point
        for key, point in points_before(account_ids, since).items()
        if not facts[key].plans and not any(each.reaches_behind(point) for each in facts[key].pending)
    }
    ledgers = load_entries(account_ids, unwritten=unwritten, since=points)
    for account_id, own in facts.items():
        own.entries = ledgers[account_id]
    if has.autopay and (authorities := authorities_of(account_ids)):
        for account_id, authority in authorities.items():
            facts[account_id].autopay = authority
        _load_turns({key: facts[key] for key in authorities}, day)
        drafted = {key: ledgers[key] for key, each in authorities.items() if each.provider == OWN_BANK}
        for account_id, limits in load_limits(drafted).items():
            facts[account_id].draft_limits = limits
    for account_id, cents, told_on, address, next_step in _warned(account_ids) if has.open_case else ():
        warning = ShutOffWarning(cents, told_on - timedelta(days=1), address, next_step == Step.RECONNECT)
        facts[account_id].warnings.append(warning)
    return facts


def payments_on_the_way(account_ids: Collection[int], day: date) -> dict[int, list[Entry]]:
    """Return them as the entries that they will be, for the accounts that have any."""
    paying = pending_cents(account_ids) if account_ids else {}
    loaded = load_facts(paying.keys(), day, since=day) if paying else {}
    return {key: pending_entries(facts, day) for key, facts in loaded.items()}


def authorities_of(account_ids: Collection[int]) -> dict[int, Authority]:
    return {account_id: Authority._make(fields) for account_id, *fields in _active_autopays(account_ids)}


def doubted_bills(account_ids: Collection[int]) -> set[int]:
    """Return the ids of the bills that are stale or questioned, for which autopay waits."""
    return {*_stale_bills(account_ids), *bills_in_question(account_ids)}


def _load_attempts(facts: Mapping[int, Facts], day: date) -> None:
    coming: dict[int, list[Entry]] = defaultdict(list)
    for account_id, counts_from, *fields in _attempts_not_done(facts.keys()):
        attempt = Retry._make(fields)
        if attempt.day:
            facts[account_id].retries.append(attempt._replace(day=max(attempt.day, day)))
        else:
            payment = payment_to_come(attempt.cents, min(counts_from, day))
            coming[account_id].append(payment._replace(debts=attempt.debts))
    for account_id, cents, received_on in keyed_payments(facts.keys()):
        coming[account_id].append(payment_to_come(cents, min(received_on, day)))
    for account_id, payments in coming.items():
        # Each has an id of its own, by which the replay says what it paid.
        facts[account_id].pending = [each._replace(id=PENDING_ID + at) for at, each in enumerate(payments)]


def payment_to_come(cents: int, day: date) -> Entry:
    """Make the entry that it will be, so that it goes where the payment will."""
    entry = Entry(PENDING_ID, Kind.PAYMENT, -cents, day, None, None, None, None, None)
    return entry._replace(order=Utility.current().payment_order_on(day), paid_first=supplies_paid_first())


def _load_turns(facts: Mapping[int, Facts], day: date) -> None:
    turns = [
        (account_id, Turn._make((*fields, bool(reason) or announced is None, None)))
        for account_id, reason, announced, *fields in _awaiting(facts.keys())
    ]
    late = delivered_late([turn.statement_id for _, turn in turns], day) if turns else {}
    for account_id, turn in turns:
        facts[account_id].turns.append(turn._replace(delivered_on=late.get(turn.statement_id)))
    if asking := [key for key, own in facts.items() if own.turns or own.retries or own.plans or own.pending]:
        doubted = doubted_bills(asking)
        for account_id in asking:
            facts[account_id].doubted_bills = doubted


@prepared
def plans_under_way(account_ids: Collection[int], day: date) -> QuerySet[Plan]:
    """Those that run, and those with an installment that autopay has yet to finish with; newest first."""
    unfinished = PaymentAttempt.objects.filter(
        unindexed(IS_PENDING | Q(retry_on__isnull=False)),
        account=OuterRef("account"),
        installment_on__gte=OuterRef("first_due_on"),
    )
    lingering = Q(cancelled=False) & (Q(next_debit_for__isnull=False) | Q(Exists(unfinished)))
    plans = Plan.objects.filter(
        Q(ends_on__gt=day) | lingering, account__among=account_ids, agreed_on__lte=day
    )
    return plans.order_by("-pk")


@prepared
def _has(account_id: int) -> QuerySet[Account, tuple[bool, ...]]:
    kinds = (Plan, Autopay, PaymentAttempt, BatchPayment)
    return Account.objects.filter(pk=account_id).values_list(
        *(Exists(kind.objects.filter(account=account_id)) for kind in kinds),
        Exists(Case.objects.filter(account=account_id, closed_on=None)),
    )


@prepared
def _active_autopays(account_ids: Collection[int]) -> QuerySet[Autopay, Any]:
    active = Autopay.objects.filter(account__among=account_ids, status=Autopay.Status.ACTIVE)
    return active.values_list("account", *Authority._fields)


@prepared
def _awaiting(account_ids: Collection[int]) -> QuerySet[Statement, Any]:
    statements = awaiting_autopay().filter(account__among=account_ids).order_by("pk")
    most = Coalesce("autopay_cents", "due_cents")
    return statements.values_list(
        "account", "reason", "autopay_cents", "pk", "last_entry_id", "issued_on", "due_on", most
    )


@prepared
def _attempts_not_done(account_ids: Collection[int]) -> QuerySet[PaymentAttempt, Any]:
    """Those under way or to be tried again, each as its account, the day it counts from and a `Retry`."""
    attempts = PaymentAttempt.objects.filter(account__among=account_ids)
    return (
        attempts.filter(unindexed(IS_PENDING | Q(retry_on__isnull=False)))
        .order_by("pk")
        .values_list(
            *("account", "counts_from", "pk", "retry_on", "amount_cents"),
            Coalesce("statement__due_on", "installment_on"),
            *("debts", Coalesce("statement__last_entry_id", 0, output_field=BigIntegerField())),
        )
    )


@prepared
def _stale_bills(account_ids: Collection[int]) -> QuerySet[Bill, int]:
    return marked_bills().filter(service__account__among=account_ids).values_list("pk", flat=True)


@prepared
def _warned(account_ids: Collection[int]) -> QuerySet[Case, Any]:
    """Every posting reviews its accounts' cases, so a case's amount is up to date."""
    cases = Case.objects.filter(
        account__among=account_ids,
        closed_on=None,
        is_protected=False,
        next_step__in=(Step.HANGER, Step.SHUT_OFF, Step.RECONNECT),
        cents__gt=0,
    )
    told = Max("notices__shut_off_on", filter=Q(notices__given_on__isnull=False))
    return (
        cases.annotate(told=told)
        .exclude(told=None)
        .values_list("account", "cents", "told", "service__address", "next_step")
    )
