"""The points at which accounts last owed nothing, so that daily work can leave out the years before.

A point is a fact about the beginning of a ledger, which never changes, so no writer need know of it.
A reader checks instead that nothing later reaches behind it.
"""

import json
from collections.abc import Collection, Mapping
from datetime import date
from typing import Any, NamedTuple

from django.db import connection
from django.db.models import Model, Q, QuerySet
from django.db.models.expressions import RawSQL

from billing.models.ledger import PaidUp
from billing.services.ledger.closing import closing_before
from tariffs.prepared import id_list, prepared


class Point(NamedTuple):
    """As `PaidUp` has it."""

    next_entry_id: int
    day: date
    late_terms: str


# By account id.
Points = Mapping[int, Point]


def points_before(account_ids: Collection[int], day: date) -> dict[int, Point]:
    """Return those that lie before the earliest day that the caller cares about."""
    rows = _stored(account_ids, day) if account_ids and day > date.min else ()
    return {account_id: Point._make(fields) for account_id, *fields in rows}


def points_booked_before(account_ids: Collection[int], day: date) -> dict[int, Point]:
    """Return those whose entries are all in the books before a day. A closing may have moved some past it."""
    points = points_before(account_ids, day)
    if points and (closing := closing_before(day)):
        return {key: each for key, each in points.items() if each.next_entry_id <= closing.last_entry_id + 1}
    return points


def since_points(model: type[Model], column: str, account_ids: Collection[int], points: Points) -> Q:
    """Select the accounts' rows whose `column`, an entry's id, is past their points. With no point, all."""
    if not points:
        return Q(account__among=account_ids)
    first_ids = [points[key].next_entry_id if key in points else 0 for key in account_ids]
    table = model._meta.db_table
    if connection.vendor == "postgresql":
        # The arrays hide the number of rows from the planner, which would otherwise read whole tables.
        own = f"SELECT id FROM {table} WHERE account_id = wanted.account AND {column} >= wanted.first"
        wanted = "unnest(%s::bigint[], %s::bigint[]) AS wanted(account, first)"
        ids = f"SELECT unnest(ARRAY(SELECT unnest(ARRAY({own})) FROM {wanted}))"
        return Q(pk__in=RawSQL(ids, [id_list(account_ids, connection), id_list(first_ids, connection)]))
    ids = (
        f"SELECT own.id FROM json_each(%s) AS wanted CROSS JOIN {table} AS own"
        f" ON own.account_id = CAST(wanted.key AS INTEGER) AND own.{column} >= wanted.value"
    )
    return Q(pk__in=RawSQL(ids, [json.dumps(dict(zip(account_ids, first_ids, strict=True)))]))


@prepared
def _stored(account_ids: Collection[int], day: date) -> QuerySet[PaidUp, Any]:
    return PaidUp.objects.filter(account__among=account_ids, day__lt=day).values_list(
        "account", *Point._fields
    )
