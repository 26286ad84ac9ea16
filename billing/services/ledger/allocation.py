"""Which charges each payment goes to, when it is not simply the oldest."""

import heapq
from collections.abc import Callable, Iterable
from datetime import date
from typing import NamedTuple

from billing.models.utility import PaymentOrder


class Owed(NamedTuple):
    counts_from: date
    due_on: date
    is_late_charge: bool
    cents: int


class Allocation:
    """Applies credits day by day, each to the charges made by then. What is left over waits for the next."""

    def __init__(self, credits: Iterable[tuple[date, int]], order_on: Callable[[date], str]) -> None:
        self.unpaid: list[int] = []
        self._charges: list[Owed] = []
        self._open: list[int] = []
        self._spare = 0
        self._order_on = order_on
        self._order: str = PaymentOrder.OLDEST
        # The day, whether it is a credit, and its cents or the charge's place.
        self._events = [(day, True, cents) for day, cents in credits]
        heapq.heapify(self._events)

    def add(self, charge: Owed) -> None:
        heapq.heappush(self._events, (charge.counts_from, False, len(self._charges)))
        self._charges.append(charge)
        self.unpaid.append(charge.cents)

    def advance(self, to: date) -> None:
        """To the end of that day. It never goes back."""
        while self._events and (day := self._events[0][0]) <= to:
            while self._events and self._events[0][0] == day:
                _, is_credit, value = heapq.heappop(self._events)
                if is_credit:
                    self._spare += value
                    self._order = self._order_on(day)
                else:
                    self._open.append(value)
            if self._spare and self._open:
                self._pay()

    def _pay(self) -> None:
        oldest = sorted(
            self._open, key=lambda at: (self._charges[at].due_on, self._charges[at].is_late_charge, at)
        )
        bills = [at for at in oldest if not self._charges[at].is_late_charge]
        # Late charges come last, so that a payment for a bill never leaves it short and draws another.
        if self._order == PaymentOrder.CURRENT:
            self._in_turn(sorted(bills, key=lambda at: self._charges[at].due_on, reverse=True))
        elif self._order == PaymentOrder.PRO_RATA:
            self._pro_rata(bills)
        self._in_turn(oldest)
        self._open = [at for at in oldest if self.unpaid[at]]

    def _in_turn(self, places: list[int]) -> None:
        for at in places:
            paid = min(self.unpaid[at], self._spare)
            self.unpaid[at] -= paid
            self._spare -= paid

    def _pro_rata(self, places: list[int]) -> None:
        """In whole cents; the odd ones go to the largest remainders."""
        owed = sum(self.unpaid[at] for at in places)
        paying = min(self._spare, owed)
        if not paying:
            return
        shares = {at: divmod(paying * self.unpaid[at], owed) for at in places}
        odd_cents = paying - sum(cents for cents, _ in shares.values())
        for rank, at in enumerate(sorted(places, key=lambda at: -shares[at][1])):
            self.unpaid[at] -= shares[at][0] + (rank < odd_cents)
        self._spare -= paying
