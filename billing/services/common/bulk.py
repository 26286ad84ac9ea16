"""Set-based reads and writes, where building a model instance for each row would cost most of the time."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from datetime import date
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from django.core.exceptions import EmptyResultSet
from django.db import connection, models, transaction

from billing.models.changes import is_noting, note_added
from billing.services.common.conveyor import running_conveyor
from tariffs.prepared import Argument, id_list

T = TypeVar("T")


def batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    iterator = iter(items)
    while batch := list(islice(iterator, size)):
        yield batch


def streamed(rows: "models.QuerySet[Any, T]", size: int) -> Iterator[T]:
    """In bounded memory. A pooler in front of PostgreSQL keeps a cursor only while its transaction lasts."""
    needs_transaction = connection.vendor == "postgresql" and not connection.in_atomic_block
    with transaction.atomic() if needs_transaction else nullcontext():
        yield from rows.iterator(size)


def reserve_ids(model: type[models.Model], count: int) -> list[int]:
    """Ascending ids for rows that the current transaction is about to insert."""
    ids = _next_ids(model, count) if count else []
    note_added(model, ids)
    return ids


def skip_ids(model: type[models.Model], count: int) -> None:
    """Leave so many of the next ids unused for good."""
    last = _next_ids(model, count)[-1]
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [model._meta.db_table])
            cursor.execute("INSERT INTO sqlite_sequence VALUES (%s, %s)", [model._meta.db_table, last])


def _next_ids(model: type[models.Model], count: int) -> list[int]:
    table = model._meta.db_table
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(
                "SELECT ARRAY(SELECT nextval((SELECT pg_get_serial_sequence(%s, 'id')::regclass))"
                " FROM generate_series(1, %s))",
                [table, count],
            )
            return sorted(cursor.fetchone()[0])
        # The transaction holds SQLite's only write lock.
        cursor.execute("SELECT COALESCE(MAX(seq), 0) FROM sqlite_sequence WHERE name = %s", [table])
        last = cursor.fetchone()[0]
    return list(range(last + 1, last + 1 + count))


def insert_named(model: type[models.Model], rows: Sequence[NamedTuple]) -> None:
    """The rows' fields name the columns."""
    if rows:
        insert_rows(model, rows[0]._fields, rows)


def insert_rows(model: type[models.Model], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Columns are the table's own names, and JSON is given as text. Constraints and triggers apply."""
    if is_noting(model) and "id" not in columns:
        rows = list(rows)
        rows = [(pk, *row) for pk, row in zip(reserve_ids(model, len(rows)), rows, strict=True)]
        columns = ("id", *columns)
    if connection.vendor != "postgresql":
        rows = list(_for_sqlite(model, columns, rows))
    copy_rows(model._meta.db_table, columns, rows)


def copy_rows(table: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """For values as this database's driver takes them."""
    quote = connection.ops.quote_name
    target = f"{quote(table)} ({', '.join(map(quote, columns))})"
    if conveyor := running_conveyor.get():
        conveyor.copy(f"COPY {target} FROM STDIN", rows)
        return
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql":
            with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            marks = ", ".join(["%s"] * len(columns))
            cursor.executemany(f"INSERT INTO {target} VALUES ({marks})", rows)  # type: ignore[arg-type]


def _for_sqlite(
    model: type[models.Model], columns: Sequence[str], rows: Iterable[Sequence[Any]]
) -> Iterator[list[Any]]:
    by_type: dict[str, Callable[[Any], Any]] = {
        "DateField": connection.ops.adapt_datefield_value,
        "DateTimeField": connection.ops.adapt_datetimefield_value,
    }
    types = {field.column: field.get_internal_type() for field in model._meta.concrete_fields}
    adapters = [(at, by_type[types[name]]) for at, name in enumerate(columns) if types[name] in by_type]
    for row in rows:
        values = list(row)
        for at, adapt in adapters:
            values[at] = adapt(values[at])
        yield values


class Among(models.Lookup):
    """`id__among=ids`: like `in` for whole numbers, but one parameter however many there are."""

    lookup_name = "among"
    prepare_rhs = False

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, Any]:
        if not self.rhs:
            raise EmptyResultSet
        column, params = self.process_lhs(compiler, connection)
        if isinstance(self.rhs, Argument) and not self.rhs.is_list:
            return f"{column} = %s", [*params, self.rhs]
        ids = self.rhs if isinstance(self.rhs, Argument) else id_list(self.rhs, connection)
        if connection.vendor == "postgresql":
            return f"{column} = ANY(%s::bigint[])", [*params, ids]
        return f"{column} IN (SELECT value FROM json_each(%s))", [*params, ids]


class AmongTexts(models.Lookup):
    """`number__among=numbers`, likewise."""

    lookup_name = "among"
    prepare_rhs = False

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, Any]:
        column, params = self.process_lhs(compiler, connection)
        texts = json.dumps(list(self.rhs), ensure_ascii=False)
        if connection.vendor == "postgresql":
            # Not knowing how many there are, the planner uses the index even on a table that is filling up.
            return f"{column} = ANY(ARRAY(SELECT json_array_elements_text(%s::json)))", [*params, texts]
        return f"{column} IN (SELECT value FROM json_each(%s))", [*params, texts]


def dated_ids(since: dict[int, date]) -> str:
    """SQL for a table `wanted(id, since)`, to fetch each id's rows from its own date in one query."""
    if connection.vendor == "postgresql":
        ids, days = ",".join(str(int(key)) for key in since), ",".join(map(date.isoformat, since.values()))
        return (
            f"WITH wanted(id, since) AS (SELECT * FROM unnest('{{{ids}}}'::bigint[], '{{{days}}}'::date[]))"
        )
    rows = ",".join(f"({int(key)},'{day.isoformat()}')" for key, day in since.items())
    return f"WITH wanted(id, since) AS (VALUES {rows})"
