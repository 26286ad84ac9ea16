"""Queries whose SQL is written once. Building a small queryset costs several times what running it does.

    @prepared
    def _reads_since(meter_id: int, day: date) -> QuerySet[Read]:
        return Read.objects.filter(meter=meter_id, date__gte=day)

`_reads_since(7, today)` then gives a list. The function itself runs only at first, on
stand-ins for its arguments, which it may only hand to lookups. Rows are never kept.
"""

from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from datetime import date, datetime
from functools import update_wrapper
from typing import Any, Generic, ParamSpec, TypeVar

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.models import Expression, Field, Model, QuerySet, query

from tariffs.kept_plans import fetch_keeping_plan

Arguments = ParamSpec("Arguments")
Row = TypeVar("Row")
_ID_LIMIT = 2**63
_ROW_KINDS = (query.ModelIterable, query.ValuesListIterable, query.FlatValuesListIterable)


class Argument(Expression):
    def __init__(self, position: int, is_list: bool = True) -> None:
        super().__init__(output_field=Field())
        self.position = position
        self.is_list = is_list

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, Any]:
        return "%s", [self]


class _IdList(str):
    pass


class prepared(Generic[Arguments, Row]):
    """It takes whole numbers, text, dates, times, records, or ids for `among`. None matches no row."""

    def __init__(self, build: Callable[Arguments, "QuerySet[Any, Row]"]) -> None:
        self._build: Callable[..., QuerySet[Any, Row]] = build
        self._by_shape: dict[Hashable, _Compiled] = {}
        update_wrapper(self, build)

    def __call__(self, *arguments: Arguments.args, **named: Arguments.kwargs) -> list[Row]:
        if named:
            raise TypeError("A prepared query takes its arguments by position.")
        database = connections[DEFAULT_DB_ALIAS]
        values = [_adapted(value, database) for value in arguments]
        lists = [isinstance(value, _IdList) for value in values]
        shape = database.vendor, *lists
        if not (compiled := self._by_shape.get(shape)):
            stand_ins = map(Argument, range(len(lists)), lists)
            compiled = self._by_shape[shape] = _Compiled(self._build(*stand_ins))
        return compiled.fetch(database, values)

    def first(self, *arguments: Arguments.args, **named: Arguments.kwargs) -> Row | None:
        return next(iter(self(*arguments, **named)), None)


def id_list(ids: Iterable[int], database: BaseDatabaseWrapper) -> str:
    """As one parameter: an array for PostgreSQL, JSON for SQLite."""
    listed = str(list(map(int, ids)))
    return f"{{{listed[1:-1]}}}" if database.vendor == "postgresql" else listed


def _adapted(value: Any, database: BaseDatabaseWrapper) -> Any:
    if isinstance(value, int):
        # An address may hold any number. SQLite refuses one this large, and no row has it.
        return value if -_ID_LIMIT <= value < _ID_LIMIT else None
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Model):
        return value.pk
    if isinstance(value, datetime):
        return database.ops.adapt_datetimefield_value(value)
    if isinstance(value, date):
        return database.ops.adapt_datefield_value(value)
    if isinstance(value, Collection):
        # PostgreSQL plans afresh for each list, so one id goes by itself.
        return _adapted(int(*value), database) if len(value) == 1 else _IdList(id_list(value, database))
    raise TypeError(f"A prepared query cannot take {value!r}.")


class _Compiled:
    """Makes rows as Django's own iterables do, from what its compiler worked out the first time."""

    def __init__(self, queryset: Any) -> None:
        self._kind = queryset._iterable_class
        if self._kind not in _ROW_KINDS or queryset._prefetch_related_lookups:
            raise TypeError("A prepared query gives models or a values_list, and prefetches nothing.")
        compiler = self._compiler = queryset.query.get_compiler(DEFAULT_DB_ALIAS)
        self._sql, self._parameters = compiler.as_sql()
        columns = [column for column, *_ in compiler.select]
        self._converters = compiler.get_converters(columns)
        if self._kind is query.ModelIterable:
            own = compiler.klass_info["select_fields"]
            self._model = queryset.model
            self._own = slice(own[0], own[-1] + 1)
            self._names = [column.target.attname for column in columns[self._own]]
            self._related = query.get_related_populators(  # type: ignore[call-arg]
                compiler.klass_info, compiler.select, DEFAULT_DB_ALIAS
            )

    def fetch(self, database: BaseDatabaseWrapper, values: Sequence[Any]) -> list[Any]:
        bound = [values[one.position] if isinstance(one, Argument) else one for one in self._parameters]
        rows: Any
        if database.vendor == "postgresql":
            rows = fetch_keeping_plan(database, self._sql, bound)
        else:
            with database.cursor() as cursor:
                cursor.execute(self._sql, bound)
                rows = cursor.fetchall()
        if self._compiler.has_extra_select:
            rows = [row[: self._compiler.col_count] for row in rows]
        if self._converters:
            rows = self._compiler.apply_converters(rows, self._converters)
        if self._kind is query.ModelIterable:
            return list(map(self._instance, rows))
        if self._kind is query.FlatValuesListIterable:
            return [row[0] for row in rows]
        return list(map(tuple, rows))

    def _instance(self, row: Sequence[Any]) -> Any:
        instance = self._model.from_db(DEFAULT_DB_ALIAS, self._names, row[self._own])
        for related in self._related:
            related.populate(row, instance)
        for name, at in self._compiler.annotation_col_map.items():
            setattr(instance, name, row[at])
        return instance
