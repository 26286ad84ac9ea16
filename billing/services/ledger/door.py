"""The one way into the ledger. It locks, writes, records who and why, and then runs every consequence."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple, TypeVar

from django.db import transaction
from django.utils import timezone

from billing.models import AuditEvent, Correction, LedgerEntry
from billing.models.kinds import TRAITS, Book
from billing.services.common.bulk import insert_named
from billing.services.common.follow_ups import follow_up
from billing.services.common.locks import lock_accounts
from billing.services.common.records import insert_records
from billing.services.common.rows import BillEntryRow, EventRow, OpeningEntryRow, PaymentEntryRow
from billing.services.common.signals import entries_posted, review_accounts, review_shut_offs
from billing.services.ledger.entries import supplies_paid_first

# A model, or a bare row for those who write by the hundred thousand.
New = TypeVar("New", LedgerEntry, BillEntryRow, PaymentEntryRow, OpeningEntryRow)


class Why(NamedTuple):
    """A line for the record of actions. An action is named like `payment.recorded`."""

    action: str
    description: str
    reason: str = ""


@dataclass
class News:
    """What has been posted, as far as its consequences need to know."""

    account_ids: set[int] = field(default_factory=set)
    # By account: the first day on which less was owed than had been thought.
    lowered_from: dict[int, date] = field(default_factory=dict)
    # The same, for the credits that belong to no bill.
    credited_from: dict[int, date] = field(default_factory=dict)
    # The accounts of the payments that came back, by the payments' ids.
    returned: dict[int, int] = field(default_factory=dict)
    # The accounts whose deferred balance rose outside a statement.
    deferring: set[int] = field(default_factory=set)
    # The accounts from which money came.
    paying: set[int] = field(default_factory=set)

    @property
    def is_only_of_payments(self) -> bool:
        return bool(self.paying) and self.paying == self.account_ids and not (self.returned or self.deferring)

    def of_payments(self, account_ids: Collection[int]) -> "News":
        """Return the part about these accounts, of news that is only of payments."""
        return News(
            account_ids=set(account_ids),
            lowered_from={key: self.lowered_from[key] for key in account_ids},
            credited_from={key: self.credited_from[key] for key in account_ids},
        )


@dataclass
class Posting:
    today: date
    actor_id: int | None
    news: News = field(default_factory=News)
    # Set if bills that charged for arrears now need a rebill.
    correction: Correction | None = None


_open_posting: ContextVar[Posting | None] = ContextVar("open_posting", default=None)


def post(
    entries: Sequence[New],
    *,
    today: date,
    actor_id: int | None,
    why: Why | Callable[[New], Why] | None,
    to_new_accounts: bool = False,
) -> Posting:
    """Write entries of one type, in order, and run their consequences. Models get their ids.

    One `why` covers one account's entries, and a function gives each entry its own. It is None where a
    statement, an import or the caller's own line is the record.
    """
    if not entries:
        return Posting(today, actor_id)
    with posting(today=today, actor_id=actor_id) as current:
        # Nobody else can see a new account yet, and it has nothing to follow from this.
        if not to_new_accounts:
            lock_accounts({entry.account_id for entry in entries})
        _write(entries, actor_id, paid_first=_paid_first(entries))
        _record(entries, why, actor_id)
        if not to_new_accounts:
            _note(entries, current.news)
    return current


@contextmanager
def posting(*, today: date, actor_id: int | None) -> Iterator[Posting]:
    """Hold the consequences back until the block ends, for work that posts and then changes more."""
    if current := _open_posting.get():
        yield current
        return
    current = Posting(today, actor_id)
    token = _open_posting.set(current)
    with transaction.atomic(savepoint=False):
        try:
            yield current
        finally:
            _open_posting.reset(token)
        news = current.news
        if transaction.get_rollback():
            return  # A preview keeps nothing.
        if news.is_only_of_payments:
            follow_up(news.credited_from, lambda some: _run_consequences(current, news.of_payments(some)))
        else:
            _run_consequences(current, news)


def _paid_first(entries: Sequence[Any]) -> str:
    """It is stored with each credit, so that a later policy moves no payment."""
    has_credit = any(entry.amount_cents < 0 and not entry.bill_id for entry in entries)
    return supplies_paid_first() if has_credit else ""


def _write(entries: Sequence[Any], actor_id: int | None, *, paid_first: str) -> None:
    if isinstance(entries[0], LedgerEntry):
        for entry in entries:
            entry.recorded_by_id = actor_id
            entry.paid_first = paid_first
        insert_records(LedgerEntry, entries)
    else:
        insert_named(
            LedgerEntry, [row._replace(paid_first=paid_first) for row in entries] if paid_first else entries
        )


def _record(entries: Sequence[New], why: Why | Callable[[New], Why] | None, actor_id: int | None) -> None:
    if why is None:
        return
    now = timezone.now()
    lines = [(entries[0], why)] if isinstance(why, Why) else [(entry, why(entry)) for entry in entries]
    rows = [
        EventRow(entry.account_id, line.action, line.description, actor_id, now, line.reason)
        for entry, line in lines
    ]
    insert_named(AuditEvent, rows)


def _note(entries: Sequence[Any], news: News) -> None:
    news.account_ids.update(entry.account_id for entry in entries)
    for entry in entries:
        if entry.amount_cents > 0 and not entry.reverses_id:
            continue
        account_id = entry.account_id
        traits = TRAITS[entry.kind]
        if entry.amount_cents >= 0:
            if traits.is_payment:
                news.returned[entry.reverses_id] = account_id
        elif entry.kind == LedgerEntry.Kind.BUDGET:
            if not entry.due_on:
                news.deferring.add(account_id)
        else:
            day = min(entry.posted_on, entry.due_on or date.max)
            # What is reversed counts as never made.
            _keep_earliest(news.lowered_from, account_id, date.min if entry.reverses_id else day)
            if not entry.bill_id and traits.book is not Book.BAD_DEBTS:
                _keep_earliest(news.credited_from, account_id, day)
                if traits.is_payment:
                    news.paying.add(account_id)


def _keep_earliest(days: dict[int, date], account_id: int, day: date) -> None:
    days[account_id] = min(day, days.get(account_id, day))


def _run_consequences(current: Posting, news: News) -> None:
    current.news = news
    token = _open_posting.set(current)
    try:
        done = list(_follow(current))
    finally:
        _open_posting.reset(token)
    _review(done, current.today)


def _follow(current: Posting) -> Iterator[News]:
    """Run the consequences, and those of whatever they post in turn."""
    while current.news.account_ids:
        news = current.news
        current.news = News()
        entries_posted.send(None, news=news, posting=current)
        yield news


def _review(done: Sequence[News], today: date) -> None:
    changed = {key for news in done for key in (*news.lowered_from, *news.returned.values())}
    if changed:
        review_accounts(changed, today, returned=[key for news in done for key in news.returned])
    if only_charged := {key for news in done for key in news.account_ids} - changed:
        review_shut_offs(only_charged, today)
