"""The payments that count toward a shut-off notice."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from operator import attrgetter
from typing import NamedTuple

from billing.models.kinds import TRAITS, Kind
from billing.models.past_due import Notice
from billing.services.ledger.entries import Entry
from billing.services.ledger.replay import replayed


class Received(NamedTuple):
    entry_id: int
    # Without what was for its own fee.
    cents: int
    # Set only if it named nothing else.
    for_deposit_cents: int


def paid_on_notices(
    places: Mapping[int, int], told: Sequence[Notice], entries: Sequence[Entry]
) -> dict[int, Counter[int]]:
    """Add up, by place and payment id, what went to debts that one of the place's notices named.

    `places` gives, for each service, the one at its place whose water would be shut off.
    """
    by_place = defaultdict(list)
    for notice in sorted(told, key=attrgetter("pk"), reverse=True):
        by_place[notice.case.service_id].append(notice)
    # No notice takes more than it asked for, so paying every notice stops them all.
    left = {notice.pk: notice.cents for notice in told}
    spent: dict[int, Counter[int]] = defaultdict(Counter)
    for item in replayed(entries).items if told else ():
        place_id = places.get(item.debt.service_id or 0, 0)
        for paid in item.payments:
            naming = (
                notice
                for notice in by_place[place_id]
                if item.debt.origin.id <= notice.last_entry_id < paid.by.id and item.due_on < notice.dated_on
            )
            if TRAITS[paid.by.kind].is_payment and (latest := next(naming, None)):
                cents = min(paid.cents, left[latest.pk])
                left[latest.pk] -= cents
                spent[place_id][paid.by.id] += cents
    return spent


def paid_in_time_by_autopay(entries: Sequence[Entry], debit_ids: Collection[int]) -> Counter[int]:
    """Add up, by payment id, what autopay took for bills that were not late, and so for no notice."""
    due_days = {entry.id: entry.falls_due for entry in entries}
    spent: Counter[int] = Counter()
    for debit in (entry for entry in entries if entry.id in debit_ids):
        in_time = (
            name for name in debit.debts or () if due_days.get(name["entry"], date.min) >= debit.counts_from
        )
        spent[debit.id] = sum(name["cents"] for name in in_time)
    return spent


def received_in(entries: Sequence[Entry]) -> list[Received]:
    """List the payments that stand."""
    undone = {entry.reverses_id for entry in entries}
    deposits = {entry.id for entry in entries if entry.kind == Kind.DEPOSIT}
    fees = {entry.id: entry.reference for entry in entries if entry.kind == Kind.FEE and entry.reference}
    found = []
    for entry in entries:
        if TRAITS[entry.kind].is_payment and entry.cents < 0 and entry.id not in undone:
            names = [name for name in entry.debts or () if fees.get(name["entry"]) != entry.reference]
            named = sum(name["cents"] for name in names)
            own_fee = sum(name["cents"] for name in entry.debts or ()) - named
            is_for_deposit = all(name["entry"] in deposits for name in names)
            found.append(Received(entry.id, -entry.cents - own_fee, named if is_for_deposit else 0))
    return found


def payments_toward(
    notices: Sequence[Notice], received: Sequence[Received], elsewhere: Counter[int]
) -> list[tuple[int, int]]:
    """List the money received by entry id, less what was for a deposit or `elsewhere`."""
    found = []
    for entry_id, cents, for_deposit_cents in received:
        # One that reached a deposit among other debts, or is just what a notice asked, was as told.
        is_as_asked = any(each.cents == cents and each.last_entry_id < entry_id for each in notices)
        aside = elsewhere[entry_id] + (0 if is_as_asked else for_deposit_cents)
        found.append((entry_id, max(cents - aside, 0)))
    return found


def since_first_made(
    credits: Sequence[tuple[int, int]], earlier: Mapping[int, tuple[int, int]]
) -> list[tuple[int, int]]:
    """A payment that is posted anew is no new money for a notice that had already allowed for it."""
    found = list(credits)
    for entry_id, cents in credits:
        if entry_id in earlier:
            first_id, reversal_id = earlier[entry_id]
            found += [(first_id, cents), (reversal_id, -cents)]
    return found
