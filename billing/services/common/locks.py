"""Locks, held until the transaction ends. Take the billing-data lock first, then accounts.

On SQLite every transaction holds the one write lock already.
"""

from collections.abc import Iterable

from django.db import connection

from billing.models import Account

_BILLING_DATA = 0x52415445


def lock_billing_data() -> None:
    """For changing anything that bills are priced from.

    It waits for bills being written, so that the change either reaches a bill or marks it stale.
    """
    _advisory("pg_advisory_xact_lock")


def try_lock_billing_data() -> bool:
    """Takes the lock only if that needs no waiting; True means that no bill is being written."""
    return _advisory("pg_try_advisory_xact_lock")


def share_billing_data() -> None:
    """For pricing and issuing bills; any number of workers hold it at once."""
    _advisory("pg_advisory_xact_lock_shared")


def lock_accounts(account_ids: Iterable[int]) -> None:
    """For writing an account's bills or ledger. Id order keeps two lockers from deadlocking."""
    _require_transaction()
    if connection.vendor == "postgresql":
        accounts = Account.objects.filter(pk__among=list(account_ids)).order_by("pk")
        list(accounts.select_for_update(no_key=True).values_list("pk"))


def _advisory(function: str) -> bool:
    _require_transaction()
    if connection.vendor != "postgresql":
        return True
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {function}(%s)", [_BILLING_DATA])
        return cursor.fetchone()[0] is not False


def _require_transaction() -> None:
    if not connection.in_atomic_block:
        raise RuntimeError("A lock needs a transaction.")
