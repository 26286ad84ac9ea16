"""Moves accounts' paid-up points forward. It locks no account, since a point stays true whatever follows."""

from collections.abc import Collection, Sequence
from datetime import date, timedelta
from itertools import takewhile

from billing.models.kinds import TRAITS, Book
from billing.models.ledger import PaidUp
from billing.services.ledger.entries import Entry, can_begin_at
from billing.services.ledger.overdue import block_from
from billing.services.ledger.paid_up import Point
from billing.services.ledger.reckoning import Reckoning
from billing.services.ledger.replay import settled_places

# A point stays this far back, so that last month's journal and most corrections come after it.
LAG = timedelta(days=100)
# Each account has its turn on one night in so many.
NIGHTS = 30


def note_paid_up_in_block(first_account_id: int, today: date) -> None:
    note_paid_up(block_from(first_account_id)[today.toordinal() % NIGHTS :: NIGHTS], today)


def note_paid_up(account_ids: Collection[int], today: date) -> None:
    """Note the latest point of each account whose late charges are all as they should be."""
    reckoning = Reckoning(account_ids, today)
    noted = []
    for account_id, entries in reckoning.ledgers.items():
        point = _latest_point(entries, today - LAG)
        if point and account_id not in reckoning.coming and not reckoning.differences(account_id):
            terms = reckoning.late_terms(account_id, day=point.day, next_entry_id=point.next_entry_id)
            noted.append(PaidUp(account_id=account_id, **point._replace(late_terms=terms)._asdict()))
    PaidUp.objects.bulk_create(
        noted, update_conflicts=True, unique_fields=["account"], update_fields=Point._fields
    )


def _latest_point(entries: Sequence[Entry], last_day: date) -> Point | None:
    # What was written off counts toward a reconnection for good, so it is never left out.
    most = len(list(takewhile(lambda entry: TRAITS[entry.kind].book is not Book.BAD_DEBTS, entries)))
    for at, day in settled_places(entries):
        if day <= last_day and at <= most and at < len(entries):
            point = Point(entries[at].id, day, "")
            if can_begin_at(point, entries[at:]) and _is_all_asked(entries[:at], point):
                return point
    return None


def _is_all_asked(entries: Sequence[Entry], point: Point) -> bool:
    """Tell whether each fee and the like is on a statement before the point, since that dates it."""
    charges = (each for each in entries if each.awaits_statement)
    return all(each.asked and each.asked.last_entry_id < point.next_entry_id for each in charges)
