"""What a preview run found: totals by class beside the services' last bills, the outliers, and every bill."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, NamedTuple

from django.utils import timezone

from billing.models import PreviewedBill, Run, Service
from billing.services.common.bulk import insert_named
from billing.services.pipeline.changes import Change
from billing.services.pipeline.drafting import Work
from billing.services.pipeline.loading import NO_TOTAL, load_history
from billing.services.pipeline.screening import usual_cents
from tariffs.catalog import class_names
from tariffs.models import Schedule

LISTED = 25
# An outlier is at least twice or at most half the usual bill, and differs from it by this much.
OUTLIER_CENTS = 5000
# A city's list has a million rows, and the data moves on.
LIST_KEPT = timedelta(days=7)


class _Listed(NamedTuple):
    run_id: int
    service_id: int
    start: date
    end: date
    total_cents: int
    usual_cents: int | None
    first: bool
    estimated: bool
    replaced_cents: int | None


@dataclass
class ClassTotal:
    schedule: str
    customer_class: str
    bills: int = 0
    total_cents: int = 0
    last_bills: int = 0
    last_cents: int = 0


@dataclass
class Preview:
    classes: list[ClassTotal]
    # Each has `service`, `end`, `total_cents` and `usual_cents`; the largest differences come first.
    outliers: list[dict[str, Any]]
    # A sample of what would be held; each has `service`, `kind` and `message`.
    holds: list[dict[str, Any]]


def summarise(work: Sequence[Work]) -> dict[str, Any]:
    """One chunk's share of a preview, as JSON."""
    priced = [item for item in work if item.drafts]
    load_history([item.service for item in priced])
    classes: dict[tuple[int, str], list[int]] = {}
    outliers = []
    for item in priced:
        history = item.service.history or []
        totals = classes.setdefault((item.drafts[0].schedule_id, item.drafts[0].customer_class), [0, 0, 0, 0])
        last = [bill for bill in history[-1:] if bill.total_cents != NO_TOTAL]
        amounts = [draft.quote.cents for draft in item.drafts]
        for at, value in enumerate((len(amounts), sum(amounts), len(last), sum(b.total_cents for b in last))):
            totals[at] += value
        usual = usual_cents(history)
        for draft, cents in zip(item.drafts, amounts, strict=True):
            if (
                usual is not None
                and abs(cents - usual) >= OUTLIER_CENTS
                and not usual / 2 < cents < usual * 2
            ):
                end = draft.period.end.isoformat()
                outliers.append(
                    {"service": item.service.id, "end": end, "total_cents": cents, "usual_cents": usual}
                )
    holds = [
        {"service": i.service.id, "kind": i.hold.kind, "message": i.hold.message} for i in work if i.hold
    ]
    return {
        "classes": [[*key, *totals] for key, totals in classes.items()],
        "outliers": _largest(outliers),
        "holds": holds[:LISTED],
    }


def list_bills(run: Run, work: Sequence[Work], settled: Sequence[Change]) -> None:
    """Stores one chunk's bills, and the estimated ones that it would correct. Follows `summarise`."""
    rows = [
        _Listed(
            run_id=run.pk,
            service_id=item.service.id,
            start=draft.period.start,
            end=draft.period.end,
            total_cents=draft.quote.cents,
            usual_cents=usual_cents(item.service.history or ()),
            first=not at and not item.service.billed_through,
            estimated=draft.period.estimated,
            replaced_cents=None,
        )
        for item in work
        for at, draft in enumerate(item.drafts)
    ]
    insert_named(PreviewedBill, rows)
    list_changes(run, settled)


def list_changes(run: Run, changes: Sequence[Change]) -> None:
    rows = [
        _Listed(
            run_id=run.pk,
            service_id=change.service_id,
            start=change.start,
            end=change.end,
            total_cents=change.new_cents,
            usual_cents=None,
            first=False,
            estimated=bool(change.new and change.new.period.estimated),
            replaced_cents=change.old_cents,
        )
        for change in changes
    ]
    insert_named(PreviewedBill, rows)


def forget_old_lists() -> None:
    old = Run.objects.filter(
        mode__in=(Run.Mode.PREVIEW, Run.Mode.CHECK), started_at__lt=timezone.now() - LIST_KEPT
    )
    PreviewedBill.objects.filter(run__among=list(old.values_list("pk", flat=True))).delete()


def preview_of(run: Run) -> Preview:
    names = dict(Schedule.objects.values_list("pk", "name"))
    renamed = class_names()
    classes: dict[tuple[str, str], list[int]] = {}
    outliers, holds = [], []
    for part in run.chunks.order_by("pk").values_list("preview", flat=True):
        for schedule_id, customer_class, *values in part.get("classes", ()):
            key = names[schedule_id], renamed.get((names[schedule_id], customer_class), customer_class)
            classes[key] = [a + b for a, b in zip(classes.get(key, [0, 0, 0, 0]), values, strict=True)]
        outliers += part.get("outliers", ())
        holds += part.get("holds", ())
    outliers, holds = _largest(outliers), holds[:LISTED]
    services = Service.ever.select_related("account").in_bulk([row["service"] for row in outliers + holds])
    for row in outliers + holds:
        row["service"] = services[row["service"]]
    return Preview([ClassTotal(*key, *classes[key]) for key in sorted(classes)], outliers, holds)


def _largest(outliers: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return sorted(outliers, key=lambda row: -abs(row["total_cents"] - row["usual_cents"]))[:LISTED]
