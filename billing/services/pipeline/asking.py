"""Gives each statement about to be written the standing of its day. Its entries are already posted."""

import json
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date

from billing.models.kinds import Kind
from billing.services.common.rows import BillEntryRow, StatementRow
from billing.services.ledger.debts import Debt
from billing.services.ledger.dues import Facts, Standing, standing_for, work_out
from billing.services.ledger.entries import Asked, Entry, as_it_stood
from billing.services.ledger.kept import to_keep
from billing.services.ledger.on_the_way import pending_cents
from billing.services.ledger.standing import authorities_of, doubted_bills, load_facts
from billing.services.ledger.turns import Turn

_to_json = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


def with_standings(
    statements: Sequence[StatementRow], entries: Mapping[int, Sequence[BillEntryRow]], today: date
) -> list[StatementRow]:
    """Return the rows with their standings. `entries` has each statement's own, by its id.

    Most accounts owed nothing before, and those need no ledger read.
    """
    by_account = defaultdict(list)
    for row in statements:
        if not row.withdrawn:
            by_account[row.account_id].append(row)
    authorities = authorities_of(by_account)
    doubted = doubted_bills(authorities) if authorities else set()
    paying = pending_cents(by_account)
    single = ((key, own[0]) for key, own in by_account.items() if len(own) == 1 and key not in paying)
    fresh = {key: _fresh_debts(row, entries[row.id], doubted) for key, row in single}
    carrying = {key: own for key, own in by_account.items() if fresh.get(key) is None}
    done = {}
    if carrying:
        unwritten = {
            key: [Asked(row.last_entry_id, row.id, row.issued_on, row.due_on) for row in own]
            for key, own in carrying.items()
        }
        for key, facts in load_facts(carrying, today, unwritten=unwritten, since=today).items():
            facts.doubted_bills = doubted
            done.update({row.id: _from_ledger(row, facts) for row in carrying[key]})
    for key, by_date in fresh.items():
        if by_date is not None and (len(by_date) > 1 or key in authorities):
            [row] = by_account[key]
            done[row.id] = _from_own_bills(row, by_date, Facts(autopay=authorities.get(key)))
    return [done.get(row.id, row) for row in statements]


def _fresh_debts(
    row: StatementRow, entries: Sequence[BillEntryRow], doubted: Collection[int]
) -> Mapping[date, int] | None:
    """Add up a statement's bills by due date. None if it asks for more, or one is in doubt."""
    if row.due_cents <= 0 and all(entry.due_on is None for entry in entries):
        return {row.due_on: row.due_cents}
    by_date: dict[date, int] = {}
    for entry in entries:
        if not entry.due_on or row.reason or entry.bill_id in doubted:
            return None
        by_date[entry.due_on] = by_date.get(entry.due_on, 0) + entry.amount_cents
    carried = row.due_cents - sum(by_date.values())
    if len(by_date) == 1 and carried <= 0:
        return {row.due_on: row.due_cents}
    return by_date if by_date and not carried and min(by_date.values()) > 0 else None


def _from_own_bills(row: StatementRow, by_date: Mapping[date, int], facts: Facts) -> StatementRow:
    unpaid = []
    for due_on, cents in sorted(by_date.items()):
        entry = Entry(
            row.last_entry_id, Kind.BILL, cents, row.issued_on, due_on, None, None, None, None, "", row.id
        )
        unpaid += [Debt(entry, entry, cents, cents)] * (cents > 0)
    has_turn = _give_turn(row, facts)
    return _keeping(row, standing_for(unpaid, facts, row.issued_on), has_turn=has_turn)


def _from_ledger(row: StatementRow, facts: Facts) -> StatementRow:
    """For an account's statements in order, since each leaves its turn for the next to see."""
    has_turn = _give_turn(row, facts)
    entries = as_it_stood(facts.entries, day=date.max, last_entry_id=row.last_entry_id)
    standing = work_out(replace(facts, entries=entries), row.issued_on)
    return _keeping(row, standing, has_turn=has_turn)


def _give_turn(row: StatementRow, facts: Facts) -> bool:
    if not facts.autopay or row.due_on < facts.autopay.first_due_on:
        return False
    facts.turns.append(
        Turn(row.id, row.last_entry_id, row.issued_on, row.due_on, row.due_cents, bool(row.reason))
    )
    return True


def _keeping(row: StatementRow, standing: Standing, *, has_turn: bool) -> StatementRow:
    debit = standing.debit_for(row.id)
    announced = debit.cents if debit else 0
    return row._replace(standing=_to_json(to_keep(standing)), autopay_cents=announced if has_turn else None)
