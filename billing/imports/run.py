"""One import from start to end: read it all, then write it all in one transaction."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path

from django.db import transaction

from billing.logins.models import User
from billing.models import Action
from billing.services.common import audit
from billing.services.common.actions import describe, noting, recording
from billing.services.common.conveyor import copying_ahead
from billing.services.common.locks import one_import_at_a_time
from billing.services.common.signals import review_shut_offs
from billing.services.common.statistics import gather_statistics

from . import layouts
from .errors import FileRefused, quoted
from .kinds.autopay import Autopays
from .kinds.base import Importer
from .kinds.demand_history import DemandHistory
from .kinds.deposits import Deposits
from .kinds.intervals import Intervals
from .kinds.past_bills import PastBills
from .kinds.payments import Payments
from .kinds.reads import Reads
from .kinds.services import Services
from .options import Options
from .rejects import write_rejects
from .report import Report
from .source import Source
from .spool import Spool
from .staging import ChangedMeanwhile, Stage, can_stage
from .tables.fixed_width import LaidOut

KINDS: dict[str, type[Importer]] = {
    "services": Services,
    "reads": Reads,
    "intervals": Intervals,
    "payments": Payments,
    "demand_history": DemandHistory,
    "deposits": Deposits,
    "past_bills": PastBills,
    # By command only, as an upload would keep its bank numbers.
    "autopay": Autopays,
}
READING, WRITING = "Reading", "Writing"
ROWS_BETWEEN_REPORTS = 20_000
# Then it holds the real database, so that it is sure to finish.
TRIES_ON_A_COPY = 3

# Called with the stage, how much of it is done, and its size (0 if that is unknown).
Progress = Callable[[str, int, int], None]


@contextmanager
def opened(kind: str, path: Path, options: Options, *, actor: User | None = None) -> Iterator[Importer]:
    with tempfile.TemporaryDirectory(prefix="ratesite-import-") as scratch:
        source = Source(path, scratch=Path(scratch), encoding=options.encoding, member=options.member)
        source.refuse_other_formats()
        yield layouts.open_importer(KINDS[kind], kind, source, options, actor)


def import_file(
    kind: str,
    path: Path,
    options: Options,
    *,
    name: str = "",
    actor: User | None = None,
    rejects: Path | None = None,
    progress: Progress = lambda stage, done, total: None,
    finish: Callable[[Report], None] = lambda report: None,
) -> Report:
    """Raises FileRefused if the file as a whole cannot be read. Bad rows are written to `rejects`.

    `finish` is called inside the transaction, if the rows are about to be saved.
    """
    attempt = 0
    while True:
        attempt += 1
        with opened(kind, path, options, actor=actor) as importer, suppress(ChangedMeanwhile):
            spool = _read(importer, progress)
            write = partial(_write_as_action, importer, name or path.name, spool, rejects, progress)
            conclude = partial(_conclude, kind, importer, finish)
            is_staged = spool.count > importer.few_rows and attempt <= TRIES_ON_A_COPY and can_stage()
            with one_import_at_a_time() if is_staged or importer.changes_billing_data else nullcontext():
                (_save_through_copy if is_staged else _save)(write, conclude)
            if importer.report.saved:
                # The rows are safe by now, so a fault here is only logged.
                transaction.on_commit(gather_statistics, robust=True)
            return importer.report


def _save(write: Callable[[], bool], conclude: Callable[[], None]) -> None:
    with transaction.atomic():
        if write():
            conclude()


def _save_through_copy(write: Callable[[], bool], conclude: Callable[[], None]) -> None:
    with Stage() as stage:
        with stage.working():
            is_kept = write()
        if is_kept:
            with stage.merging():
                conclude()


def _write_as_action(
    importer: Importer, name: str, spool: Spool, rejects: Path | None, progress: Progress
) -> bool:
    """False if the transaction is to be rolled back."""
    report = importer.report
    with recording(Action.Kind.IMPORT, actor=importer.actor) as action:
        _write(importer, spool, rejects, progress)
        counts = f"{report.added:,} added, {report.corrected:,} corrected"
        rights = [*importer.rights, *(["correct_data"] if report.corrected else [])]
        is_news = report.added or report.corrected
        describe(f"Imported {importer.noun} from {name}: {counts}." if is_news else "", rights=rights)
    report.action = action if is_news and report.saved else None
    if not report.saved:
        transaction.set_rollback(True)
    return report.saved


def _write(importer: Importer, spool: Spool, rejects: Path | None, progress: Progress) -> None:
    report = importer.report
    options = importer.options
    importer.prepare(spool.keys())
    done = 0
    with copying_ahead() if importer.copies_ahead else nullcontext():
        for groups in spool.batches(importer.batch_size, importer.first_batch_size):
            importer.write(groups)
            done += sum(map(len, groups.values()))
            progress(WRITING, done, spool.count)
        importer.close()
    report.marked_bills_stale = importer.correction is not None
    report.saved = not options.dry_run and (options.skip_bad_rows or not report.problems)
    if rejects and report.problems:
        write_rejects(importer, rejects)


def _conclude(kind: str, importer: Importer, finish: Callable[[Report], None]) -> None:
    report = importer.report
    if report.action:
        with noting(report.action):
            audit.record("file.imported", report.action.description, actor=importer.actor)
    layouts.remember(kind, importer)
    if report.marked_bills_stale:
        review_shut_offs()
    finish(report)


def _read(importer: Importer, progress: Progress) -> Spool:
    spool = Spool(importer.source.scratch, importer.keys_in_a_run)
    table = importer.table
    report = importer.report
    lines = table.grid.line_count if table else 0
    progress(READING, 0, lines)
    for key, row in importer.rows():
        spool.add(key, row)
        if not spool.count % ROWS_BETWEEN_REPORTS:
            progress(READING, row[0] if lines else spool.count, lines)
    if not spool.count and not report.problems:
        raise FileRefused(f"The file has no {importer.noun}. {' '.join(report.notes)}")
    if table and table.layout.unknown and not importer.format:
        report.remark(f"Columns not used: {', '.join(map(quoted, table.layout.unknown))}.")
    if table and table.sheets_left_out:
        report.remark(f"Sheets not read: {', '.join(map(quoted, table.sheets_left_out))}.")
    if importer.source.left_out:
        report.remark(f"Files in the zip not read: {', '.join(map(quoted, importer.source.left_out))}.")
    if table and isinstance(table.grid, LaidOut) and table.grid.other_lines:
        report.remark("Lines of another kind left out", table.grid.other_lines)
    if not importer.source.is_workbook and importer.source.encoding == "cp1252":
        report.remark("The text was read as Windows-1252.")
    return spool
