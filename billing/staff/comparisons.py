"""A rebill's old and new lines, side by side."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from billing.models import Service
from billing.services.issuing.rebilling import Change, Rebill


class Side(NamedTuple):
    label: str
    quantity: Any
    unit: str
    price: Any
    cents: int


class Pair(NamedTuple):
    label: str
    old: Side | None
    new: Side | None

    @property
    def difference_cents(self) -> int:
        return (self.new.cents if self.new else 0) - (self.old.cents if self.old else 0)


def describe_rebill(preview: Rebill) -> dict[str, Any]:
    """What the templates `rebill_figures` and `rebill_changes` show."""
    service_ids = {change.service_id for change in preview.changes} | {held.id for held, _ in preview.holds}
    services = Service.objects.select_related("account").in_bulk(service_ids)
    return {
        "preview": preview,
        "old_cents": sum(change.old_cents for change in preview.changes),
        "new_cents": sum(change.new_cents for change in preview.changes),
        "comparisons": [(services[change.service_id], change, compare(change)) for change in preview.changes],
        "holds": [(services[held.id], hold) for held, hold in preview.holds],
    }


def compare(change: Change) -> list[Pair]:
    """In the new bill's order. A line that goes away follows the line that it followed before."""
    old = _by_charge((line, line.amount_cents) for line in (change.old.lines.all() if change.old else ()))
    new = _by_charge((line, line.cents) for line in (change.new.quote.lines if change.new else ()))
    order, at = list(new), 0
    for key in old:
        if key not in new:
            order.insert(at, key)
        at = order.index(key) + 1
    return [Pair((new.get(key) or old[key]).label, old.get(key), new.get(key)) for key in order]


def _by_charge(lines: Iterable[tuple[Any, int]]) -> dict[tuple[str, int, int], Side]:
    """A charge appears more than once when the rates changed within the period."""
    seen: Counter[tuple[str, int]] = Counter()
    sides = {}
    for line, cents in lines:
        seen[line.code, line.block] += 1
        key = line.code, line.block, seen[line.code, line.block]
        sides[key] = Side(line.label, line.quantity, line.unit, line.price, cents)
    return sides
