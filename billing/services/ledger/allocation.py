"""The replay for bare amounts and dates, as programs written for release 1.2 call it."""

from collections.abc import Callable, Iterable
from datetime import date

from billing.models.kinds import Kind
from billing.services.ledger.debts import Credit, Debt, Owed
from billing.services.ledger.entries import Entry
from billing.services.ledger.replay import Replay

__all__ = ["Allocation", "Owed"]


class Allocation:
    def __init__(self, credits: Iterable[tuple[date, int]], order_on: Callable[[date], str]) -> None:
        paid = [
            _entry(Kind.PAYMENT, -cents, day, None)._replace(order=order_on(day)) for day, cents in credits
        ]
        self._replay = Replay((), [Credit(entry.posted_on, -entry.cents, entry) for entry in paid])

    @property
    def unpaid(self) -> list[int]:
        return [item.unpaid for item in self._replay.items]

    def add(self, charge: Owed) -> None:
        kind = Kind.LATE_CHARGE if charge.is_late_charge else Kind.BILL
        entry = _entry(kind, charge.cents, charge.counts_from, charge.due_on)
        self._replay.add(Debt(entry, entry, charge.cents, charge.cents))

    def advance(self, to: date) -> None:
        self._replay.advance(to)


def _entry(kind: str, cents: int, day: date, due_on: date | None) -> Entry:
    return Entry(0, kind, cents, day, due_on, None, None, None, None)
