"""Lets PostgreSQL take in rows while Python works out the next ones, in the same transaction."""

import io
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from django.db import connection
from psycopg.copy import Copy, FileWriter

# By default the thread that feeds the database waits 5 ms for each turn, and the database with it.
TURN_SECONDS = 0.0005


class Conveyor:
    def __init__(self, thread: ThreadPoolExecutor) -> None:
        self._thread = thread
        self._driver = connection.connection
        self._sent: list[Future[None]] = []

    def copy(self, statement: str, rows: Iterable[Sequence[Any]]) -> None:
        text = io.BytesIO()
        with self._driver.cursor() as cursor, Copy(cursor, writer=FileWriter(text)) as copy:
            for row in rows:
                copy.write_row(row)
        self._sent.append(self._thread.submit(self._send, statement, text.getvalue()))

    def wait(self) -> None:
        """Until the connection is free. Raises the first failure, as the others only follow from it."""
        failures = [sent.exception() for sent in self._sent]
        self._sent.clear()
        with connection.wrap_database_errors:
            for failure in filter(None, failures):
                raise failure

    def before_query(self, execute: Callable[..., Any], *arguments: Any) -> Any:
        self.wait()
        return execute(*arguments)

    def _send(self, statement: str, text: bytes) -> None:
        with self._driver.cursor() as cursor, cursor.copy(statement) as copy:
            copy.write(text)


running_conveyor: ContextVar[Conveyor | None] = ContextVar("running_conveyor", default=None)


@contextmanager
def copying_ahead() -> Iterator[None]:
    """Within a transaction. `copy_rows` returns at once; the next query, or the end, waits for its rows.

    Not around `streamed`, whose fetches would not wait.
    """
    if connection.vendor != "postgresql" or not connection.in_atomic_block:
        yield
        return
    usual_turn = sys.getswitchinterval()
    with ThreadPoolExecutor(1) as thread:
        conveyor = Conveyor(thread)
        token = running_conveyor.set(conveyor)
        sys.setswitchinterval(TURN_SECONDS)
        try:
            with connection.execute_wrapper(conveyor.before_query):
                yield
            conveyor.wait()
        finally:
            running_conveyor.reset(token)
            sys.setswitchinterval(usual_turn)
