"""Writes statements, bills, lines and ledger entries. The caller holds the accounts' locks."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple

from django.db import connection
from django.utils import timezone, translation

from billing.models import Bill, BillLine, LedgerEntry, Service, Statement
from billing.models.ledger import RESTORES
from billing.services.common.bulk import insert_named, reserve_ids
from billing.services.common.mailing_addresses import seasonal_addresses
from billing.services.common.rows import BillEntryRow, BillRow, LineRow, StatementRow
from billing.services.ledger.door import post, posting
from billing.services.pipeline.asking import with_standings
from billing.services.pipeline.drafting import Draft
from billing.services.pipeline.issues import Issue
from billing.services.pipeline.leveling import Levels, begin_next_years, plan_levels
from billing.services.pipeline.reversals import Reversal, write_reversals

# For a statement with no new bill, which has no tariff to say when it is due.
DEFAULT_DUE_DAYS = 21
DAYS_TO_PAY = timedelta(days=DEFAULT_DUE_DAYS)
NO_LEVELS = Levels()
_PAYMENT_KINDS = ", ".join(f"'{kind}'" for kind in LedgerEntry.PAYMENT_KINDS)

_to_json = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


class Standing(NamedTuple):
    """An account as its next statement opens."""

    name: str
    address: str
    previous_cents: int
    payments_cents: int
    adjustments_cents: int

    @property
    def balance_cents(self) -> int:
        return self.previous_cents + self.payments_cents + self.adjustments_cents


@dataclass
class Rows:
    statements: list[StatementRow] = field(default_factory=list)
    bills: list[BillRow] = field(default_factory=list)
    lines: list[LineRow] = field(default_factory=list)
    entries: list[BillEntryRow] = field(default_factory=list)
    # The same entries, by statement id.
    entries_on: dict[int, list[BillEntryRow]] = field(default_factory=dict)
    reversals: list[Reversal] = field(default_factory=list)


class _Lines:
    """Equal bills share one quote, so its lines are put into words once."""

    def __init__(self) -> None:
        self._by_quote: dict[int, list[LineRow]] = {}

    def of(self, draft: Draft, bill_id: int) -> list[LineRow]:
        if "evidence" in draft.snapshot:
            return list(_lines(draft, bill_id))
        if (alike := self._by_quote.get(id(draft.quote))) is None:
            alike = self._by_quote[id(draft.quote)] = list(_lines(draft, bill_id))
            return alike
        return [LineRow(bill_id, *line[1:]) for line in alike]


def write_statements(
    issues: Sequence[Issue], *, bill_date: date, run_id: int | None = None, actor_id: int | None = None
) -> list[int]:
    """An account's issues come in order. Returns the statements' ids."""
    if not issues:
        return []
    if reversed_ids := [bill.pk for issue in issues for bill in issue.reversing]:
        Bill.objects.filter(pk__among=reversed_ids).update(status=Bill.Status.REVERSED)
    levels = plan_levels(issues, bill_date)
    with translation.override("en"):
        rows = _build_rows(issues, levels, bill_date, run_id, actor_id)
    with posting(today=bill_date, actor_id=actor_id):
        insert_named(Bill, rows.bills)
        insert_named(BillLine, rows.lines)
        write_reversals(rows.reversals)
        post(rows.entries, today=bill_date, actor_id=actor_id, why=None)
        # Last, since they keep a standing that takes in their own entries.
        insert_named(Statement, with_standings(rows.statements, rows.entries_on, bill_date))
    begin_next_years([each.settled for each in levels.values() if each.settled], bill_date)
    return [row.id for row in rows.statements]


def write_final_statement(service: Service, *, bill_date: date) -> int:
    """Write the statement of a service that ended on the day its last bill did: it has only the balance."""
    standing = _standings({service.account_id}, bill_date)[service.account_id]
    before = Statement.objects.in_force().filter(account=service.account_id).latest("pk")
    entries = LedgerEntry.objects.filter(account=service.account_id)
    charged = entries.filter(pk__gt=before.last_entry_id, amount_cents__gt=0, reverses=None, reversals=None)
    # A bill since then is one that was undone, or that an undo put back.
    asks_for_more = charged.exclude(kind__in=(LedgerEntry.Kind.BILL, LedgerEntry.Kind.BUDGET)).exists()
    row = StatementRow(
        id=reserve_ids(Statement, 1)[0],
        account_id=service.account_id,
        run_id=None,
        **standing._asdict(),
        period_end=service.end or before.period_end,
        issued_on=bill_date,
        due_on=max(before.due_on, bill_date + DAYS_TO_PAY) if asks_for_more else before.due_on,
        charges_cents=0,
        due_cents=standing.balance_cents,
        last_entry_id=entries.latest("pk").pk,
        reason="",
        ended_service_id=service.pk,
    )
    insert_named(Statement, with_standings([row], {row.id: []}, bill_date))
    return row.id


def _build_rows(
    issues: Sequence[Issue],
    planned: Mapping[int, Levels],
    today: date,
    run_id: int | None,
    actor_id: int | None,
) -> Rows:
    count = sum(len(issue.drafts) + len(issue.reversing) for issue in issues)
    bill_ids = iter(reserve_ids(Bill, count))
    entry_ids = iter(reserve_ids(LedgerEntry, count + sum(levels.count for levels in planned.values())))
    standings = _standings({issue.account_id for issue in issues}, today)
    charged_by = _entries_of(
        [bill.pk for issue in issues if issue.is_correction for bill in issue.earlier_bills]
    )
    rows = Rows()
    lines = _Lines()
    now = timezone.now()
    for at, (statement_id, issue) in enumerate(zip(reserve_ids(Statement, len(issues)), issues, strict=True)):
        entries = []
        levels = planned.get(at, NO_LEVELS)
        for bill in issue.reversing:
            bill_id = next(bill_ids)
            rows.reversals.append(Reversal(bill.pk, bill_id, statement_id))
            entries.append(
                BillEntryRow(
                    id=next(entry_ids),
                    account_id=issue.account_id,
                    kind="bill_reversal",
                    amount_cents=-bill.total_cents,
                    posted_on=today,
                    due_on=None,
                    bill_id=bill_id,
                    reverses_id=charged_by[bill.pk],
                    memo=issue.reason,
                    recorded_by_id=actor_id,
                    recorded_at=now,
                )
            )
            if bill.pk in levels.reversals:
                entries.append(_beside(entries[-1], next(entry_ids), "budget", levels.reversals[bill.pk]))
        for place, draft in enumerate(issue.drafts):
            bill_id = next(bill_ids)
            rows.bills.append(_bill_row(draft, bill_id, statement_id))
            rows.lines += lines.of(draft, bill_id)
            entries.append(
                BillEntryRow(
                    id=next(entry_ids),
                    account_id=issue.account_id,
                    kind="bill",
                    amount_cents=draft.quote.cents,
                    posted_on=today,
                    due_on=today + timedelta(days=draft.due_days),
                    bill_id=bill_id,
                    reverses_id=None,
                    memo=issue.reason,
                    recorded_by_id=actor_id,
                    recorded_at=now,
                    reference=f"{RESTORES}{charged_by[draft.restores.pk]}"
                    if draft.restores and issue.is_unseen
                    else "",
                )
            )
            if place in levels.drafts:
                entries.append(_beside(entries[-1], next(entry_ids), "budget", levels.drafts[place]))
        if levels.settlement_cents:
            settlement = _beside(entries[-1], next(entry_ids), "budget_settlement", levels.settlement_cents)
            entries.append(settlement._replace(bill_id=None))
        standing = standings[issue.account_id]
        statement = _statement_row(statement_id, run_id, issue, standing, entries, levels.cents)
        rows.entries += entries
        rows.entries_on[statement_id] = entries
        rows.statements.append(statement)
        standings[issue.account_id] = Standing(standing.name, standing.address, statement.due_cents, 0, 0)
    return rows


def _entries_of(bill_ids: Sequence[int]) -> dict[int, int]:
    entries = LedgerEntry.objects.filter(bill__among=bill_ids, kind=LedgerEntry.Kind.BILL)
    return dict(entries.values_list("bill", "pk"))


def _beside(entry: BillEntryRow, entry_id: int, kind: str, cents: int) -> BillEntryRow:
    return entry._replace(id=entry_id, kind=kind, amount_cents=cents, reverses_id=None, memo="", reference="")


def _statement_row(
    statement_id: int,
    run_id: int | None,
    issue: Issue,
    standing: Standing,
    entries: Sequence[BillEntryRow],
    budget_cents: int,
) -> StatementRow:
    today = entries[0].posted_on
    charges_cents = sum([entry.amount_cents for entry in entries]) - budget_cents
    due_dates = [entry.due_on for entry in entries if entry.due_on]
    return StatementRow(
        id=statement_id,
        account_id=issue.account_id,
        run_id=run_id,
        name=standing.name,
        address=standing.address,
        period_end=max([draft.period.end for draft in issue.drafts] or [b.end for b in issue.reversing]),
        issued_on=today,
        due_on=min(due_dates) if due_dates else today + DAYS_TO_PAY,
        previous_cents=standing.previous_cents,
        payments_cents=standing.payments_cents,
        adjustments_cents=standing.adjustments_cents + budget_cents,
        charges_cents=charges_cents,
        due_cents=standing.balance_cents + budget_cents + charges_cents,
        last_entry_id=entries[-1].id,
        reason=issue.reason,
        withdrawn=issue.is_unseen,
    )


def _standings(account_ids: set[int], bill_date: date) -> dict[int, Standing]:
    # Subqueries, because for a join the planner may choose to read the whole ledger.
    since = (
        "COALESCE((SELECT SUM(amount_cents) FROM billing_ledgerentry"
        " WHERE account_id = a.id AND id > COALESCE(s.last_entry_id, 0) {}), 0)"
    ).format
    payments, opening = (
        since(f"AND kind IN ({_PAYMENT_KINDS})"),
        since(f"AND kind = '{LedgerEntry.Kind.OPENING_BALANCE}'"),
    )
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT a.id, a.name, a.address, s.due_cents,"
            f" CASE WHEN s.id IS NULL THEN {opening} ELSE 0 END, {payments}, {since('')}"
            " FROM billing_account a LEFT JOIN billing_statement s"
            " ON s.id = (SELECT MAX(id) FROM billing_statement WHERE account_id = a.id AND NOT withdrawn)"
            f" WHERE a.id IN ({','.join(map(str, account_ids))})"
        )
        rows = cursor.fetchall()
    away = seasonal_addresses(account_ids, bill_date)
    # A balance brought from an earlier system is the first statement's previous balance.
    return {
        key: Standing(
            name,
            away.get(key, address),
            int(previous or brought),
            int(paid),
            int(everything - paid - brought),
        )
        for key, name, address, previous, brought, paid, everything in rows
    }


def _bill_row(draft: Draft, bill_id: int, statement_id: int) -> BillRow:
    service = draft.service
    period = draft.period
    return BillRow(
        id=bill_id,
        statement_id=statement_id,
        service_id=service.id,
        schedule_id=draft.schedule_id,
        start=period.start,
        end=period.end,
        status="issued",
        total_cents=draft.quote.cents,
        usage=draft.usage,
        usage_unit=period.channel,
        shares_meter=bool(period.spans) and period.spans[0].register.shared,
        estimated=period.estimated,
        final=period.end == service.end,
        address=service.address,
        customer_class=draft.customer_class,
        pressure_zone=service.zone or "",
        snapshot=_to_json(draft.snapshot),
        reverses_id=None,
        replaces_id=draft.replaces.pk if draft.replaces else None,
    )


def _lines(draft: Draft, bill_id: int) -> Iterator[LineRow]:
    for position, (line, explanation) in enumerate(zip(draft.quote.lines, draft.explanations(), strict=True)):
        yield LineRow(
            bill_id=bill_id,
            position=position,
            version_id=line.version,
            code=line.code,
            block=line.block,
            kind=line.kind,
            label=line.label,
            quantity=line.quantity_text,
            unit=line.unit,
            price=line.price_text,
            amount_cents=line.cents,
            explanation=explanation,
        )
