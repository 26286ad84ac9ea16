"""Making and inserting model instances by the hundred thousand, without Django's work for each value."""

import json
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

from django.db import DEFAULT_DB_ALIAS, connections, models
from django.db.models.base import ModelState
from django.db.models.expressions import DatabaseDefault

from billing.services.common.bulk import copy_rows, reserve_ids

M = TypeVar("M", bound=models.Model)
# Both databases' drivers take these fields' values as they are.
PLAIN_FIELDS = (
    models.CharField,
    models.TextField,
    models.IntegerField,
    models.BooleanField,
    models.ForeignKey,
)


class Blank(NamedTuple):
    values: dict[str, Any]
    # The defaults that differ for each record.
    makers: dict[str, Callable[[], Any]]
    # The column of each foreign key.
    relations: dict[str, str]


def new_record(model: type[M], **given: Any) -> M:
    """`model(**given)`, with no signals."""
    blank = _blank(model)
    record = model.__new__(model)
    record._state = state = ModelState()
    related: dict[str, Any] = {}
    state.fields_cache = related
    values = record.__dict__
    values.update(blank.values)
    for name, make in blank.makers.items():
        values[name] = make()
    for name, value in given.items():
        if name in blank.relations:
            related[name] = value
            values[blank.relations[name]] = value and value.id
        else:
            values[name] = value
    return record


def insert_records(model: type[models.Model], records: Sequence[models.Model]) -> None:
    """`bulk_create` without compiling SQL for each value. A record may refer to one inserted before it."""
    if not records:
        return
    relations = _blank(model).relations
    rows = [record.__dict__ for record in records]
    for values, pk in zip(rows, reserve_ids(model, len(records)), strict=True):
        values["id"] = pk
        state = values["_state"]
        state.adding = False
        state.db = DEFAULT_DB_ALIAS
        for name, related in state.fields_cache.items():
            if related is not None and name in relations and values[relations[name]] is None:
                values[relations[name]] = related.id
    fields = model._meta.concrete_fields
    _copy(model, [_for_database(field, list(map(itemgetter(field.attname), rows))) for field in fields])


def update_records(model: type[models.Model], records: Sequence[models.Model], *names: str) -> None:
    """`bulk_update` without compiling a CASE for each value."""
    database = connections[DEFAULT_DB_ALIAS]
    fields = [field for field in model._meta.concrete_fields if field.name in names]
    columns = [_for_database(field, [getattr(each, field.attname) for each in records]) for field in fields]
    changes = ", ".join(f"{database.ops.quote_name(str(field.column))} = %s" for field in fields)
    rows = list(zip(*columns, [record.pk for record in records], strict=True))
    with database.cursor() as cursor:
        cursor.executemany(f"UPDATE {model._meta.db_table} SET {changes} WHERE id = %s", rows)


def insert_columns(model: type[models.Model], ids: list[int], **given: list[Any]) -> None:
    """With no instances at all: reserved ids, and a list for each column that has no default to take."""
    if unknown := given.keys() - {field.attname for field in model._meta.concrete_fields}:
        raise TypeError(f"{model.__name__} has no column {min(unknown)}.")
    if ids:
        _copy(model, [_column(field, {**given, "id": ids}) for field in model._meta.concrete_fields])


def _column(field: "models.Field[Any, Any]", given: Mapping[str, list[Any]]) -> list[Any]:
    name = field.attname
    blank = _blank(field.model)
    if name in given:
        return _for_database(field, given[name])
    if make := blank.makers.get(name):
        return _for_database(field, [make() for _ in given["id"]])
    return _for_database(field, [blank.values[name]]) * len(given["id"])


def _copy(model: type[models.Model], columns: Sequence[list[Any]]) -> None:
    names = [str(field.column) for field in model._meta.concrete_fields]
    copy_rows(model._meta.db_table, names, zip(*columns, strict=True))


def _for_database(field: "models.Field[Any, Any]", values: list[Any]) -> list[Any]:
    database = connections[DEFAULT_DB_ALIAS]
    if field.has_db_default() and DatabaseDefault in set(map(type, values)):
        values = [field.db_default if isinstance(each, DatabaseDefault) else each for each in values]
    if isinstance(field, PLAIN_FIELDS):
        return values
    if isinstance(field, models.JSONField):
        encode = (field.encoder or json.JSONEncoder)().encode
        texts: dict[int, str | None] = {
            key: encode(value) for key, value in {id(value): value for value in values}.items()
        }
        texts[id(None)] = None if field.null else encode(None)
        return [texts[id(value)] for value in values]
    if isinstance(field, models.DateTimeField):
        return list(map(database.ops.adapt_datetimefield_value, values))
    # Dates and multipliers repeat.
    ready = {value: field.get_db_prep_save(value, database) for value in set(values)}
    return list(map(ready.__getitem__, values))


@cache
def _blank(model: type[models.Model]) -> Blank:
    fields = model._meta.concrete_fields
    makers = {
        field.attname: field.default for field in fields if field.has_default() and callable(field.default)
    }
    values = {field.attname: field.get_default() for field in fields if field.attname not in makers}
    return Blank(values, makers, {field.name: field.attname for field in fields if field.is_relation})
