"""Rebilling: draft a service's billed periods again from today's data, and reissue those that differ.

Because only a difference is reissued, rebilling twice has one effect.
"""

import hashlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import Min, prefetch_related_objects

from billing.errors import Refused
from billing.logins.models import User
from billing.models import AuditEvent, Bill, Correction, Service, StaleMark, Utility
from billing.money import format_money
from billing.services import audit
from billing.services.bulk import dated_ids
from billing.services.locks import lock_accounts, share_billing_data
from billing.services.pipeline.drafting import Draft, Work, draft_bills
from billing.services.pipeline.holds import Hold, update_exceptions
from billing.services.pipeline.loading import ServiceData, load_services
from billing.services.pipeline.reading import find_periods, has_estimate, revise_estimates
from billing.services.pipeline.writing import Issue, write_statements
from billing.services.settling import settle_rebill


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
    def _old(self) -> Bill:
        assert self.old
        return self.old


@dataclass
class Rebill:
    changes: list[Change] = field(default_factory=list)
    # Services left as they were, because today's data cannot be billed.
    holds: list[tuple[ServiceData, Hold]] = field(default_factory=list)
    statement_ids: list[int] = field(default_factory=list)

    @property
    def difference_cents(self) -> int:
        return sum(change.difference_cents for change in self.changes)

    @property
    def fingerprint(self) -> str:
        """Pass it back as `expect`, to confirm exactly what was previewed."""
        facts = [(c.service_id, c.old and c.old.pk, c.start, c.end, c.new_cents) for c in self.changes]
        return hashlib.sha256(repr(facts).encode()).hexdigest()[:20]


def stale_scope(
    account_ids: Sequence[int] | None = None, correction: Correction | None = None
) -> dict[int, date]:
    """Marked services, each from its earliest mark. A scope is what `rebill` takes."""
    marks = StaleMark.objects.all()
    if account_ids is not None:
        marks = marks.filter(service__account__among=account_ids)
    if correction:
        marks = marks.filter(service__in=marks.filter(correction=correction).values("service"))
    return dict(marks.values_list("service").annotate(Min("since")))


def account_scope(account_id: int, since: date = date.min) -> dict[int, date]:
    """The account's bills that cover `since` or any later day."""
    day_after = date.fromordinal(min(since.toordinal() + 1, date.max.toordinal()))
    return dict.fromkeys(
        Service.objects.filter(account_id=account_id).values_list("pk", flat=True), day_after
    )


def bill_scope(bill: Bill) -> dict[int, date]:
    """The bill and the later ones that it affects, and any earlier stale one that shares its data."""
    marked = stale_scope([bill.service.account_id]).get(bill.service_id, bill.end)
    return {bill.service_id: min(marked, bill.end)}


@transaction.atomic
def rebill(
    scope: Mapping[int, date],
    *,
    today: date,
    reason: str = "",
    actor: User | None = None,
    preview: bool = False,
    expect: str | None = None,
    run_id: int | None = None,
) -> Rebill:
    """Rebills each service's bills that end on or after its date. A preview keeps nothing."""
    if not preview:
        reason = audit.require_reason(reason)
    share_billing_data()
    lock_accounts(Service.objects.filter(pk__among=scope).values_list("account", flat=True))
    actor_id = actor.pk if actor else None
    done = rebill_services(
        scope, reason=reason, today=today, run_id=run_id, actor_id=actor_id, preview=preview
    )
    if preview:
        transaction.set_rollback(True)
    elif expect is not None and done.changes and done.fingerprint != expect:
        raise Refused("The data changed after the preview, so nothing was rebilled. Check the new preview.")
    return done


def rebill_services(
    scope: Mapping[int, date],
    *,
    reason: str,
    today: date,
    run_id: int | None,
    actor_id: int | None,
    preview: bool = False,
) -> Rebill:
    """For callers that hold the locks."""
    utility = Utility.current()
    bills, services = _load(scope)
    if revised := revise_estimates([service for service in services if has_estimate(service)], utility):
        scope = {key: min(day, revised.get(key, day)) for key, day in scope.items()}
        bills, services = _load(scope)
    work = [find_periods(s, bills[s.id][-1].end, utility, grace_days=None) for s in services]
    replacing = {(bill.service_id, bill.start): bill for live in bills.values() for bill in live}
    draft_bills(work, bill_date=today, replacing=replacing)

    done = Rebill()
    for item in work:
        if item.hold:
            item.hold.detail["rebill"] = True
            done.holds.append((item.service, item.hold))
        else:
            done.changes += _changes(item, bills[item.service.id])
    if not preview:
        _issue(done, reason, today, run_id, actor_id)
        update_exceptions(services, done.holds, through=date.max, rebill=True)
        _clear_marks(scope, services, held={service.id for service, _ in done.holds})
    return done


def _load(scope: Mapping[int, date]) -> tuple[dict[int, list[Bill]], list[ServiceData]]:
    bills: dict[int, list[Bill]] = defaultdict(list)
    if not scope:
        return bills, []
    live = list(
        Bill.objects.raw(
            f"{dated_ids(dict(scope))} SELECT b.*, EXISTS(SELECT 1 FROM billing_bill p WHERE"
            " p.service_id = b.service_id AND p.status = 'issued' AND p.start < b.start) AS follows_a_bill"
            ' FROM wanted JOIN billing_bill b ON b.service_id = wanted.id AND b."end" >= since'
            " WHERE b.status = 'issued' ORDER BY b.start"
        )
    )
    prefetch_related_objects(live, "lines")
    for bill in live:
        bills[bill.service_id].append(bill)
    # From the very first bill, start afresh: the first read itself may have changed.
    since = {key: old[0].start if vars(old[0])["follows_a_bill"] else None for key, old in bills.items()}
    return bills, load_services(Service.objects.filter(pk__among=bills), since=since)


def _changes(item: Work, live: list[Bill]) -> list[Change]:
    service, by_period = item.service, {(bill.start, bill.end): bill for bill in live}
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


def _substance_of_bill(bill: Bill) -> Any:
    lines = [(line.code, line.block, line.amount_cents) for line in bill.lines.all()]
    return _substance(lines, bill.snapshot)


def _substance_of_draft(draft: Draft) -> Any:
    return _substance([(line.code, line.block, line.cents) for line in draft.quote.lines], draft.snapshot)


def _substance(lines: list[tuple[str, int, int]], snapshot: Mapping[str, Any]) -> Any:
    """What makes a bill wrong: its amounts, its reads, or a demand that later bills rely on."""
    reads = [(read["meter"], read["opening"], read["closing"], read["use"]) for read in snapshot["reads"]]
    return sorted(line for line in lines if line[2]), reads, snapshot.get("remembered")


def _issue(done: Rebill, reason: str, today: date, run_id: int | None, actor_id: int | None) -> None:
    by_account = defaultdict(list)
    for change in done.changes:
        by_account[change.account_id].append(change)
    if not by_account:
        return
    prefetch_related_objects([change.old for change in done.changes if change.old], "entries")
    issues = [
        Issue(account_id, [c.new for c in changes if c.new], [c.old for c in changes if c.old], reason)
        for account_id, changes in by_account.items()
    ]
    # Before the statements, so that each shows its late charges going too.
    settle_rebill(done.changes, today=today, actor_id=actor_id)
    done.statement_ids = write_statements(issues, bill_date=today, run_id=run_id, actor_id=actor_id)
    AuditEvent.objects.bulk_create(
        AuditEvent(
            action="bills.rebilled",
            description=(
                f"Rebilled {changes[0].start} to {changes[-1].end}: "
                f"{format_money(sum(change.old_cents for change in changes))} became "
                f"{format_money(sum(change.new_cents for change in changes))}."
            ),
            actor_id=actor_id,
            account_id=account_id,
            reason=reason,
        )
        for account_id, changes in by_account.items()
    )


def _clear_marks(scope: Mapping[int, date], services: Sequence[ServiceData], held: set[int]) -> None:
    """A mark stays if it reaches a bill that ended before this rebill began."""
    began = {service.id: service.billed_through or date.min for service in services}
    marks = StaleMark.objects.filter(service__among=scope.keys() - held)
    cleared = [
        pk
        for pk, service_id, since in marks.values_list("pk", "service", "since")
        if since >= scope[service_id] or since > began.get(service_id, date.max)
    ]
    StaleMark.objects.filter(pk__among=cleared).delete()
