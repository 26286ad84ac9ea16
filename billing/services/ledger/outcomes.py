"""What has become of statements since they were issued."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from typing import NamedTuple

from django.db.models import QuerySet

from billing.models import Statement
from billing.models.collecting import PaymentAttempt
from billing.models.kinds import TRAITS, Book
from billing.services.ledger.debts import Debt
from billing.services.ledger.dues import Due, Standing, dues_for, work_out
from billing.services.ledger.installments import is_installment
from billing.services.ledger.kept import standing_on
from billing.services.ledger.replay import Item, replayed
from billing.services.ledger.standing import load_facts
from tariffs.prepared import prepared


class Outcome(NamedTuple):
    # Nothing that it asked for is still owed.
    is_cleared: bool
    # And none of it was written off.
    is_paid: bool
    # Autopay's tries at it, in order.
    attempts: Sequence[PaymentAttempt]
    # Its account's, today.
    standing: Standing
    # What the customer must pay themselves today, of what it asked for.
    dues: Sequence[Due] = ()


def outcomes_of(statements: Sequence[Statement], today: date) -> dict[int, Outcome]:
    """Look up, by statement id, those that asked for anything."""
    asking = [each for each in statements if each.due_cents > 0]
    if not asking:
        return {}
    accounts = load_facts({each.account_id for each in asking}, today, since=today)
    standings = {key: work_out(facts, today) for key, facts in accounts.items()}
    items = {key: replayed(facts.entries).items for key, facts in accounts.items()}
    attempts = defaultdict(list)
    for attempt in _attempts_on([each.pk for each in asking]):
        attempts[attempt.statement_id].append(attempt)
    outcomes = {}
    for statement in asking:
        standing = standings[statement.account_id]
        shown = [
            item for item in items[statement.account_id] if item.debt.origin.id <= statement.last_entry_id
        ]
        is_cleared = not any(item.unpaid for item in shown) or _is_paid_under_plan(statement, standing)
        is_paid = is_cleared and not _was_written_off(shown, statement)
        dues = dues_for(_asked_by(statement, standing.to_pay), today)
        outcomes[statement.pk] = Outcome(is_cleared, is_paid, attempts[statement.pk], standing, dues)
    return outcomes


def _is_paid_under_plan(statement: Statement, standing: Standing) -> bool:
    """Whether it asked for only some of a running plan's installments, and all it asked for is paid."""
    said = standing_on(statement)
    if not standing.plan or standing.pending_cents or not said.later:
        return False
    if standing.plan.plan.agreed_on > statement.issued_on:
        return False
    return not _asked_by(statement, standing.unpaid)


def _asked_by(statement: Statement, debts: Sequence[Debt]) -> list[Debt]:
    """Return those that it showed, without the installments that it left for later."""
    later_from = min((due.day for due in standing_on(statement).later), default=date.max)
    return [
        debt
        for debt in debts
        if (debt.due_on < later_from if is_installment(debt) else debt.origin.id <= statement.last_entry_id)
    ]


def _was_written_off(shown: Sequence[Item], statement: Statement) -> bool:
    later = (paid.by for item in shown for paid in item.payments if paid.by.id > statement.last_entry_id)
    return any(TRAITS[credit.kind].book is Book.BAD_DEBTS for credit in later)


@prepared
def _attempts_on(statement_ids: Collection[int]) -> QuerySet[PaymentAttempt]:
    return (
        PaymentAttempt.objects.filter(statement__among=statement_ids).select_related("entry").order_by("pk")
    )
