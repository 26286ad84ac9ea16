"""Finds the later work that rests on an action, and so has to go with it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

from django.db.models import Count, Exists, OuterRef, Q, QuerySet

from billing.models import (
    Account,
    Action,
    Bill,
    Contract,
    DemandHistory,
    EarlierSchedule,
    ImportedBill,
    IntervalDay,
    LedgerEntry,
    Meter,
    MeterInstallation,
    Read,
    Service,
    ServiceTerms,
    StaleMark,
    Statement,
    TaxRate,
)
from billing.models.changes import Change, table_of
from billing.models.collecting import Autopay
from billing.models.deposits import Deposit
from billing.models.droughts import DroughtSpell
from billing.models.uploads import RegisterRun
from billing.services.common.effects import Effects, Table
from billing.services.issuing.recalling import recall_of
from billing.services.undoing.bills import MOST_PLANNED, bills_ending_on_reads, recall_for

Kind = Action.Kind
Ids = dict[Table, set[int]]

# Whoever changes or deletes a row of these that the action touched, builds on it.
BUILT_ON = (
    *(MeterInstallation, ServiceTerms, EarlierSchedule, Contract, TaxRate, DroughtSpell),
    *(ImportedBill, DemandHistory, IntervalDay, RegisterRun),
)
OF_A_SERVICES_LIFE = {"start", "end", "schedule_id", "account_id"}
COPYING_TERMS = (Kind.MOVE_OUT, Kind.MOVE_IN, Kind.MERGE)


@dataclass
class LaterWork:
    # Newest first. Each is undone whole.
    actions: list[Action] = field(default_factory=list)
    # Those of other runs and of single accounts. Only these bills go, and the rest of their runs stay.
    bill_ids: set[int] = field(default_factory=set)

    def __bool__(self) -> bool:
        return bool(self.actions or self.bill_ids)


def later_work(action: Action) -> LaterWork:
    """Follow it through: the later work has later work of its own."""
    found: dict[int, Action] = {}
    bill_ids: set[int] = set()
    waiting = [action]
    while waiting:
        current = waiting.pop()
        effects = _effects_of(current)
        swept = _bills_swept(current, effects)
        bill_ids.update(swept.values_list("pk", flat=True))
        resting = set(_issuers(swept))
        on_reads = Bill.objects.filter(pk__among=bills_ending_on_reads(current, effects))
        resting.update(_issuers(on_reads, only_runs=True))
        resting.update(() if current.is_about_bills else _changes_resting_on(current, effects))
        resting.update(_rebills_after(current, effects))
        new = Action.objects.standing().filter(pk__among=resting - found.keys()).exclude(pk=action.pk)
        found.update({each.pk: each for each in new})
        waiting += new
    actions = sorted(found.values(), key=lambda each: -each.pk)
    return LaterWork(actions, _not_issued_by(actions, bill_ids))


def actions_that_added(table: Table, ids: Collection[int], actions: QuerySet[Action]) -> set[int]:
    changes = Change.objects.filter(action__in=actions, table=table_of(table), how=Change.How.ADDED)
    return {
        action_id
        for action_id, ranges in (changes.values_list("action", "rows") if ids else ())
        if any(first <= pk <= last for first, last in ranges for pk in ids)
    }


def _bills_swept(action: Action, effects: Effects) -> QuerySet[Bill]:
    """Return the later bills that cannot stand without the action. A copy that an undo made is not later."""
    live = Bill.objects.live().filter(statement__withdrawn=False)
    if not action.run_id:
        planned = [bill.pk for bill in recall_for(action, effects).later]
        return live.filter(pk__among=planned)
    own = Bill.objects.filter(statement__run=action.run_id, service=OuterRef("service"))
    following = live.filter(
        Exists(own.filter(pk__lt=OuterRef("pk"), start__lt=OuterRef("end"))), pk__gt=action.last_bill_id
    ).exclude(statement__run=action.run_id)
    if action.kind == Kind.RUN and following[MOST_PLANNED:].exists():
        return following
    theirs = Statement.objects.filter(run=action.run_id, account__in=following.values("statement__account"))
    recall = recall_of(list(theirs.values_list("pk", flat=True)))
    return live.filter(pk__among=[bill.pk for bill in recall.later])


def _issuers(bills: QuerySet[Bill], *, only_runs: bool = False) -> Iterator[int]:
    """Yield the rebills that issued any of these, and the runs that issued little else."""
    for run_id, count in (
        bills.exclude(statement__run=None).values_list("statement__run").annotate(Count("pk"))
    ):
        if 2 * count > Bill.objects.live().filter(statement__run=run_id).count():
            yield from Action.objects.filter(run=run_id).values_list("pk", flat=True)
    if not only_runs:
        loose = set(bills.filter(statement__run=None).values_list("statement", flat=True))
        yield from actions_that_added(Statement, loose, Action.objects.filter(kind=Kind.REBILL, run=None))


def _rebills_after(action: Action, effects: Effects) -> Iterator[int]:
    """Yield the rebills that mostly answered it. One that other bills follow needs a new rebill instead."""
    if not (marks := effects.added[StaleMark]) or action.is_about_bills:
        return
    rebills = Action.objects.standing().filter(kind=Kind.REBILL, pk__gt=action.pk)
    shares: dict[int, Counter[bool]] = defaultdict(Counter)
    for change in Change.objects.filter(
        action__in=rebills, table=table_of(StaleMark), how=Change.How.DELETED
    ):
        shares[change.action_id].update(pk in marks for pk in change.ids())
    for rebill in rebills.filter(
        pk__among=[key for key, rows in shares.items() if rows[True] >= rows[False]]
    ):
        if not _bills_swept(rebill, _effects_of(rebill)).exists():
            yield rebill.pk


def _effects_of(action: Action) -> Effects:
    """A run's are too many to load, and a single bill has none."""
    return Effects([]) if action.run_id or not action.pk else Effects.of(action)


def _not_issued_by(actions: Collection[Action], bill_ids: set[int]) -> set[int]:
    single = (Effects.of(action).added[Statement] for action in actions if not action.run_id)
    bills = Bill.objects.filter(pk__among=bill_ids).exclude(statement__among=set().union(*single))
    runs = [action.run_id for action in actions if action.run_id]
    return set(bills.exclude(statement__run__in=runs).values_list("pk", flat=True))


def _changes_resting_on(action: Action, effects: Effects) -> set[int]:
    """Return the ids of the later actions that built on its rows, and of the imports that did little else."""
    added = _additions_resting_on(effects)
    copies = _services_given_its_terms(effects)
    data = _data_resting_on(effects)
    changed: Ids = {table: effects.touched(table) for table in BUILT_ON}
    changed[Service] = {
        *effects.added[Service],
        *_ended(effects),
        *effects.referred_to(MeterInstallation, "service_id"),
    }
    changed[Read] = effects.added[Read] if action.kind == Kind.IMPORT else set()
    tables = {
        table_of(table): table
        for each in (added, copies, data, changed)
        for table, ids in each.items()
        if ids
    }
    later = Change.objects.filter(
        action__gt=action.pk, action__run=None, action__undo_asked_at=None, table__in=tables
    )
    found = set()
    shares: dict[int, Counter[bool]] = defaultdict(Counter)
    for change in later.select_related("action").iterator(50):
        table = tables[change.table]
        kind = change.action.kind
        if change.how == Change.How.ADDED:
            resting = added.get(table, set()) | (copies.get(table, set()) if kind in COPYING_TERMS else set())
            is_resting = not resting.isdisjoint(change.ids())
            if kind == Kind.IMPORT and data.get(table):
                shares[change.action_id].update(pk in data[table] for pk in change.ids())
        else:
            is_resting = not changed.get(table, set()).isdisjoint(_ids_that_matter(change, table))
        if is_resting and not change.action.is_about_bills:
            found.add(change.action_id)
    return found | {key for key, rows in shares.items() if rows[True] > rows[False]}


def _ids_that_matter(change: Change, table: Table) -> Iterator[int]:
    if table is Service and change.how == Change.How.CHANGED:
        return (row["pk"] for row in change.rows if not OF_A_SERVICES_LIFE.isdisjoint(row["values"]))
    return change.ids()


def _ended(effects: Effects) -> set[int]:
    return effects.changed_in(Service, "start", "end", "account_id")


def given_terms(effects: Effects) -> set[int]:
    """Return the services whose terms or schedule the action changed."""
    return {
        *effects.referred_to(ServiceTerms, "service_id"),
        *effects.referred_to(EarlierSchedule, "service_id"),
        *effects.changed_in(Service, "schedule_id"),
    }


def _additions_resting_on(effects: Effects) -> Ids:
    services = effects.added[Service]
    meters = effects.referred_to(MeterInstallation, "meter_id")
    termed = given_terms(effects)
    return {
        Service: _ids(Service, Q(account__among=effects.added[Account]) | _at_places_of(_ended(effects))),
        MeterInstallation: _ids(MeterInstallation, Q(meter__among=meters) | Q(service__among=services)),
        ServiceTerms: _ids(ServiceTerms, Q(service__among=termed)),
        EarlierSchedule: _ids(EarlierSchedule, Q(service__among=termed)),
        Contract: _ids(Contract, Q(service__among=services)),
    }


def _services_given_its_terms(effects: Effects) -> Ids:
    return {Service: _ids(Service, _at_places_of(given_terms(effects)))}


def _data_resting_on(effects: Effects) -> Ids:
    of_meters = Q(meter__among=effects.added[Meter])
    of_services = Q(service__among=effects.added[Service])
    of_accounts = Q(account__among=effects.added[Account])
    return {
        **{table: _ids(table, of_meters) for table in (Read, IntervalDay)},
        **{table: _ids(table, of_services) for table in (ImportedBill, DemandHistory)},
        **{table: _ids(table, of_accounts) for table in (LedgerEntry, Deposit, Autopay)},
    }


def _at_places_of(service_ids: Collection[int]) -> Q:
    places = Service.objects.filter(pk__among=service_ids).exclude(premises=None)
    return Q(premises__among=set(places.values_list("premises", flat=True)))


def _ids(table: Any, condition: Q) -> set[int]:
    return set(table.objects.filter(condition).values_list("pk", flat=True))
