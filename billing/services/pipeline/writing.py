"""Writes statements, bills, lines and ledger entries. The caller holds the accounts' locks."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any, NamedTuple

from django.db import connection
from django.utils import timezone, translation

from billing.models import Bill, BillLine, LedgerEntry, Service, Statement
from billing.services.common.bulk import insert_rows, reserve_ids
from billing.services.pipeline.drafting import Draft

STATEMENT_COLUMNS = (
    "id", "account_id", "run_id", "name", "address", "period_end", "issued_on", "due_on", "previous_cents",
    "payments_cents", "adjustments_cents", "charges_cents", "due_cents", "last_entry_id", "reason",
)  # fmt: skip
BILL_COLUMNS = (
    "id", "statement_id", "service_id", "schedule_id", "start", "end", "status", "total_cents", "usage",
    "usage_unit", "estimated", "final", "address", "customer_class", "pressure_zone", "snapshot",
    "reverses_id", "replaces_id",
)  # fmt: skip
LINE_COLUMNS = (
    "bill_id", "position", "version_id", "code", "block", "kind", "label", "quantity", "unit", "price",
    "amount_cents", "explanation",
)  # fmt: skip
ENTRY_COLUMNS = (
    "id", "account_id", "kind", "amount_cents", "posted_on", "due_on", "bill_id", "reverses_id",
    "reference", "method", "memo", "recorded_by_id", "recorded_at",
)  # fmt: skip
# For a statement that only reverses bills, and so has no tariff to say when it is due.
DEFAULT_DUE_DAYS = 21

Row = tuple[Any, ...]
_to_json = json.JSONEncoder(separators=(",", ":")).encode


@dataclass(slots=True)
class Issue:
    """One statement to write. Bills to reverse come with their lines and entries prefetched."""

    account_id: int
    drafts: list[Draft]
    reversing: Sequence[Bill] = ()
    reason: str = ""


class Standing(NamedTuple):
    """An account as its next statement opens."""

    name: str
    address: str
    previous_cents: int
    payments_cents: int
    adjustments_cents: int


@dataclass
class Rows:
    statements: list[Row] = field(default_factory=list)
    bills: list[Row] = field(default_factory=list)
    lines: list[Row] = field(default_factory=list)
    entries: list[Row] = field(default_factory=list)


def write_statements(
    issues: Sequence[Issue], *, bill_date: date, run_id: int | None = None, actor_id: int | None = None
) -> list[int]:
    """An account's issues come in order. Returns the statements' ids."""
    if not issues:
        return []
    if reversed_ids := [bill.pk for issue in issues for bill in issue.reversing]:
        Bill.objects.filter(pk__among=reversed_ids).update(status=Bill.Status.REVERSED)
    with translation.override("en"):
        rows = _build_rows(issues, bill_date, run_id, actor_id)
    insert_rows(Statement, STATEMENT_COLUMNS, rows.statements)
    insert_rows(Bill, BILL_COLUMNS, rows.bills)
    insert_rows(BillLine, LINE_COLUMNS, rows.lines)
    insert_rows(LedgerEntry, ENTRY_COLUMNS, rows.entries)
    return [row[0] for row in rows.statements]


def write_final_statement(service: Service, *, bill_date: date) -> int:
    """For a service that ended on the day on which its last bill did: no new charges, only the balance."""
    standing = _standings({service.account_id})[service.account_id]
    before = Statement.objects.filter(account=service.account_id).latest("pk")
    return Statement.objects.create(
        account_id=service.account_id,
        **standing._asdict(),
        period_end=service.end or before.period_end,
        issued_on=bill_date,
        due_on=before.due_on,
        charges_cents=0,
        due_cents=standing.previous_cents + standing.payments_cents + standing.adjustments_cents,
        last_entry_id=LedgerEntry.objects.filter(account=service.account_id).latest("pk").pk,
        ended_service=service,
    ).pk


def _build_rows(issues: Sequence[Issue], today: date, run_id: int | None, actor_id: int | None) -> Rows:
    count = sum(len(issue.drafts) + len(issue.reversing) for issue in issues)
    ids = zip(reserve_ids(Bill, count), reserve_ids(LedgerEntry, count), strict=True)
    standings = _standings({issue.account_id for issue in issues})
    rows, stamp = Rows(), (actor_id, timezone.now())
    for statement_id, issue in zip(reserve_ids(Statement, len(issues)), issues, strict=True):
        account_id, reason, charges = issue.account_id, issue.reason, 0
        for bill in issue.reversing:
            bill_id, entry_id = next(ids)
            charged = next(entry.pk for entry in bill.entries.all() if entry.kind == LedgerEntry.Kind.BILL)
            rows.bills.append(_reversal_row(bill, bill_id, statement_id))
            rows.lines += _reversal_lines(bill, bill_id)
            cents = -bill.total_cents
            entry = entry_id, account_id, "bill_reversal", cents, today, None, bill_id, charged
            rows.entries.append((*entry, "", "", reason, *stamp))
            charges += cents
        for draft in issue.drafts:
            bill_id, entry_id = next(ids)
            rows.bills.append(_bill_row(draft, bill_id, statement_id))
            rows.lines += _lines(draft, bill_id)
            cents, due_on = draft.quote.cents, today + timedelta(days=draft.due_days)
            entry = entry_id, account_id, "bill", cents, today, due_on, bill_id, None  # type: ignore[assignment]
            rows.entries.append((*entry, "", "", reason, *stamp))
            charges += cents
        name, address, *opening = standings[account_id]
        due_cents = sum(opening) + charges
        period_end = max([d.period.end for d in issue.drafts] or [bill.end for bill in issue.reversing])
        due_on = today + timedelta(days=min((d.due_days for d in issue.drafts), default=DEFAULT_DUE_DAYS))
        heading = statement_id, account_id, run_id, name, address, period_end, today, due_on
        rows.statements.append((*heading, *opening, charges, due_cents, entry_id, reason))
        standings[account_id] = Standing(name, address, due_cents, 0, 0)
    return rows


def _standings(account_ids: set[int]) -> dict[int, Standing]:
    # Subqueries, because for a join the planner may choose to read the whole ledger.
    since = (
        "COALESCE((SELECT SUM(amount_cents) FROM billing_ledgerentry"
        " WHERE account_id = a.id AND id > COALESCE(s.last_entry_id, 0) {}), 0)"
    ).format
    payments, opening = (
        since("AND kind IN ('payment', 'returned_payment')"),
        since("AND kind = 'opening_balance'"),
    )
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT a.id, a.name, a.address, s.due_cents,"
            f" CASE WHEN s.id IS NULL THEN {opening} ELSE 0 END, {payments}, {since('')}"
            " FROM billing_account a LEFT JOIN billing_statement s"
            " ON s.id = (SELECT MAX(id) FROM billing_statement WHERE account_id = a.id)"
            f" WHERE a.id IN ({','.join(map(str, account_ids))})"
        )
        rows = cursor.fetchall()
    # A balance brought from an earlier system is the first statement's previous balance.
    return {
        key: Standing(name, address, int(previous or brought), int(paid), int(everything - paid - brought))
        for key, name, address, previous, brought, paid, everything in rows
    }


def _bill_row(draft: Draft, bill_id: int, statement_id: int) -> Row:
    service, period = draft.service, draft.period
    return (
        *(bill_id, statement_id, service.id, service.schedule_id, period.start, period.end, "issued"),
        *(draft.quote.cents, draft.usage, period.channel, period.estimated, period.end == service.end),
        *(service.address, draft.customer_class, service.zone or "", _to_json(draft.snapshot)),
        *(None, draft.replaces.pk if draft.replaces else None),
    )


def _lines(draft: Draft, bill_id: int) -> Iterator[Row]:
    for position, (line, explanation) in enumerate(zip(draft.quote.lines, draft.explanations(), strict=True)):
        yield (
            *(bill_id, position, line.version, line.code, line.block, line.kind, line.label),
            *(f"{line.quantity:f}", line.unit, f"{line.price:f}", line.cents, explanation),
        )


def _reversal_row(bill: Bill, bill_id: int, statement_id: int) -> Row:
    values = {name: getattr(bill, name) for name in BILL_COLUMNS}
    values.update(id=bill_id, statement_id=statement_id, status="reversal", snapshot=_to_json(bill.snapshot))
    values.update(total_cents=-bill.total_cents, usage=-bill.usage, reverses_id=bill.pk, replaces_id=None)
    return tuple(values.values())


def _reversal_lines(bill: Bill, bill_id: int) -> Iterator[Row]:
    for line in bill.lines.all():
        values = {name: getattr(line, name) for name in LINE_COLUMNS}
        quantity = line.quantity[1:] if line.quantity.startswith("-") else f"-{line.quantity}"
        values.update(bill_id=bill_id, quantity=quantity, amount_cents=-line.amount_cents)
        yield tuple(values.values())
