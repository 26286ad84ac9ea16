"""Which debts autopay is to pay, and when. Each statement, installment and retry has one turn."""

from collections import Counter
from collections.abc import Collection, Sequence
from datetime import date, timedelta
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

from billing.models.collecting import LEAST_CENTS, OWN_BANK
from billing.models.kinds import Kind
from billing.models.ledger import NamedDebt
from billing.models.plans import Plan
from billing.nacha.days import banking_day_from
from billing.services.ledger.debts import Debt
from billing.services.ledger.draft_limits import DraftLimits, is_paid_by
from billing.services.ledger.entries import NOT_DUE
from billing.services.ledger.installments import is_installment
from tariffs.engine.supplies import SEWER, WATER

# Regulation E. The statement is the notice, so an increase waits for the statement that shows it.
NOTICE = timedelta(days=10)
RETRY_WITHIN = timedelta(days=180)


class Authority(NamedTuple):
    """What an account's autopay allows."""

    provider: str
    cap_cents: int | None
    first_due_on: date
    return_fee_cents: int = 0


class Turn(NamedTuple):
    """A statement that awaits autopay."""

    statement_id: int
    last_entry_id: int
    issued_on: date
    due_on: date
    # What it announced, or else what it asked for.
    most_cents: int
    # For a correction, and for a statement from before autopay began.
    takes_only_its_own: bool
    # Set if its mail was late. While it has not gone at all, this is the day in question.
    delivered_on: date | None = None


class Retry(NamedTuple):
    """A returned draft that is to be presented again."""

    attempt_id: int
    day: date
    cents: int
    first_due_on: date
    debts: Sequence[NamedDebt] | None
    # Its statement's, for a draft of release 1.2, which named no debts.
    last_entry_id: int


class Debit(NamedTuple):
    day: date
    cents: int
    # Of those, what fell due before this debit's own due date. The customer should not wait to pay it.
    earlier_cents: int = 0
    statement_id: int | None = None
    installment_on: date | None = None
    retry_of: int | None = None
    # For a bill that is stale or questioned.
    is_waiting: bool = False
    debts: Sequence[NamedDebt] = ()
    # Those of the debts that are return fees, each of which the bank needs as an entry of its own.
    return_fees: Sequence[NamedDebt] = ()
    # Kept with a statement, which those are not.
    has_return_fee: bool = False

    @property
    def in_time_cents(self) -> int:
        return self.cents - self.earlier_cents


@lru_cache(maxsize=1024)
def day_of_debit(provider: str, due_on: date, announced_on: date) -> date:
    day = max(due_on, announced_on + NOTICE)
    return banking_day_from(day) if provider == OWN_BANK else day


class Turns:
    """Hands out the unpaid debts, turn by turn, so that none is in two debits."""

    def __init__(
        self,
        authority: Authority,
        unpaid: Sequence[Debt],
        in_doubt: Collection[int],
        limits: DraftLimits | None = None,
        today: date = date.min,
    ) -> None:
        """`in_doubt` has the origins of the debts for which autopay must wait."""
        self.debits: list[Debit] = []
        # For each debt, what autopay pays in time.
        self.covered = [0] * len(unpaid)
        self._authority = authority
        self._unpaid = unpaid
        self._in_doubt = in_doubt
        self._limits = limits
        self._today = today
        self._free = [debt.unpaid_cents for debt in unpaid]
        self._taken_on: Counter[date] = Counter()

    def retry(self, retry: Retry) -> None:
        """Take the same amount again or nothing, as the banks' rules require."""
        places = [
            at for at, debt in enumerate(self._unpaid) if is_paid_by(debt, retry.debts, retry.last_entry_id)
        ]
        is_allowed = retry.cents <= (self._authority.cap_cents or retry.cents)
        is_owed = sum(self._free[at] for at in places) >= retry.cents
        if is_allowed and is_owed and retry.day - retry.first_due_on <= RETRY_WITHIN:
            self._take(
                places, Debit(retry.day, retry.cents, retry_of=retry.attempt_id), in_time_for=retry.day
            )

    def statement(self, turn: Turn) -> None:
        """Take its own debts, and then any earlier ones that it announced and that are not in doubt."""
        announced_on = max(turn.issued_on, turn.delivered_on or date.min)
        day = day_of_debit(self._authority.provider, turn.due_on, announced_on)
        own = []
        earlier = []
        for at, debt in enumerate(self._unpaid):
            if is_installment(debt) or debt.origin.id > turn.last_entry_id or debt.due_on == NOT_DUE:
                continue
            if self._is_barred(debt, turn, day):
                continue
            if debt.statement_id == turn.statement_id:
                own.append(at)
            elif not turn.takes_only_its_own and debt.origin.id not in self._in_doubt:
                earlier.append(at)
        if len(own) > 1:
            own.sort(key=lambda at: self._rank_among_own(self._unpaid[at], turn))
        most = turn.most_cents
        if cap := self._authority.cap_cents:
            most = min(most, cap - self._taken_on[day])
        debit = Debit(day, most, statement_id=turn.statement_id)
        self._taken_on[day] += self._take(own + earlier, debit, in_time_for=turn.due_on)

    def installments(self, plan: Plan) -> None:
        if not plan.autopay_from or not plan.next_debit_for:
            return
        for at, debt in enumerate(self._unpaid):
            if is_installment(debt) and debt.due_on >= plan.next_debit_for:
                day = day_of_debit(self._authority.provider, debt.due_on, plan.autopay_from)
                debit = Debit(day, self._authority.cap_cents or debt.cents, installment_on=debt.due_on)
                self._take([at], debit, in_time_for=debt.due_on)

    def _is_barred(self, debt: Debt, turn: Turn, day: date) -> bool:
        """Whether the banks' rules keep it out of this draft. A return fee gets one turn only."""
        if not self._limits:
            return False
        if debt.origin.id in self._limits.return_fees:
            most = self._authority.return_fee_cents
            is_allowed = self._limits.allows_fee(debt.origin, max(day, self._today), most)
            return not is_allowed or debt.statement_id != turn.statement_id
        return self._limits.was_returned(debt)

    def _take(self, places: Sequence[int], debit: Debit, *, in_time_for: date) -> int:
        """Take up to the debit's cents from those debts in turn, and return how much that was."""
        cents = min(debit.cents, sum([self._free[at] for at in places]))
        if cents <= 0:
            return 0
        names = []
        earlier_cents = 0
        is_waiting = False
        left = cents
        for at in places:
            if part := min(self._free[at], left):
                debt = self._unpaid[at]
                names.append(debt.named(part))
                is_waiting = is_waiting or debt.origin.id in self._in_doubt
                self._free[at] -= part
                left -= part
                if debt.due_on < in_time_for:
                    earlier_cents += part
                else:
                    self.covered[at] += part
        fees = [name for name in names if name["entry"] in self._limits.return_fees] if self._limits else []
        self.debits.append(
            debit._replace(
                cents=cents,
                earlier_cents=earlier_cents,
                is_waiting=is_waiting,
                debts=names,
                return_fees=fees,
                has_return_fee=bool(fees),
            )
        )
        return cents

    @staticmethod
    def _rank_among_own(debt: Debt, turn: Turn) -> tuple[bool, date, bool]:
        """Under a limit, autopay first pays what it is in time for, and water before trash."""
        return debt.due_on < turn.due_on, debt.due_on, debt.supply not in (WATER, SEWER)


def with_cents_carried(unpaid: Sequence[Debt], turns: Sequence[Turn], day: date) -> Sequence[Debt]:
    """Move overdue cents that no card can be charged to the next statement, or make them wait for one."""
    awaiting = {turn.statement_id for turn in turns}
    overdue = [debt for debt in unpaid if debt.due_on < day and debt.statement_id not in awaiting]
    if not 0 < sum(debt.unpaid_cents for debt in overdue) < LEAST_CENTS or any(map(is_installment, overdue)):
        return unpaid
    # Only a statement from after the missed debit has announced them.
    turn = next((each for each in turns if each.issued_on > overdue[-1].due_on), None)
    due_on = turn.due_on if turn else NOT_DUE
    statement_id = turn.statement_id if turn else None
    carried = [
        debt._replace(origin=debt.origin._replace(kind=Kind.BILL, due_on=due_on, statement_id=statement_id))
        for debt in overdue
    ]
    return sorted([*carried, *(debt for debt in unpaid if debt not in overdue)], key=attrgetter("due_on"))
