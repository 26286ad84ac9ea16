"""Starting, following and resuming runs."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta

from django.conf import settings
from django.db import IntegrityError, connection, transaction
from django.db.models import Count, Q, QuerySet, Sum
from django.utils import timezone

from billing.errors import Refused
from billing.logins.models import User
from billing.metering.dates import spoken
from billing.models import Action, BillingCycle, Correction, Run, RunChunk
from billing.services.common import audit
from billing.services.common.actions import new_action, noting
from billing.services.common.bulk import batches, streamed
from billing.services.common.queue import enqueue, workers_are_running
from billing.services.common.recovering import is_recovering
from billing.services.issuing.chunks import PASSING_FAULTS, accounts_of, finish_if_done, work_on_chunk
from billing.services.pipeline.previews import forget_old_lists

# A rebill loads every bill that it checks, with its lines.
REBILL_CHUNK_SIZE = 200
POLL_SECONDS = 0.25
RECONNECT_SECONDS = 120


@dataclass(frozen=True)
class Progress:
    accounts: int
    accounts_done: int
    bills: int
    total_cents: int
    held: int
    chunks_left: int
    chunks_failed: int

    @property
    def status(self) -> str:
        if not self.chunks_left:
            return "finished"
        return "failed" if self.chunks_failed == self.chunks_left else "running"


def start_run(
    *,
    through: date,
    today: date,
    cycle: BillingCycle | None = None,
    preview: bool = False,
    estimate: bool = False,
    actor: User | None = None,
    queue: bool = True,
) -> Run:
    """With `queue=False` the caller follows with `wait_for`, which queues the run or does it itself."""
    if estimate and through > today:
        raise Refused(f"Reads cannot be estimated for the future: {through} is after today.")
    if preview:
        forget_old_lists()
    elif is_undoing():
        raise Refused("An undo is still going. Issue these bills once it has finished.")
    mode = Run.Mode.PREVIEW if preview else Run.Mode.ISSUE
    run = Run(mode=mode, through=through, bill_date=today, cycle=cycle, estimate=estimate, started_by=actor)
    return _start(run, queue)


def start_rebill_run(
    *,
    reason: str,
    today: date,
    correction: Correction | None = None,
    actor: User | None = None,
    queue: bool = True,
    as_previewed: Run | None = None,
) -> Run:
    """Rebills all that one correction touched, or everything stale, in the background."""
    run = Run(mode=Run.Mode.REBILL, through=today, bill_date=today, correction=correction, started_by=actor)
    run.reason = audit.require_reason(reason)
    run.as_previewed = as_previewed
    return _start(run, queue)


def start_rebill_check(*, today: date, correction: Correction | None, actor: User | None) -> Run:
    """Work out in the background what such a rebill would change."""
    forget_old_lists()
    run = Run(mode=Run.Mode.CHECK, through=today, bill_date=today, correction=correction, started_by=actor)
    return _start(run, queue=True)


@transaction.atomic
def start_undo_run(action: Action, *, today: date, queue: bool) -> Run:
    """Undo a run, chunk by chunk. One that is still going stops where it is."""
    first = action.run
    assert first
    first.chunks.filter(done_at=None).update(done_at=timezone.now(), error="")
    finish_if_done(first.pk)
    run = Run.objects.create(
        mode=Run.Mode.UNDO,
        through=first.through,
        bill_date=today,
        cycle=first.cycle,
        reason=action.undo_reason,
        started_by=action.undone_by,
    )
    spans = first.chunks.order_by("pk").values("first_account_id", "last_account_id", "accounts")
    RunChunk.objects.bulk_create(RunChunk(run=run, **span) for span in spans)
    action.undo_run = run
    action.save(update_fields=["undo_run"])
    if queue:
        resume_run(run)
    return run


def start_due_cycles(today: date) -> list[Run]:
    """Starts each cycle's latest billing date if no run has it yet, so a missed day is made up."""
    started = []
    # After a restore, a statement would ask again for what has been paid.
    is_paused = is_undoing() or is_recovering()
    for cycle in () if is_paused else BillingCycle.objects.filter(automatic=True):
        wait = timedelta(days=cycle.bill_after_days)
        due = cycle.last_read_by(today - wait) + wait
        # Until staff have issued a first run, a new utility's data may be only half loaded.
        if cycle.runs.filter(scheduled_for=due).exists() or not standing_runs().exists():
            continue
        run = Run(through=due, bill_date=today, cycle=cycle, estimate=cycle.estimate, scheduled_for=due)
        try:
            started.append(_start(run, queue=True))
        except IntegrityError:
            continue  # Another scheduler started it at the same moment.
    return started


def is_undoing() -> bool:
    return Action.objects.being_undone().exists()


def standing_runs() -> QuerySet[Run]:
    """Return the runs that issued bills, and were not undone."""
    return Run.objects.filter(mode=Run.Mode.ISSUE, action__undo_asked_at=None)


def progress_of(run: Run) -> Progress:
    left = Q(done_at=None)
    figures = run.chunks.aggregate(
        all_accounts=Sum("accounts"),
        accounts_done=Sum("accounts", filter=~left),
        all_bills=Sum("bills"),
        cents=Sum("total_cents"),
        all_held=Sum("held"),
        chunks_left=Count("pk", filter=left),
        chunks_failed=Count("pk", filter=left & ~Q(error="")),
    )
    return Progress(*(int(value or 0) for value in figures.values()))


@transaction.atomic
def resume_run(run: Run, *, actor: User | None = None) -> None:
    """Queues what is left. Harmless on a run that is still going."""
    if actor:
        audit.record("run.resumed", f"Resumed {run}.", actor=actor)
        run.chunks.filter(done_at=None).exclude(error="").update(error="")
    finish_if_done(run.pk)
    Run.objects.filter(pk=run.pk).update(queued_at=timezone.now())
    for chunk_id in _waiting(run):
        enqueue("billing.work_on_chunk", chunk_id=chunk_id)


def resume_stalled_runs() -> int:
    """Queues unfinished runs again when no worker has finished a chunk lately, as after lost messages."""
    lately = timezone.now() - timedelta(seconds=settings.BILLING_STALL_SECONDS)
    stalled = list(Run.objects.filter(finished_at=None, queued_at__lt=lately))
    if not stalled or RunChunk.objects.filter(run__finished_at=None, done_at__gte=lately).exists():
        return 0
    for run in stalled:
        resume_run(run)
    return len(stalled)


def wait_for(run: Run, report: Callable[[Progress], None] = lambda progress: None) -> Progress:
    """Sees a run to its end: on the workers while there are any, else in this process."""
    here = settings.REDIS_URL == "" or not workers_are_running()
    if not here:
        resume_run(run)
    failing_since = None
    while True:
        try:
            progress = progress_of(run)
            report(progress)
            if progress.status != "running":
                finish_if_done(run.pk)
                return progress
            if not (here and any(work_on_chunk(chunk_id) for chunk_id in _waiting(run))):
                time.sleep(POLL_SECONDS)
                here = here or bool(resume_stalled_runs() and not workers_are_running())
            failing_since = None
        except PASSING_FAULTS:
            failing_since = failing_since or time.monotonic()
            if time.monotonic() - failing_since > RECONNECT_SECONDS or connection.in_atomic_block:
                raise
            connection.close()
            time.sleep(1)


@transaction.atomic
def _start(run: Run, queue: bool) -> Run:
    run.save()
    size = settings.BILLING_CHUNK_SIZE
    size = min(size, REBILL_CHUNK_SIZE) if run.mode in (Run.Mode.REBILL, Run.Mode.CHECK) else size
    account_ids = streamed(accounts_of(run).values_list("pk", flat=True), 50_000)
    RunChunk.objects.bulk_create(
        RunChunk(run=run, first_account_id=ids[0], last_account_id=ids[-1], accounts=len(ids))
        for ids in batches(account_ids, size)
    )
    with noting(_action_for(run)):
        audit.record("run.started", f"Started {run}.", actor=run.started_by, reason=run.reason)
    if queue:
        resume_run(run)
    return run


def _action_for(run: Run) -> Action | None:
    if run.mode in (Run.Mode.PREVIEW, Run.Mode.CHECK):
        return None
    if run.mode == Run.Mode.REBILL:
        return new_action(
            Action.Kind.REBILL, f"Run {run.pk} rebilled: {run.reason}", actor=run.started_by, run=run
        )
    whose = f"the {run.cycle} cycle" if run.cycle else "all accounts"
    description = f"Run {run.pk} billed {whose} through {spoken(run.through)}."
    return new_action(Action.Kind.RUN, description, actor=run.started_by, run=run)


def _waiting(run: Run) -> list[int]:
    return list(run.chunks.filter(done_at=None).order_by("pk").values_list("pk", flat=True))
