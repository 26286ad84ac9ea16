"""Finds the accounts of a batch that are wholly new, stand alone, and have nothing wrong in their own values.

Nothing is refused here. An account that is passed over is taken row by row, which says what is wrong.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from datetime import date
from operator import attrgetter
from typing import Any, NamedTuple

from billing.addresses import key_of
from billing.models import Account, Meter, Premises, Service
from billing.services.onboarding.changeset import invalid_among
from billing.services.onboarding.rows import LARGEST_BALANCE_CENTS, ServiceRow, turn_of
from billing.services.onboarding.schedules import Schedules

# The row's fields that differ from one customer to the next, and where each is kept.
OWN_TEXTS = {
    "account": (Account, "number"),
    "name": (Account, "name"),
    "email": (Account, "email"),
    "phone": (Account, "phone"),
    "mailing_address": (Account, "address"),
    "language": (Account, "language"),
    "service": (Service, "number"),
    "address": (Service, "address"),
    "meter": (Meter, "number"),
    "route": (Meter, "route"),
    "route_order": (Meter, "route_order"),
}
OF_THE_ACCOUNT = (
    "name",
    "email",
    "phone",
    "mailing_address",
    "language",
    "paperless",
    "opening_balance_cents",
)
OWN = frozenset({*OWN_TEXTS, *OF_THE_ACCOUNT, "balance_date", "start", "billed_through", "meter_start"})
# Those that many customers have in common.
COMMON = (
    *("schedule", "cycle", "read_day", "pressure_zone", "elevation_designator", "tax_jurisdiction"),
    *("tax_percent", "unit", "dials", "multiplier", "meter_role", "terms"),
)
_OTHERS = sorted(set(ServiceRow._fields) - OWN - set(COMMON))
_common = attrgetter(*COMMON)
_others = attrgetter(*_OTHERS)
_NO_OTHERS = (None,) * len(_OTHERS)


class Newcomer(NamedTuple):
    # Both in the order in which the rows would be taken.
    indexes: list[int]
    rows: list[ServiceRow]
    # The first row, with what the others add about the account.
    holder: ServiceRow
    # Equal for two accounts that differ only in their own values.
    kind: Hashable


def find_newcomers(rows: Sequence[ServiceRow], schedules: Schedules, today: date) -> list[Newcomer]:
    by_account = defaultdict(list)
    for index, row in enumerate(rows):
        by_account[row.account].append(index)
    passed_over = {row.account for row in rows if not _is_plain(row, today)}
    for name, (model, field) in OWN_TEXTS.items():
        if invalid := invalid_among(model, field, map(attrgetter(name), rows)):
            passed_over |= {row.account for row in rows if getattr(row, name) in invalid}
    found = []
    for number, indexes in by_account.items():
        if number in passed_over:
            continue
        if len(indexes) > 1:
            indexes.sort(key=lambda index: turn_of(rows[index]))
        own = [rows[index] for index in indexes]
        if holder := own[0] if len(own) == 1 else _merged(own):
            found.append(Newcomer(indexes, own, holder, _kind_of(own, schedules)))
    # Last, since its queries wait for the batch before to be saved.
    entangled = _entangled(rows) if found else set()
    return [newcomer for newcomer in found if newcomer.holder.account not in entangled]


def _kind_of(rows: Sequence[ServiceRow], schedules: Schedules) -> Hashable:
    """As text, since 1, 1.0 and True are equal and need not be stored alike."""
    meters = [row.meter for row in rows]
    return tuple(
        (repr(_common(row)), schedules.era_of(row.start or date.min), row.meter and meters.index(row.meter))
        for row in rows
    )


def _is_plain(row: ServiceRow, today: date) -> bool:
    return bool(
        _others(row) == _NO_OTHERS
        and row.name
        and row.start
        and (not row.billed_through or row.start <= row.billed_through <= today)
        and abs(row.opening_balance_cents or 0) < LARGEST_BALANCE_CENTS
        and (row.balance_date or today) <= today
    )


def _merged(rows: Sequence[ServiceRow]) -> ServiceRow | None:
    """None if they disagree, or if two of them describe one service or one meter."""
    meters = [row.meter for row in rows if row.meter and row.meter_role != "shared"]
    if len({row.service for row in rows}) < len(rows) or len(set(meters)) < len(meters):
        return None
    said: dict[str, Any] = {}
    for name in OF_THE_ACCOUNT:
        values = set(map(attrgetter(name), rows)) - {None}
        if len(values) > 1:
            return None
        said[name] = values.pop() if values else None
    dates = (row.balance_date for row in rows if row.opening_balance_cents is not None)
    return rows[0]._replace(**said, balance_date=next(dates, None))


def _entangled(rows: Sequence[ServiceRow]) -> set[str]:
    """The accounts that name a stored record, or one that another account's row names too."""
    accounts = {row.account for row in rows}
    found = {row.owner_account for row in rows if row.owner_account}
    named = {
        (Account, "number"): {(number, number) for number in accounts},
        (Service, "number"): {(row.service, row.account) for row in rows},
        (Meter, "number"): {(row.meter, row.account) for row in rows if row.meter},
        (Premises, "key"): {(key_of(row.address), row.account) for row in rows if row.address},
    }
    for (model, field), pairs in named.items():
        namings = Counter(key for key, _ in pairs)
        taken = _stored(model, field, namings)
        if taken or len(namings) < len(pairs):
            found |= {account for key, account in pairs if key in taken or namings[key] > 1}
        if accounts <= found:
            break
    return found


def _stored(model: Any, field: str, keys: Collection[str]) -> set[str]:
    found: Iterable[str] = model.objects.filter(**{f"{field}__among": keys}).values_list(field, flat=True)
    return set(found)
