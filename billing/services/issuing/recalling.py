"""Takes bills back: reverses those that some statements issued, and puts back those that they reversed."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date

from django.db.models import F, QuerySet

from billing.models import Bill, Statement
from billing.services.issuing.unsending import statements_had, unsend_statements
from billing.services.money.settling import settle_rebill
from billing.services.pipeline.changes import Change
from billing.services.pipeline.drafting import Draft
from billing.services.pipeline.issues import Issue
from billing.services.pipeline.restoring import drafts_restoring
from billing.services.pipeline.writing import write_statements

FIELDS = ("statement", "service", "start", "end", "status", "total_cents", "reverses", "replaces")


@dataclass
class Recall:
    reversing: list[Bill] = field(default_factory=list)
    restoring_ids: list[int] = field(default_factory=list)
    # Those of `reversing` that later work issued. They follow on from the others, so they go too.
    later: list[Bill] = field(default_factory=list)
    # Those that issued or reversed the bills, and any that have no bill.
    statement_ids: set[int] = field(default_factory=set)


def recall_of(
    statement_ids: Collection[int],
    *,
    whatever_follows: Collection[int] | None = None,
    canceled: Collection[int] = (),
) -> Recall:
    """Plan taking these statements back, and every bill of the `canceled` services.

    Later bills go too. With `whatever_follows`, any other service that has one is left as it is.
    """
    recall = _plan(
        Bill.objects.filter(statement__among=statement_ids).exclude(service__among=canceled), whatever_follows
    )
    for bill in _light(Bill.objects.live().filter(service__among=canceled)):
        recall.reversing.append(bill)
        recall.later.append(bill)
    recall.statement_ids.update(statement_ids, (bill.statement_id for bill in recall.later))
    return recall


def recall_of_bill(bill: Bill) -> Recall:
    """Plan taking back one bill, with what its statement did to that service."""
    own = Bill.objects.filter(statement=bill.statement_id, service=bill.service_id)
    if not bill.statement.withdrawn:
        return _plan(own, None)
    # A withdrawn statement only put the bill back, so the bill stands for the first one.
    recall = _plan(own.filter(pk=bill.pk), None)
    same = Bill.objects.filter(service=bill.service_id, start=bill.start, end=bill.end, reverses=None)
    shown = same.filter(statement__withdrawn=False).order_by("-pk").values_list("statement", flat=True)
    recall.statement_ids.update(shown[:1] if recall.reversing else ())
    return recall


def add_later(recall: Recall, bills: QuerySet[Bill]) -> None:
    """Take these back too, except where other bills follow them."""
    plan = _plan(bills.exclude(pk__among=[bill.pk for bill in recall.reversing]), ())
    recall.reversing += plan.reversing
    recall.later += plan.reversing
    recall.statement_ids |= plan.statement_ids


def take_back_bills(
    recall: Recall, *, reason: str, today: date, run_id: int | None, actor_id: int | None
) -> list[int]:
    """Write the statements, and return the accounts that get one. Hold their locks, within a `posting`."""
    drafts = drafts_restoring(recall.restoring_ids)
    changes = _changes(recall.reversing, drafts)
    issues: dict[int, Issue] = {}
    for change in changes:
        issue = issues.setdefault(change.account_id, Issue(change.account_id, [], [], reason))
        issue.reversing = [*issue.reversing, change.old] if change.old else issue.reversing
        issue.drafts += [change.new] if change.new else []
    unseen = _unseen(recall, changes)
    for account_id in unseen.keys() & issues.keys():
        issues[account_id].is_unseen = True
    withdrawn = [pk for ids in unseen.values() for pk in ids]
    Statement.objects.filter(pk__among=withdrawn).update(withdrawn=True)
    unsend_statements({bill.statement_id for bill in recall.reversing} | set(withdrawn))
    if changes:
        settle_rebill(changes, today=today, actor_id=actor_id)
    write_statements(list(issues.values()), bill_date=today, run_id=run_id, actor_id=actor_id)
    return [account_id for account_id, issue in issues.items() if not issue.is_unseen]


def account_of(bill: Bill) -> int:
    return int(vars(bill)["account_id"])


def _plan(bills: QuerySet[Bill], whatever_follows: Collection[int] | None) -> Recall:
    own = _by_service(_light(bills))
    recall = Recall()
    if not own:
        return recall
    first_id = min(bill.pk for each in own.values() for bill in each)
    own_ids = {bill.pk for each in own.values() for bill in each}
    newer = Bill.objects.filter(service__among=own, pk__gt=first_id).exclude(pk__among=own_ids)
    others = _by_service(_light(newer.exclude(status=Bill.Status.REVERSAL)))
    for service_id, each in own.items():
        issued = [bill for bill in each if not bill.reverses_id]
        live = [bill for bill in issued if bill.status == Bill.Status.ISSUED]
        if issued and not live and not _are_replaced(issued, others[service_id]):
            continue  # They were taken back already.
        later = _following(each, others[service_id])
        if later and whatever_follows is not None and service_id not in whatever_follows:
            continue
        recall.reversing += [*live, *later]
        recall.later += later
        recall.restoring_ids += [
            bill.reverses_id for bill in each if bill.reverses_id and bill.reverses_id not in own_ids
        ]
    recall.statement_ids = {bill.statement_id for bill in recall.reversing}
    return recall


def _light(bills: QuerySet[Bill]) -> QuerySet[Bill]:
    return bills.only(*FIELDS).annotate(account_id=F("statement__account")).order_by("start", "pk")


def _by_service(bills: Iterable[Bill]) -> dict[int, list[Bill]]:
    by_service = defaultdict(list)
    for bill in bills:
        by_service[bill.service_id].append(bill)
    return by_service


def _are_replaced(issued: Sequence[Bill], others: Sequence[Bill]) -> bool:
    return not {bill.pk for bill in issued}.isdisjoint(bill.replaces_id for bill in others)


def _following(own: Sequence[Bill], others: Sequence[Bill]) -> list[Bill]:
    """Return the service's later live bills that replace these, or that open where only these close."""
    if not others:
        return []
    first_id = min(bill.pk for bill in own)
    end = max(bill.end for bill in own)
    later = [
        bill
        for bill in others
        if bill.status == Bill.Status.ISSUED and bill.pk > first_id and bill.end > own[0].start
    ]
    last = [bill for bill in own if bill.end == end]
    if later and len(last) == 2 and _closings(last[0]) == _closings(last[1]):
        return [bill for bill in later if bill.start < end]
    return later


def _closings(bill: Bill) -> list[tuple[str, str]]:
    return [(read["meter"], read["closing"]) for read in bill.snapshot["reads"]]


def _changes(reversing: Sequence[Bill], drafts: Sequence[Draft]) -> list[Change]:
    """Each bill that is put back replaces the first that it overlaps, and so takes over its debt's age."""
    left = _by_service(reversing)
    changes = []
    for draft in drafts:
        start, end = draft.period[:2]
        own = left[draft.service.id]
        draft.replaces = next((bill for bill in own if bill.start < end and start < bill.end), None)
        if draft.replaces:
            own.remove(draft.replaces)
        changes.append(Change(draft.service.account_id, draft.service.id, draft.replaces, draft))
    changes += [
        Change(account_of(bill), bill.service_id, bill, None) for own in left.values() for bill in own
    ]
    return sorted(changes, key=lambda change: (change.account_id, change.start))


def _unseen(recall: Recall, changes: Sequence[Change]) -> dict[int, list[int]]:
    """By account: its last statements, where this takes them back whole and the customer has had none."""
    difference: dict[int, int] = defaultdict(int)
    for change in changes:
        difference[change.account_id] += change.difference_cents
    tails = _tails(recall.statement_ids)
    others = {pk for tail in tails.values() for pk, _ in tail} - recall.statement_ids
    # One that only reversed some of these goes with them.
    reversing = Statement.objects.filter(
        pk__among=others, bills__reverses__statement__among=recall.statement_ids
    )
    spent = reversing.exclude(bills__status=Bill.Status.ISSUED).values_list("pk", flat=True) if others else ()
    going = {*recall.statement_ids, *spent}
    whole = {
        account_id: [pk for pk, _ in tail]
        for account_id, tail in tails.items()
        if all(pk in going for pk, _ in tail)
        and sum(cents for _, cents in tail) + difference[account_id] == 0
    }
    statements = Statement.objects.filter(pk__among=[pk for ids in whole.values() for pk in ids])
    had = set(statements_had(statements).values_list("pk", flat=True))
    return {account_id: ids for account_id, ids in whole.items() if had.isdisjoint(ids)}


def _tails(statement_ids: Collection[int]) -> dict[int, list[tuple[int, int]]]:
    """By account: its statements' ids and charges, from the first of these on."""
    if not statement_ids:
        return {}
    accounts = Statement.objects.filter(pk__among=statement_ids).values_list("account", flat=True)
    statements = Statement.objects.in_force().filter(account__among=set(accounts), pk__gte=min(statement_ids))
    tails: dict[int, list[tuple[int, int]]] = {}
    for account_id, pk, cents in statements.order_by("pk").values_list("account", "pk", "charges_cents"):
        if account_id in tails or pk in statement_ids:
            tails.setdefault(account_id, []).append((pk, cents))
    return tails
