"""How the bills that today's data gives differ from those that were issued."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from billing.models import Bill
from billing.models.snapshots import Snapshot
from billing.services.pipeline.drafting import Draft, Work


@dataclass
class Change:
    """No old bill when a late read splits a period; no new one when a period no longer exists."""

    account_id: int
    service_id: int
    old: Bill | None
    new: Draft | None

    @property
    def start(self) -> date:
        return self.new.period.start if self.new else self._old.start

    @property
    def end(self) -> date:
        return self.new.period.end if self.new else self._old.end

    @property
    def old_cents(self) -> int:
        return self.old.total_cents if self.old else 0

    @property
    def new_cents(self) -> int:
        return self.new.quote.cents if self.new else 0

    @property
    def difference_cents(self) -> int:
        return self.new_cents - self.old_cents

    @property
    def is_measured_differently(self) -> bool:
        """Whether its days, reads or averages changed, and not only its rates or terms."""
        if not self.old or not self.new or (self.old.start, self.old.end) != self.new.period[:2]:
            return True
        old, new = self.old.snapshot, self.new.snapshot
        return (old["reads"], old.get("evidence")) != (new["reads"], new.get("evidence"))

    @property
    def _old(self) -> Bill:
        assert self.old
        return self.old


def find_changes(item: Work, live: Sequence[Bill]) -> list[Change]:
    """Oldest first. Each new bill replaces the first old one that it overlaps, if that is still free."""
    service = item.service
    by_period = {(bill.start, bill.end): bill for bill in live}
    differing = []
    for draft in item.drafts:
        old = by_period.get(draft.period[:2])
        if old and _substance_of_bill(old) == _substance_of_draft(draft):
            del by_period[old.start, old.end]
        else:
            differing.append(draft)
    changes = []
    for draft in differing:
        start, end = draft.period[:2]
        overlapping = [key for key in by_period if key[0] < end and start < key[1]]
        draft.replaces = by_period.pop(overlapping[0]) if overlapping else None
        changes.append(Change(service.account_id, service.id, draft.replaces, draft))
    changes += [Change(service.account_id, service.id, old, None) for old in by_period.values()]
    return sorted(changes, key=lambda change: change.start)


def linked_changes(changes: Sequence[Change]) -> Iterator[list[Change]]:
    """One service's changes in groups that stand or fall together, since water or days move between them."""
    group: list[Change] = []
    for change in changes:
        if group and not _passes_on(group, change):
            yield group
            group = []
        group.append(change)
    if group:
        yield group


def _passes_on(group: Sequence[Change], following: Change) -> bool:
    old = [change.old for change in group if change.old]
    new = [change.new for change in group if change.new]
    if not new:
        return following.start < old[-1].end
    if not old:
        return bool(following.old and following.old.start < new[-1].period.end)
    last_old = max(old, key=lambda bill: bill.end)
    return _closings(last_old.snapshot) != _closings(new[-1].snapshot)


def _closings(snapshot: Snapshot) -> list[tuple[str, str]]:
    return [(read["end"], read["closing"]) for read in snapshot["reads"]]


def _substance_of_bill(bill: Bill) -> Any:
    lines = [(line.code, line.block, line.amount_cents) for line in bill.lines.all()]
    return _substance(lines, bill.snapshot)


def _substance_of_draft(draft: Draft) -> Any:
    return _substance([(line.code, line.block, line.cents) for line in draft.quote.lines], draft.snapshot)


def _substance(lines: list[tuple[str, int, int]], snapshot: Snapshot) -> Any:
    """What makes a bill wrong: its amounts, its reads, or a demand that later bills rely on."""
    reads = [(read["meter"], read["opening"], read["closing"], read["use"]) for read in snapshot["reads"]]
    return sorted(line for line in lines if line[2]), reads, snapshot.get("remembered")
