"""Gives a new payment the debts that its payer meant, where the utility's order would give it others."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date
from operator import attrgetter
from typing import NamedTuple

from django.db.models import QuerySet, Sum

from billing.models import LedgerEntry, Service, Statement, Utility
from billing.models.collecting import PaymentAttempt
from billing.models.kinds import Kind
from billing.models.ledger import NamedDebt
from billing.models.past_due import Case, CollectionPolicy, Step
from billing.models.utility import PaymentOrder
from billing.services.common.follow_ups import follow_up
from billing.services.ledger.debts import name_debts
from billing.services.ledger.dues import Facts, Standing, as_known_on, meant_by, work_out
from billing.services.ledger.entries import Entry
from billing.services.ledger.on_the_way import awaiting_autopay
from billing.services.ledger.paid_up import points_before, since_points
from billing.services.ledger.standing import load_facts, payment_to_come, plans_under_way
from tariffs.prepared import prepared


class Paying(NamedTuple):
    account_id: int
    cents: int
    # What was named when it was started, which may be nothing.
    debts: Sequence[NamedDebt] | None = None
    # Earlier than today if it is keyed late.
    paid_on: date = date.max


def debts_meant(payments: Mapping[int, Paying], today: date) -> dict[int, list[NamedDebt]]:
    """Name debts, under the same keys, for the payments whose payer meant some and not others.

    A name outlasts a rebill, after which the amount alone would no longer show what was meant. The caller
    holds the accounts' locks.
    """
    meant: dict[int, list[NamedDebt]] = {}

    def name(account_ids: Collection[int]) -> None:
        own = {key: each for key, each in payments.items() if each.account_id in account_ids}
        meant.update(_debts_meant(own, today))

    if payments:
        follow_up({each.account_id: min(each.paid_on, today) for each in payments.values()}, name)
    return meant


def _debts_meant(payments: Mapping[int, Paying], today: date) -> dict[int, list[NamedDebt]]:
    unnamed = {each.account_id for each in payments.values() if each.debts is None}
    for_plans = {
        each.account_id for each in payments.values() if any(n["entry"] < 0 for n in each.debts or ())
    }
    noticed = defaultdict(list)
    for case in _noticed(unnamed) if unnamed else ():
        noticed[case.account_id].append(case)
    wanted = {*for_plans, *noticed}
    if unnamed:
        wanted.update(
            _awaiting_autopay(unnamed), (plan.account_id for plan in plans_under_way(unnamed, today))
        )
        balances = _balances(unnamed)
        wanted.update(
            each.account_id for each in payments.values() if each.cents < balances.get(each.account_id, 0)
        )
    # A name may be of any debt, however old.
    days = [
        date.min if each.debts else each.paid_on for each in payments.values() if each.account_id in wanted
    ]
    accounts = load_facts(wanted, today, since=min(today, *days)) if wanted else {}
    for payment in payments.values():
        if facts := accounts.get(payment.account_id):
            # What is on its way may be these very payments.
            facts.drop_pending(payment.cents)
    meant = {}
    for key, payment in payments.items():
        if (facts := accounts.get(payment.account_id)) and payment.debts != []:
            standing = _standing_for(payment, facts, today)
            cases = [] if standing.plan else noticed[payment.account_id]
            named = payment.debts or _for_a_notice(standing, payment.cents, cases)
            is_open = not named and not cases and _may_be_the_current_bill(standing, payment.cents)
            if names := [] if is_open else meant_by(standing, payment.cents, named):
                meant[key] = names
            entry = payment_to_come(payment.cents, min(payment.paid_on, today))
            facts.entries = [*facts.entries, entry._replace(debts=names)]
    return meant


def _standing_for(payment: Paying, facts: Facts, today: date) -> Standing:
    """Leave out what was charged or paid since the payment was made, of which its payer knew nothing."""
    if payment.paid_on >= today:
        return work_out(facts, today)
    unknown = _paid_since(payment, facts)
    entries = [entry for entry in facts.entries if entry not in unknown]
    pending = [entry for entry in facts.pending if entry not in unknown]
    return as_known_on(payment.paid_on, work_out(replace(facts, entries=entries, pending=pending), today))


def _paid_since(payment: Paying, facts: Facts) -> list[Entry]:
    """Return the customer's own later payments that may have made up for this one, not knowing of it."""
    payments = (each for each in (*facts.entries, *facts.pending) if each.kind == Kind.PAYMENT)
    later = [each for each in payments if each.counts_from > payment.paid_on]
    if not later:
        return []
    announced = set(_debited_after(payment.account_id, payment.paid_on))
    due_days = {entry.id: entry.falls_due for entry in facts.entries}
    own = (each for each in later if -each.cents not in announced and not _was_in_time(each, due_days))
    # A plan's total, or a return, rests on the others.
    last_agreed = max((plan.last_entry_id for plan in facts.plans), default=0)
    undone = {entry.reverses_id for entry in facts.entries}
    return [each for each in own if each.id > last_agreed and each.id not in undone]


def _was_in_time(payment: Entry, due_days: Mapping[int, date]) -> bool:
    """Whether it names all its debts, and none was overdue. Under a plan, the installment's day counts."""
    named = [name["entry"] for name in payment.debts or ()]
    days = [date.fromordinal(-key) for key in named if key < 0] or [due_days[key] for key in named]
    is_all_named = sum(name["cents"] for name in payment.debts or ()) >= -payment.cents
    return is_all_named and min(days) >= payment.counts_from


def _debited_after(account_id: int, day: date) -> QuerySet[PaymentAttempt, int]:
    debits = PaymentAttempt.objects.filter(account=account_id, counts_from__gt=day).exclude(autopay=None)
    return debits.values_list("amount_cents", flat=True)


def _may_be_the_current_bill(standing: Standing, cents: int) -> bool:
    """Whether it equals both what is past due and the next bill, and the utility pays that one first."""
    is_both = standing.past_due_cents == cents and [due.cents for due in standing.dues[:2]] == [cents, cents]
    is_plain = not standing.plan and not standing.debits
    return is_both and is_plain and Utility.current().payment_order == PaymentOrder.CURRENT


def _for_a_notice(standing: Standing, cents: int, cases: Sequence[Case]) -> list[NamedDebt]:
    """Name the debts that threaten a place's water, if the payment is just what its notice asks for."""
    case = next((each for each in cases if each.cents == cents), None)
    if not case or cents == standing.past_due_cents:
        return []
    there = Service.objects.filter(account=case.account_id, premises=case.service.premises_id)
    service_ids = set(there.values_list("pk", flat=True))
    overdue = [
        debt for debt in standing.open_items if debt.due_on < standing.day and debt.service_id in service_ids
    ]
    first = CollectionPolicy.objects.values_list("shut_off_supplies", flat=True).first() or ()
    threats = [debt for debt in overdue if debt.supply in first]
    fees = [debt for debt in overdue if debt.supply not in first and debt.origin.kind == Kind.FEE]
    return name_debts(sorted(threats, key=attrgetter("is_late_charge")) + fees, cents)


@prepared
def _noticed(account_ids: Collection[int]) -> QuerySet[Case]:
    after_notice = (Step.HANGER, Step.SHUT_OFF, Step.RECONNECT)
    cases = Case.objects.filter(account__among=account_ids, closed_on=None, next_step__in=after_notice)
    return cases.select_related("service").order_by("pk")


@prepared
def _awaiting_autopay(account_ids: Collection[int]) -> QuerySet[Statement, int]:
    return awaiting_autopay().filter(account__among=account_ids).values_list("account", flat=True)


def _balances(account_ids: Collection[int]) -> dict[int, int]:
    recent = since_points(LedgerEntry, "id", account_ids, points_before(account_ids, date.max))
    entries = LedgerEntry.objects.filter(recent).order_by()
    return dict(entries.values_list("account").annotate(total=Sum("amount_cents")))
