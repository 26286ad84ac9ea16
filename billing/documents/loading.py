"""Loads what statements show, in a fixed number of queries."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from django.db.models import Exists, F, OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.utils import timezone
from django.utils.translation import get_language, gettext

from billing.models import Account, AccountAccess, Bill, ImportedBill, LedgerEntry, Run, Statement
from billing.models.bills import since_corrected
from billing.models.budgets import Budget
from billing.models.collecting import Autopay
from billing.models.kinds import TRAITS, Book, kinds_in
from billing.models.ledger import title_of
from billing.models.past_due import Case
from billing.models.plans import Plan
from billing.services.collecting.debits import Promise
from billing.services.ledger.dues import DAY, Due, Standing
from billing.services.ledger.kept import is_undivided, standing_on
from billing.services.ledger.outcomes import Outcome, outcomes_of
from billing.services.pipeline.explaining import load_lines
from tariffs.prepared import prepared

HISTORY_BILLS = 13
HISTORY_DAYS = 800
_FEE_KINDS = kinds_in(Book.FEES)
_SHOWN_ELSEWHERE = (*LedgerEntry.PAYMENT_KINDS, *kinds_in(Book.BILLED))


class PastUse(NamedTuple):
    start: date
    end: date
    usage: Decimal
    unit: str
    estimated: bool
    bill_id: int
    statement_id: int
    reverses_id: int | None


class Adjustment(NamedTuple):
    """The total of one kind of entry, or of one fee."""

    kind: str
    cents: int
    fee_name: str = ""
    fee_name_es: str = ""
    is_reversal: bool = False

    @property
    def label(self) -> str:
        kind = title_of(self.kind, is_reversal=self.is_reversal)
        name = (get_language() == "es" and self.fee_name_es) or (self.fee_name and gettext(self.fee_name))
        if self.kind == LedgerEntry.Kind.FEE:
            return name or kind
        return f"{kind}: {name}" if name else kind


class Budgeted(NamedTuple):
    # What it added to this statement's bills, and all that stood deferred afterwards.
    level_cents: int
    deferred_cents: int


@dataclass
class Record:
    statement: Statement
    account_number: str
    language: str
    # Empty once the account has an owner: the code is of no use then, and others may see the PDF.
    signup_code: str
    bills: list[Bill] = field(default_factory=list)
    # The bills that this statement reverses, by id.
    reversed: dict[int, Bill] = field(default_factory=dict)
    # By service id, as it was known when the statement was issued.
    history: dict[int, list[PastUse]] = field(default_factory=dict)
    adjustments: list[Adjustment] = field(default_factory=list)
    # Only if anything can have happened since.
    outcome: Outcome | None = None
    budget: Budgeted | None = None
    # Only if it has a message.
    run: Run | None = None
    # For paper: the bills that still stand on the statements that it corrects, if those were never printed.
    carried: list[Bill] = field(default_factory=list)

    @cached_property
    def standing(self) -> Standing:
        return standing_on(self.statement)

    @property
    def autopay(self) -> Promise | None:
        debit = self.standing.debit_for(self.statement.pk)
        return Promise(debit.day, debit.cents) if debit else None

    @property
    def is_dropped_by_autopay(self) -> bool:
        """Whether it said that autopay would pay, and autopay has since been stopped or has failed."""
        outcome = self.outcome
        if not self.autopay or not outcome or outcome.is_cleared:
            return False
        is_taken = any(attempt.state in ("paid", *attempt.OPEN) for attempt in outcome.attempts)
        return not is_taken and not outcome.standing.debit_for(self.statement.pk)

    @property
    def on_stub(self) -> list[Due]:
        """What the customer is to pay themselves."""
        return list(self.outcome.dues if self.outcome and self.is_stub_renewed else self.standing.dues)

    @property
    def is_stub_renewed(self) -> bool:
        """Whether autopay has since left the customer more to pay by some day than the statement said."""
        if not self.standing.debits or not self.outcome or self.is_corrected:
            return False
        now = self.outcome.dues
        days = (max(due.day, self.outcome.standing.day - DAY) for due in now)
        is_short = any(_cents_by(day, now) > _cents_by(day, self.standing.dues) for day in days)
        return is_short or bool(now and self.is_dropped_by_autopay)

    @cached_property
    def is_corrected(self) -> bool:
        """A rebill that was undone before the customer heard of it corrected nothing."""
        has_reversed = any(bill.status == Bill.Status.REVERSED for bill in self.bills)
        return has_reversed and Statement.objects.filter(since_corrected(), pk=self.statement.pk).exists()

    @property
    def cents_to_pay(self) -> int:
        """What the stub asks for. If autopay pays it all, that amount, for someone who pays all the same."""
        is_whole = is_undivided(self.statement) or self.is_paid_by_autopay
        return self.standing.due_cents if is_whole else sum(due.cents for due in self.on_stub)

    @property
    def is_paid_by_autopay(self) -> bool:
        return bool(self.standing.debits and not self.on_stub)


def _cents_by(day: date, dues: Sequence[Due]) -> int:
    return sum(due.cents for due in dues if due.day <= day)


class _Holder(NamedTuple):
    number: str
    language: str
    signup_code: str
    has_owner: bool
    # Whether it ever had these. Most have not, which spares a query for each.
    has_autopay: bool
    has_budget: bool
    has_imported_bills: bool
    # Whether any of the statements' runs has one.
    has_message: bool
    has_plan: bool
    has_case: bool
    last_entry_id: int

    def may_have_news(self, statement: Statement) -> bool:
        return (
            self.has_autopay or self.has_plan or self.has_case or self.last_entry_id > statement.last_entry_id
        )

    def record_of(self, statement: Statement) -> Record:
        return Record(statement, self.number, self.language, "" if self.has_owner else self.signup_code)


def load_records(statements: Sequence[Statement]) -> list[Record]:
    """Bills come with their lines, `service_number` and `schedule_name`; reversals are left out."""
    run_ids = {each.run_id for each in statements if each.run_id}
    holders = _accounts({each.account_id for each in statements}, run_ids)
    accounts = {pk: _Holder(*facts) for pk, *facts in holders}
    records = {statement.pk: accounts[statement.account_id].record_of(statement) for statement in statements}
    bills = _bills_on(records)
    reversing = {bill.reverses_id: bill.statement_id for bill in bills if bill.reverses_id}
    old = list(_named_bills().filter(pk__among=reversing)) if reversing else []
    new = [bill for bill in bills if not bill.reverses_id]
    load_lines([*new, *old])
    for bill in new:
        records[bill.statement_id].bills.append(bill)
    for bill in old:
        records[reversing[bill.pk]].reversed[bill.pk] = bill
    charted = [bill for bill in new if bill.usage_unit and not bill.shares_meter]
    _load_history(records, charted, any(each.has_imported_bills for each in accounts.values()))
    _load_adjustments({key: record for key, record in records.items() if record.statement.adjustments_cents})
    changed = [each for each in statements if accounts[each.account_id].may_have_news(each)]
    for key, outcome in outcomes_of(changed, timezone.localdate()).items():
        records[key].outcome = outcome
    if any(each.has_budget for each in accounts.values()):
        _load_budgets(records)
    if any(each.has_message for each in accounts.values()):
        with_messages = {run.pk: run for run in _runs_with_messages(run_ids)}
        for record in records.values():
            record.run = with_messages.get(record.statement.run_id or 0)
    return list(records.values())


def load_carried(record: Record) -> None:
    """A corrected statement is not printed, so its correction shows what stood on it too."""
    corrected = {bill.statement_id for bill in record.reversed.values()}
    issued = LedgerEntry.objects.filter(pk=record.statement.last_entry_id).values("recorded_at")
    while corrected:
        statements = Statement.objects.filter(pk__among=corrected, account=record.statement.account_id)
        unprinted = statements.exclude(printed__file__finished_at__lt=Subquery(issued))
        bills = list(_named_bills().filter(statement__in=unprinted).select_related("reverses"))
        record.carried += [bill for bill in bills if bill.status == Bill.Status.ISSUED]
        corrected = {bill.reverses.statement_id for bill in bills if bill.reverses} - corrected
    record.carried = list(dict.fromkeys(record.carried))
    load_lines(record.carried)


def _load_history(records: dict[int, Record], bills: Sequence[Bill], has_imported: bool) -> None:
    if not bills:
        return
    service_ids = {bill.service_id for bill in bills}
    since = min(bill.end for bill in bills) - timedelta(days=HISTORY_DAYS)
    by_service = defaultdict(list)
    for old in _imported_bills(service_ids) if has_imported else ():
        by_service[old.service_id].append(
            PastUse(old.start, old.end, old.usage, old.usage_unit, old.estimated, 0, 0, None)
        )
    for service_id, *fields in _uses(service_ids, since):
        by_service[service_id].append(PastUse._make(fields))
    for bill in bills:  # A service's latest bill comes last.
        known = [use for use in by_service[bill.service_id] if use.statement_id <= bill.statement_id]
        undone = {use.reverses_id for use in known}
        records[bill.statement_id].history[bill.service_id] = [
            use
            for use in known
            if not use.reverses_id
            and use.bill_id not in undone
            and use.unit == bill.usage_unit
            and 0 <= (bill.end - use.end).days < HISTORY_DAYS
        ][-HISTORY_BILLS:]


def _load_budgets(records: dict[int, Record]) -> None:
    account_ids = {record.statement.account_id for record in records.values()}
    by_account = defaultdict(list)
    for entry in _budget_entries(account_ids):
        by_account[entry.account_id].append(entry)
    for record in records.values():
        statement = record.statement
        so_far = [entry for entry in by_account[statement.account_id] if entry.pk <= statement.last_entry_id]
        if own := [entry.amount_cents for entry in so_far if entry.statement_id == statement.pk]:
            record.budget = Budgeted(sum(own), -sum(entry.amount_cents for entry in so_far))


def _load_adjustments(records: dict[int, Record]) -> None:
    """Each kind's total, and each fee's, since the statement before."""
    if not records:
        return
    before = (
        Statement.objects.in_force()
        .filter(account=OuterRef("account"), pk__lt=OuterRef("pk"))
        .order_by("-pk")
    )
    fields = (f"account__entries__{name}" for name in ("kind", "amount_cents", "memo", "fee__name_es"))
    entries = Statement.objects.filter(
        pk__among=records,
        account__entries__id__gt=Coalesce(Subquery(before.values("last_entry_id")[:1]), 0),
        account__entries__id__lte=F("last_entry_id"),
    )
    totals: Counter[tuple[int, str, str, str]] = Counter()
    for key, kind, cents, memo, name_es in entries.values_list("pk", *fields):
        if kind not in _SHOWN_ELSEWHERE:
            totals[key, kind, memo if kind in _FEE_KINDS else "", name_es or ""] += cents
    for (key, kind, name, name_es), cents in sorted(totals.items()):
        if cents:
            records[key].adjustments.append(
                Adjustment(kind, cents, name, name_es, not _is_usual(kind, cents))
            )


def _is_usual(kind: str, cents: int) -> bool:
    return bool((sign := TRAITS[kind].sign) and sign.fits(cents))


def _named_bills() -> QuerySet[Bill]:
    names = {f"schedule_{name}": F(f"schedule__{name}") for name in ("name", "name_es", "supplies")}
    named = Bill.objects.annotate(service_number=F("service__number"), **names)
    return named.order_by("service", "start")


@prepared
def _bills_on(statement_ids: Collection[int]) -> QuerySet[Bill]:
    return _named_bills().filter(statement__among=statement_ids)


@prepared
def _accounts(account_ids: Collection[int], run_ids: Collection[int]) -> QuerySet[Account, Any]:
    """Each one's id, and then a `_Holder`'s fields."""
    account = OuterRef("pk")
    return Account.ever.filter(pk__among=account_ids).values_list(
        *("pk", "number", "language", "signup_code"),
        Exists(AccountAccess.objects.filter(account=account, role=AccountAccess.Role.OWNER)),
        Exists(Autopay.objects.filter(account=account)),
        Exists(Budget.objects.filter(account=account)),
        Exists(ImportedBill.objects.filter(service__account=account)),
        Exists(_with_messages(run_ids)),
        Exists(Plan.objects.filter(account=account)),
        Exists(Case.objects.filter(account=account, closed_on=None)),
        Coalesce(Subquery(LedgerEntry.objects.filter(account=account).order_by("-pk").values("pk")[:1]), 0),
    )


def _with_messages(run_ids: Collection[int]) -> QuerySet[Run]:
    return Run.objects.filter(pk__among=run_ids).exclude(message="", message_es="")


_runs_with_messages = prepared(_with_messages)


@prepared
def _imported_bills(service_ids: Collection[int]) -> QuerySet[ImportedBill]:
    return ImportedBill.objects.filter(service__among=service_ids).order_by("end")


@prepared
def _uses(service_ids: Collection[int], since: date) -> QuerySet[Bill, Any]:
    bills = Bill.objects.filter(service__among=service_ids, end__gt=since).order_by("end")
    return bills.values_list(
        "service", "start", "end", "usage", "usage_unit", "estimated", "pk", "statement", "reverses"
    )


@prepared
def _budget_entries(account_ids: Collection[int]) -> QuerySet[Any]:
    entries = LedgerEntry.objects.filter(account__among=account_ids, kind__in=LedgerEntry.BUDGET_KINDS)
    return entries.annotate(statement_id=F("bill__statement"))
