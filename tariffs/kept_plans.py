"""Has PostgreSQL keep a query's plan. For one account's rows, planning takes longer than reading."""

from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

from psycopg import Connection, Cursor

_is_direct: WeakKeyDictionary[Connection[Any], bool] = WeakKeyDictionary()


def fetch_keeping_plan(database: Any, sql: str, values: Sequence[Any]) -> list[Any]:
    """Django's own cursor writes the values into the SQL, which leaves nothing to keep."""
    database.close_if_health_check_failed()
    database.ensure_connection()
    driver = database.connection
    with database.wrap_database_errors:
        # A transaction may be filling a table, and a plan made while that was small would read all of it.
        may_keep = not database.in_atomic_block and _has_no_pooler(driver)
        binding = Cursor(driver)
    driver.prepare_threshold = 0 if may_keep else None
    try:
        with database._prepare_cursor(binding) as cursor:
            cursor.execute(sql, values)
            rows: list[Any] = cursor.fetchall()
            return rows
    finally:
        driver.prepare_threshold = None


def _has_no_pooler(driver: Connection[Any]) -> bool:
    """A pooler hands out a made-up process id, and the next query may go to a server that lacks the plan."""
    if driver not in _is_direct:
        [(server_process,)] = driver.execute("SELECT pg_backend_pid()")
        _is_direct[driver] = server_process == driver.info.backend_pid
    return _is_direct[driver]
