"""Changes to many records, gathered a row at a time and then saved in a few queries."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from functools import cache
from operator import delitem, setitem
from typing import Any, TypeVar

from django.core.exceptions import ValidationError
from django.core.validators import MaxLengthValidator
from django.db.models import Field, Model

from billing.errors import Refused
from billing.metering.units import plain
from billing.services.common.records import insert_records

M = TypeVar("M", bound=Model)


class Changeset:
    """A row that is refused leaves no trace. Causes begin with the name of the row's field."""

    def __init__(self, *, correct: bool) -> None:
        self.correct = correct
        # What the current row has done.
        self.added = self.changed = False
        self.summary: list[str] = []
        self._new: defaultdict[type[Model], list[Any]] = defaultdict(list)
        self._dirty: defaultdict[tuple[type[Model], str], dict[int, Any]] = defaultdict(dict)
        self._undo: list[tuple[Any, ...]] = []
        # By `id()`. A refusal drops these whole, so what is set on them needs no undoing.
        self._made_by_row: set[int] = set()

    @contextmanager
    def row(self) -> Iterator[None]:
        self.added = self.changed = False
        self._undo = []
        self._made_by_row = set()
        self.summary = []
        try:
            yield
        except Refused:
            for undo, *arguments in reversed(self._undo):
                undo(*arguments)
            raise

    def add(self, record: M, index: dict[Any, M] | None = None, key: Any = None) -> M:
        self.added = True
        self._made_by_row.add(id(record))
        self.append(self._new[type(record)], record)
        if index is not None:
            self.put(index, key, record)
        return record

    def append(self, items: list[Any], item: Any) -> None:
        items.append(item)
        self._undo.append((list.pop, items))

    def put(self, index: dict[Any, Any], key: Any, value: Any) -> None:
        self._undo.append((setitem, index, key, index[key]) if key in index else (delitem, index, key))
        index[key] = value

    def settle(self, record: Model, field: str, value: Any, *, name: str = "", fills: bool = False) -> bool:
        """Makes the field agree with a row's value, if it gives one. Returns whether stored data changed.

        With `fills`, a value for an empty field contradicts nothing.
        """
        if value is None:
            return False
        name = name or field
        value = _plainly(value)
        said = record.__dict__.setdefault("_said", {})
        if field in said:
            if (current := _plainly(getattr(record, field))) != value:
                raise Refused(f"{name}: Another row gives {shown(current)}, not {shown(value)}.")
            return False
        if id(record) in self._made_by_row:
            said[field] = True
            _validate(type(record), field, value, name)
            setattr(record, field, value)
            return False
        self.put(said, field, True)
        current = _plainly(getattr(record, field))
        is_stored = bool(record.pk)
        if is_stored and current == value:
            return False
        _validate(type(record), field, value, name)
        if is_stored:
            if not (fills and current in (None, "")):
                self.require_correct(name, current, value)
            self.note(name, current, value)
        self.set(record, field, value)
        return is_stored

    def note(self, name: str, stored: Any, given: Any) -> None:
        self.changed = True
        self.summary.append(f"{name} from {shown(stored)} to {shown(given)}")

    def require_correct(self, name: str, stored: Any, given: Any) -> None:
        if not self.correct:
            raise Refused(f"{name}: The stored value is {shown(stored)}, not {shown(given)}.")

    def set(self, record: Model, field: str, value: Any) -> None:
        if id(record) in self._made_by_row:
            setattr(record, field, value)
            return
        self._undo.append((setattr, record, field, getattr(record, field)))
        setattr(record, field, value)
        if record.pk:
            self.changed = True
            self.put(self._dirty[type(record), field], record.pk, record)

    def save(self, order: Sequence[type[Model]]) -> None:
        """`order` lists each model after those that it refers to."""
        for model in order:
            for (changed_model, field), records in self._dirty.items():
                if changed_model is model:
                    model._default_manager.bulk_update(records.values(), [field], batch_size=500)
            insert_records(model, self._new[model])
        self._new.clear()
        self._dirty.clear()
        self._made_by_row.clear()


def shown(value: Any) -> str:
    if value is None or value == "":
        return "empty"
    return f"{value:f}" if isinstance(value, Decimal) else str(value)


def _plainly(value: Any) -> Any:
    return Decimal(plain(value)) if isinstance(value, Decimal) else value


def invalid_among(model: type[Model], field_name: str, values: Iterable[Any]) -> set[Any]:
    """Those that `settle` would refuse."""
    field, choices = _field_of(model, field_name)
    given = set(values) - {None}
    if not choices and [type(each) for each in field.validators] == [MaxLengthValidator]:
        return {text for text in given if len(text) > (field.max_length or 0)}
    invalid = set()
    for value in given:
        try:
            _validate(model, field_name, value, field_name)
        except Refused:
            invalid.add(value)
    return invalid


def _validate(model: type[Model], field_name: str, value: Any, name: str) -> None:
    field, choices = _field_of(model, field_name)
    if field.is_relation:
        return
    if choices and value not in choices:
        raise Refused(f"{name}: {value} is not one of {', '.join(choices)}.")
    try:
        field.run_validators(value)
    except ValidationError as error:
        raise Refused(f"{name}: {shown(value)[:60]!r} is not allowed. {error.messages[0]}") from None


@cache
def _field_of(model: type[Model], name: str) -> tuple["Field[Any, Any]", list[str]]:
    field = model._meta.get_field(name)
    assert isinstance(field, Field)
    return field, list(dict(field.flatchoices))
