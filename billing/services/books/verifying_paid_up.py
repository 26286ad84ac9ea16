"""Checks each paid-up point against its account's whole ledger."""

from collections.abc import Collection, Iterator
from datetime import date

from django.utils import timezone

from billing.models.ledger import PaidUp
from billing.services.ledger.paid_up import points_before
from billing.services.ledger.reckoning import Reckoning


def paid_up_faults(account_ids: Collection[int]) -> Iterator[str]:
    if not (points := points_before(account_ids, date.max)):
        return
    today = timezone.localdate()
    whole = Reckoning(points.keys(), today, whole=True)
    recent = Reckoning(points.keys(), today)
    for account_id, point in points.items():
        name = str(PaidUp(account_id=account_id, day=point.day))
        earlier = [entry for entry in whole.ledgers[account_id] if entry.id < point.next_entry_id]
        if sum(entry.cents for entry in earlier) or any(entry.last_day > point.day for entry in earlier):
            yield f"{name}: its ledger was not paid up then."
        elif _late_charges(whole, account_id) != _late_charges(recent, account_id):
            yield f"{name}: its late charges before then are not as its ledger calls for."


def _late_charges(reckoning: Reckoning, account_id: int) -> list[tuple[int, str, int | None]]:
    return [
        (each.amount_cents, each.reference, each.reverses_id) for each in reckoning.differences(account_id)
    ]
