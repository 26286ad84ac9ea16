"""Lets higher work hear of changes made beneath it, in the transaction that makes them."""

from collections.abc import Collection
from datetime import date

from django.dispatch import Signal
from django.utils import timezone

standing_changed = Signal()
# With `news`, from `ledger.posting`.
entries_posted = Signal()


def review_accounts(
    account_ids: Collection[int], today: date | None = None, *, returned: Collection[int] = ()
) -> None:
    """Review their cases, after anything that can lower or suspend debts. `returned` has payments' ids."""
    today = today or timezone.localdate()
    standing_changed.send(None, account_ids=account_ids, today=today, orders_only=False, returned=returned)


def review_shut_offs(account_ids: Collection[int] | None = None, today: date | None = None) -> None:
    """For a change that reaches many accounts, or any: only those with a shut-off ordered need it at once."""
    standing_changed.send(
        None, account_ids=account_ids, today=today or timezone.localdate(), orders_only=True
    )
