"""What an account owes each fund, entry by entry.

An entry is shared by what was owed when it was recorded, so nothing recorded later changes its shares.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from billing import money


class Share(NamedTuple):
    """Positive if more is owed to the fund. `source` names the other side of the entry."""

    fund_id: int
    source: str
    cents: int


def pro_rata(cents: int, weights: Mapping[int, int]) -> dict[int, int]:
    """Share out whole cents by fund id. Among equal remainders, the lowest id gets the odd cent."""
    return money.pro_rata(cents, dict(sorted(weights.items())))


class Owing:
    def __init__(self, main_fund_id: int) -> None:
        self._main = main_fund_id
        self._cents: dict[int, int] = defaultdict(int)

    def spread(self, cents: int, source: str, named: Mapping[int, int] | None = None) -> list[Share]:
        """Share an entry that has no fund of its own. A credit goes first to the funds of its `named` debts.

        A credit beyond the debt waits in the main fund.
        """
        debts = self._side(1)
        first = []
        for key, wanted in (named or {}).items():
            if (part := min(wanted, debts.get(key, 0), -cents)) > 0:
                first.append((key, -part))
                debts[key] -= part
                cents += part
        if cents > 0:
            credits = self._side(-1)
            used = min(cents, sum(credits.values()))
            parts = list(pro_rata(used, credits).items()) if used else []
            parts += pro_rata(cents - used, debts or {self._main: 1}).items()
        else:
            paid = min(-cents, sum(debts.values()))
            parts = [(key, -part) for key, part in pro_rata(paid, debts).items()] if paid else []
            parts.append((self._main, cents + paid))
        return [Share(key, source, part) for key, part in first + parts if part]

    def post(self, shares: list[Share], transfer_source: str) -> list[Share]:
        """Returns the transfers that then set a credit in one fund against a debt in another."""
        for share in shares:
            self._cents[share.fund_id] += share.cents
        debts = self._side(1)
        credits = self._side(-1)
        if not debts or not credits:
            return []
        moved = min(sum(debts.values()), sum(credits.values()))
        parts = {**pro_rata(moved, credits), **{key: -part for key, part in pro_rata(moved, debts).items()}}
        for key, part in parts.items():
            self._cents[key] += part
        return [Share(key, transfer_source, part) for key, part in parts.items() if part]

    def _side(self, sign: int) -> dict[int, int]:
        return {key: cents * sign for key, cents in self._cents.items() if cents * sign > 0}
