"""What a draft does to the utility's own customers."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

EXAMPLES = 5


class Customer(NamedTuple):
    account_id: int
    number: str
    name: str


@dataclass
class Finding:
    """Something that happens to some services, and the first few whom it happens to."""

    words: str
    count: int = 0
    examples: list[Customer] = field(default_factory=list)

    def add(self, customer: Customer) -> None:
        self.count += 1
        if len(self.examples) < EXAMPLES and customer not in self.examples:
            self.examples.append(customer)


class Move(NamedTuple):
    customer: Customer
    start: date
    end: date
    before: int
    after: int

    @property
    def difference(self) -> int:
        return self.after - self.before


@dataclass
class Trial:
    services: int = 0
    tried: int = 0
    # Of those tried: how many the earlier rates cannot bill either, and how many bills change.
    held_already: int = 0
    moved: int = 0
    unbillable: list[Finding] = field(default_factory=list)
    lost_discounts: list[Finding] = field(default_factory=list)
    # Charges gained or lost, and discounts gained.
    changes: list[Finding] = field(default_factory=list)
    largest: list[Move] = field(default_factory=list)
    # By code: how many stop paying a charge, although their class stays.
    payers_lost: Counter[str] = field(default_factory=Counter)

    @property
    def findings(self) -> list[Finding]:
        return [*self.unbillable, *self.lost_discounts, *self.changes]

    @property
    def needs_confirming(self) -> bool:
        return bool(self.unbillable or self.lost_discounts)


class WinterBill(NamedTuple):
    start: date
    end: date
    use: str
    counts: bool
    verdict: str


class WinterBills(NamedTuple):
    customer: Customer
    unit: str
    bills: list[WinterBill]
    # Empty if no bill counts.
    average: str
    is_set_by_staff: bool = False
