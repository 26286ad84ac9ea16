"""Which bills an undo takes back, and putting right the later ones that stood on what it restored."""

from collections.abc import Collection, Mapping
from datetime import date

from django.db.models import Min, Q

from billing.logins.models import User
from billing.models import (
    Action,
    Bill,
    Contract,
    Correction,
    DemandHistory,
    EarlierSchedule,
    ImportedBill,
    IntervalDay,
    Meter,
    MeterInstallation,
    PressureZone,
    Read,
    Service,
    ServiceTerms,
    Statement,
    TaxRate,
)
from billing.models.droughts import DroughtSpell
from billing.services.common.effects import Effects
from billing.services.common.staleness import ALWAYS, mark_stale
from billing.services.issuing.billing import bill_accounts
from billing.services.issuing.rebilling import rebill
from billing.services.issuing.recalling import Recall, add_later, recall_of, recall_of_bill
from billing.services.issuing.runs import REBILL_CHUNK_SIZE, standing_runs, start_rebill_run
from billing.services.issuing.sifting import sift_accounts

Kind = Action.Kind

# Beyond this many, later bills are counted by the database alone, and a run puts them right.
MOST_PLANNED = 2000
OF_A_SERVICE = (ServiceTerms, EarlierSchedule, MeterInstallation, Contract, DemandHistory)
PRICED_FROM = (
    "start",
    "end",
    "schedule_id",
    "pressure_zone_id",
    "tax_jurisdiction_id",
    "billed_elsewhere_through",
)


def recall_for(action: Action, effects: Effects) -> Recall:
    """Plan the bills to take back, for any action but a run."""
    if action.bill:
        return recall_of_bill(action.bill)
    if action.is_about_bills:
        return recall_of(effects.added[Statement])
    # Another service's later bills stay, and the action's own with them: a run would have issued those.
    ended = effects.changed_in(Service, "end")
    recall = recall_of(effects.added[Statement], whatever_follows=ended, canceled=effects.added[Service])
    if 0 < len(bill_ids := bills_ending_on_reads(action, effects)) <= MOST_PLANNED:
        add_later(recall, Bill.objects.filter(pk__among=bill_ids))
    return recall


def bills_ending_on_reads(action: Action, effects: Effects) -> list[int]:
    """Return the later bills that an import's new reads made possible. Corrected reads need only a rebill."""
    later = Bill.objects.live().filter(pk__gt=action.last_bill_id, replaces=None, final=False)
    if action.kind != Kind.IMPORT or not effects.added[Read] or not later.exists():
        return []
    corrected = set(Read.objects.filter(pk__among=effects.changed[Read]).values_list("meter", "date"))
    reads = effects.added_rows(Read).filter(superseded=False)
    place = ("meter__installations__service__account", "meter__installations__service__address")
    # Matched here, since SQLite would go through all the reads for each bill.
    read_there = {
        (day, *where)
        for meter_id, day, *where in reads.values_list("meter", "date", *place)
        if (meter_id, day) not in corrected
    }
    ends = later.values_list("pk", "end", "service__account", "service__address")
    return [pk for pk, *ending in ends if tuple(ending) in read_there]


def services_priced_from(effects: Effects) -> set[int]:
    """Return the services whose bills draw on what the action changed. Ask before that is restored."""
    meter_ids = {
        *effects.referred_to(Read, "meter_id"),
        *effects.referred_to(IntervalDay, "meter_id"),
        *effects.changed_in(Meter, "unit", "dials", "multiplier"),
    }
    # A sewer's average draws on the water's history.
    with_history = Service.objects.filter(pk__among=effects.referred_to(ImportedBill, "service_id"))
    reached = (
        Q(pk__in=MeterInstallation.objects.filter(meter__among=meter_ids).values("service"))
        | Q(account__among=set(with_history.values_list("account", flat=True)))
        | Q(pressure_zone__among=effects.changed_in(PressureZone, "elevation_designator"))
        | Q(tax_jurisdiction__among=effects.referred_to(TaxRate, "jurisdiction_id"))
        | Q(pk__in=Service.objects.ever_on(effects.referred_to(DroughtSpell, "schedule_id")).values("pk"))
    )
    return {
        *Service.objects.filter(reached).values_list("pk", flat=True),
        *effects.changed_in(Service, *PRICED_FROM),
        *(pk for table in OF_A_SERVICE for pk in effects.referred_to(table, "service_id")),
    } - effects.added[Service]


def billed_since(action: Action, service_ids: Collection[int], recall: Recall) -> dict[int, date]:
    """Return a rebill's scope: the bills issued after the action that the recall leaves standing."""
    later = Bill.objects.live().filter(service__among=service_ids, pk__gt=action.last_bill_id)
    standing = later.exclude(pk__among=[bill.pk for bill in recall.reversing])
    return dict(standing.values_list("service").annotate(Min("end")))


def rebill_later(action: Action, scope: Mapping[int, date], *, today: date, actor: User | None) -> None:
    """What cannot be rebilled stays marked stale. Many services are left to a run."""
    correction = _mark_stale(action, scope, Correction.Cause.TERMS, actor)
    if len(scope) > REBILL_CHUNK_SIZE:
        start_rebill_run(reason=action.undo_reason, today=today, correction=correction, actor=actor)
    elif scope:
        rebill(scope, reason=action.undo_reason, today=today, actor=actor)


def check_earlier(action: Action, service_ids: Collection[int], *, today: date, actor: User | None) -> None:
    """For an action whose stale marks are gone: it may have put right what another correction made wrong."""
    since = dict.fromkeys(service_ids, ALWAYS)
    correction = _mark_stale(action, since, Correction.Cause.TERMS, actor)
    if correction and len(service_ids) <= REBILL_CHUNK_SIZE:
        sift_accounts(set(correction.marks.values_list("service__account", flat=True)), today)


def catch_up(action: Action, service_ids: Collection[int], *, today: date, actor: User | None) -> None:
    """Bill the periods that the runs since a move or an exchange would have billed without it."""
    runs = standing_runs().filter(action__gt=action.pk).order_by("through")
    for account_id in sorted(
        set(Service.objects.filter(pk__among=service_ids).values_list("account", flat=True))
    ):
        cycles = Service.objects.filter(account=account_id).exclude(cycle=None).values("cycle")
        if run := runs.filter(Q(cycle=None) | Q(cycle__in=cycles)).last():
            actor_id = actor.pk if actor else None
            bill_accounts(
                [account_id], through=run.through, today=today, estimate=run.estimate, actor_id=actor_id
            )


def tidy_after_bill(action: Action, recall: Recall, actor: User | None) -> None:
    """For a single bill: its estimate goes with it, and a bill that it replaced is stale again."""
    for bill in recall.reversing:
        for read in bill.snapshot["reads"] if not bill.shares_meter and not recall.restoring_ids else ():
            estimate = Read.objects.filter(
                meter__number=read["meter"], date=read["end"], kind=Read.Kind.ESTIMATED
            )
            estimate.filter(superseded=False).update(superseded=True)
    restored = Bill.objects.filter(pk__among=recall.restoring_ids)
    since = dict(restored.values_list("service").annotate(Min("end")))
    _mark_stale(action, since, Correction.Cause.READ, actor)


def _mark_stale(
    action: Action, since: Mapping[int, date], cause: Correction.Cause, actor: User | None
) -> Correction | None:
    return mark_stale(since, cause=cause, description=f"Undone: {action.description}", actor=actor)
