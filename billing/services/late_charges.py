"""Late charges posted to the ledger."""

from collections.abc import Mapping, Sequence
from datetime import date


def reverse_lapsed_late_charges(
    account_ids: Sequence[int], *, today: date, rebilled: Mapping[int, int], actor_id: int | None
) -> None:
    """Called under the locks before a rebill writes; `rebilled` has the new totals by old bill id."""
