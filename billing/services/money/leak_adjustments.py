"""A leak adjustment forgives a share of what a bill cost above the same bill at the service's usual use."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from django.db import transaction
from django.db.models import Exists, OuterRef

from billing.errors import Refused
from billing.logins.models import User
from billing.metering.dates import add_months
from billing.metering.estimates import YEAR, Stretch, expected_use, use_within
from billing.metering.units import WATER, channel_of, plain, rounded
from billing.models import Bill, LedgerEntry, Utility
from billing.models.ledger import NamedDebt
from billing.models.plans import LeakAdjustment
from billing.models.snapshots import Inputs, Snapshot
from billing.money import format_money
from billing.services.common import audit
from billing.services.common.locks import lock_accounts
from billing.services.common.staleness import marked_bills
from billing.services.ledger.balances import debts, load_entries
from billing.services.ledger.door import Why, post
from billing.services.ledger.level_amounts import deferred_of_bill
from billing.services.ledger.posting import reversal_of
from billing.services.money.leak_answers import answer_leak_requests
from billing.services.money.leak_working import Working as Working
from billing.services.pipeline.averages import mark_averages_stale
from billing.services.pipeline.drafting import Draft, price_snapshot
from tariffs.catalog import versions_by_key
from tariffs.engine import TariffError

Kind = LedgerEntry.Kind


class _Priced(NamedTuple):
    """An issued bill or a draft."""

    start: date
    end: date
    snapshot: Snapshot
    gallons: Decimal
    cents: int
    customer_class: str

    @classmethod
    def of(cls, bill: Bill | Draft) -> "_Priced":
        if isinstance(bill, Bill):
            return cls(bill.start, bill.end, bill.snapshot, bill.usage, bill.total_cents, bill.customer_class)
        period = bill.period
        return cls(period.start, period.end, bill.snapshot, bill.usage, bill.quote.cents, bill.customer_class)


def work_out(bill: Bill) -> Working:
    """By today's policy. Refuses a bill for which there is nothing to work out."""
    if bill.status != Bill.Status.ISSUED:
        raise Refused("This bill was reversed. Adjust the bill that replaced it.")
    if bill.usage_unit != WATER:
        raise Refused("A leak adjustment applies only to a water bill.")
    earlier = Bill.objects.live().filter(service=bill.service_id, end__lte=bill.start, estimated=False)
    rows = earlier.exclude(has_leak_adjustment()).order_by("end").values_list("start", "end", "usage")
    imported = bill.service.imported_bills.filter(estimated=False).order_by("end")
    known = [*imported.values_list("start", "end", "usage"), *rows]
    stretches = [Stretch(start, end, Fraction(usage)) for start, end, usage in known]
    usual = expected_use(stretches, bill.start, bill.end)
    if usual is None:
        raise Refused("The service has no earlier bill from an actual read to show its usual use.")
    seasonal = use_within(stretches, bill.start - YEAR, bill.end - YEAR)[1] == bill.days
    utility = Utility.current()
    policy = Working(
        percent=utility.leak_credit_percent,
        times_usual=plain(utility.leak_times_usual),
        limit_cents=utility.leak_limit_dollars * 100,
        basis="the same days a year earlier"
        if seasonal
        else "the daily average of up to three earlier bills",
        usual_a_day=str(usual / bill.days),
    )
    try:
        return _applied(policy, [_Priced.of(bill)], bill.start, bill.end)
    except TariffError as error:
        raise Refused(f"The bill cannot be priced at the usual use: {error}") from error


def obstacles(bill: Bill, working: Working, today: date) -> list[str]:
    """Why the policy does not allow it; empty if it does."""
    found = []
    if bill.estimated:
        found.append("The bill is an estimate. Enter an actual read first.")
    if marked_bills().filter(pk=bill.pk).exists():
        found.append("Data behind the bill was corrected. Rebill it first.")
    if not working.high_enough:
        found.append(f"Use was less than {working.times_usual} times the usual.")
    elif not working.credit_cents:
        found.append("The policy gives no credit on this bill.")
    granted = LeakAdjustment.objects.filter(service__account=bill.service.account_id, superseded=False)
    if last := granted.order_by("granted_on").last():
        allowed_on = add_months(last.granted_on, Utility.current().leak_months_between)
        if today < allowed_on and not _is_same_leak(last, bill):
            found.append(
                f"The account had a leak adjustment on {last.granted_on}; the next may be on {allowed_on}."
            )
    return found


def _is_same_leak(granted: LeakAdjustment, bill: Bill) -> bool:
    """Water and sewer on one meter are each forgiven their part of one leak."""
    if granted.service_id == bill.service_id or not (granted.start < bill.end and bill.start < granted.end):
        return False
    meters = bill.service.installations.values("meter")
    return granted.service.installations.filter(meter__in=meters).exists()


def adjustment_of(bill: Bill) -> LeakAdjustment | None:
    standing = LeakAdjustment.objects.filter(service=bill.service_id, superseded=False)
    return standing.filter(start__lt=bill.end, end__gt=bill.start).order_by("start").first()


def has_leak_adjustment() -> Exists:
    """For a query of bills."""
    return Exists(
        LeakAdjustment.objects.filter(
            service=OuterRef("service"),
            start__lt=OuterRef("end"),
            end__gt=OuterRef("start"),
            superseded=False,
        )
    )


@transaction.atomic
def grant_leak_adjustment(
    bill: Bill, *, reason: str, today: date, actor: User | None, expect_cents: int | None = None
) -> LeakAdjustment:
    """Credit one bill, and answer any request about it. `leak_claims` does so for all bills on a meter."""
    granted = credit_leak(bill, reason=reason, today=today, actor=actor, expect_cents=expect_cents)
    answer_leak_requests(bill, [granted], actor)
    return granted


@transaction.atomic
def credit_leak(
    bill: Bill, *, reason: str, today: date, actor: User | None, expect_cents: int | None = None
) -> LeakAdjustment:
    """A period gets one, however often it is asked for. `expect_cents` confirms the credit that was shown."""
    reason, account_id = audit.require_reason(reason), bill.service.account_id
    lock_accounts([account_id])
    bill.refresh_from_db(fields=["status"])
    working = work_out(bill)
    if granted := adjustment_of(bill):
        return granted
    if found := obstacles(bill, working, today):
        raise Refused(" ".join(found))
    if expect_cents not in (None, working.credit_cents):
        raise Refused("The figures changed after they were shown. Check them and confirm again.")
    entry = _credit(working, account_id, bill.pk, posted_on=today, counts_from=today)
    deferred = min(deferred_of_bill(bill), working.credit_cents)
    entry.debts = _named_debts(bill, working.credit_cents - deferred)
    description = (
        f"Credited {format_money(working.credit_cents)} for a leak on bill {bill.number}: {entry.memo}."
    )
    why = Why("leak.adjusted", description, reason)
    post(_with_deferral(entry, deferred), today=today, actor_id=actor.pk if actor else None, why=why)
    mark_averages_stale(bill, actor)
    return LeakAdjustment.objects.create(
        service_id=bill.service_id,
        start=bill.start,
        end=bill.end,
        granted_on=today,
        entry=entry,
        working=asdict(working),
    )


def rework_leak_adjustments(
    replaced: Sequence[tuple[Bill | None, Draft | None]], *, today: date, actor_id: int | None
) -> None:
    """A credit follows its water. Where that changed, it is worked out again on the corrected bills.

    Otherwise a misread taken for a leak would be forgiven twice. The caller holds the accounts' locks.
    """
    reversing = {bill.pk for bill, _ in replaced if bill}
    service_ids = {bill.service_id for bill, _ in replaced if bill}
    service_ids.update(draft.service.id for _, draft in replaced if draft)
    standing = LeakAdjustment.objects.filter(service__among=service_ids, superseded=False)
    for adjustment in standing.select_related("entry"):
        live = list(Bill.objects.live().filter(service=adjustment.service_id))
        drafts = [draft for _, draft in replaced if draft and draft.service.id == adjustment.service_id]
        before = list(map(_Priced.of, live))
        after = [_Priced.of(bill) for bill in live if bill.pk not in reversing] + list(
            map(_Priced.of, drafts)
        )
        covering = _overlapping(after, adjustment.start, adjustment.end)
        unchanged = covering == _overlapping(before, adjustment.start, adjustment.end)
        if not unchanged and not _only_divided_anew(adjustment, before, after):
            earlier = _overlapping(before, adjustment.start, adjustment.end)
            # What another of the service's bills takes over of these is still owed from the old date.
            lowered_cents = min(_cents(earlier) - _cents(covering), _cents(before) - _cents(after))
            _rework(adjustment, covering, max(lowered_cents, 0), today, actor_id)


def revive_leak_adjustments(superseded: Iterable[LeakAdjustment]) -> None:
    """Give each its own days and policy again, for the rework that follows when its bills are put back."""
    for first in superseded:
        standing = LeakAdjustment.objects.filter(
            service=first.service_id, superseded=False, start__lt=first.end, end__gt=first.start
        )
        first.entry_id = standing.values_list("entry", flat=True).first() or first.entry_id
        standing.update(superseded=True)
        first.pk = None
        first.superseded = False
        first.save()


def _overlapping(bills: Sequence[_Priced], start: date, end: date) -> list[_Priced]:
    return sorted((bill for bill in bills if bill.start < end and start < bill.end), key=lambda b: b.start)


def _only_divided_anew(
    adjustment: LeakAdjustment, before: Sequence[_Priced], after: Sequence[_Priced]
) -> bool:
    """Whether the same water, at the same rates, was just split or joined into other periods."""
    span = adjustment.start, adjustment.end
    if all([(b.start, b.end) for b in _overlapping(side, *span)] == [span] for side in (before, after)):
        return False
    while True:
        old, new = _overlapping(before, *span), _overlapping(after, *span)
        wider = min(bill.start for bill in old + new), max(bill.end for bill in old + new)
        if wider == span:
            break
        span = wider
    # Each bill's use is rounded to a thousandth of a gallon.
    same_water = abs(_gallons(old) - _gallons(new)) < Decimal("0.1")
    return same_water and _rates(old) == _rates(new)


def _cents(bills: Sequence[_Priced]) -> int:
    return sum(bill.cents for bill in bills)


def _gallons(bills: Sequence[_Priced]) -> Decimal:
    return sum((bill.gallons for bill in bills), Decimal(0))


def _rates(bills: Sequence[_Priced]) -> set[tuple[int, str]]:
    return {(key, bill.customer_class) for bill in bills for key in bill.snapshot["versions"]}


def _rework(
    old: LeakAdjustment, bills: Sequence[_Priced], lowered_cents: int, today: date, actor_id: int | None
) -> None:
    """Work a credit out again, with the policy and usual use of its grant, on bills lowered by so much."""
    entry = old.entry
    LeakAdjustment.objects.filter(pk=old.pk).update(superseded=True)
    working = None
    if bills:
        start, end = max(old.start, bills[0].start), min(old.end, bills[-1].end)
        policy = Working(**old.working)
        if (start, end) != (bills[0].start, bills[-1].end):
            # The water of other days, joined to these, earns no more credit.
            policy = replace(policy, limit_cents=min(policy.limit_cents, -entry.amount_cents))
        working = _applied(policy, bills, start, end)
    cents = working.credit_cents if working else 0
    # A revived one's credit may have been taken back whole.
    is_gone = entry.reversals.exists()
    if is_gone or cents != -entry.amount_cents:
        memo = f"{'Worked out again' if cents else 'No longer applies'}, because the bill was corrected"
        deferred = _deferral_beside(entry)
        undone = reversal_of(entry, Kind.LEAK_ADJUSTMENT, today=today, memo=memo, actor_id=actor_id)
        if not deferred and (increase := -entry.amount_cents - cents - lowered_cents) > 0:
            undone.debts = [NamedDebt(entry=entry.pk, cents=increase)]
        entries = [] if is_gone else _with_deferral(undone, -deferred)
        if working and cents:
            # Where the old credit only lowered what was deferred, so does the new one.
            deferred = cents if deferred == -entry.amount_cents else min(deferred, cents)
            names = [name | {"cents": cents} for name in entry.debts or ()]
            dates = {"posted_on": max(today, entry.posted_on), "counts_from": old.granted_on}
            entry = _credit(working, entry.account_id, entry.bill_id, **dates)
            entry.debts = names or None
            entries += _with_deferral(entry, deferred)
        post(entries, today=today, actor_id=actor_id, why=None)
    if working and cents:
        LeakAdjustment.objects.create(
            service_id=old.service_id,
            start=start,
            end=end,
            granted_on=old.granted_on,
            entry=entry,
            working=asdict(working),
        )


def _applied(policy: Working, bills: Sequence[_Priced], start: date, end: date) -> Working:
    """For a leak between two days. On the bills' other days, use is taken to have been the usual."""
    gallons = _gallons(bills)
    cents = _cents(bills)
    days = (end - start).days
    all_days = (bills[-1].end - bills[0].start).days
    usual_a_day = Fraction(policy.usual_a_day)
    leak_gallons = max(gallons - rounded(usual_a_day * (all_days - days)), Decimal(0))
    working = replace(policy, days=days, gallons=plain(leak_gallons), billed_cents=cents)
    if usual_a_day * all_days >= gallons:
        return replace(working, usual_cents=cents)
    scale = usual_a_day * all_days / Fraction(gallons)
    return replace(working, usual_cents=sum(_cents_with_less_water(bill, scale) for bill in bills))


def _cents_with_less_water(bill: _Priced, scale: Fraction) -> int:
    """Prices the bill again with its water scaled down, and all else as it was."""
    snapshot = bill.snapshot
    by_key = versions_by_key(snapshot["versions"])
    versions = [by_key[key] for key in snapshot["versions"]]
    by_version: dict[str, Inputs] = {}
    for version in versions:
        values = {**snapshot["inputs"], **snapshot.get("inputs_by_version", {}).get(str(version.key), {})}
        measured = {name: item for name, item in version.inputs.items() if name in values}
        # Water that fought a fire was real use, and part of the meter's total.
        if any(item.measure == "fire_use" and Fraction(values[name]) for name, item in measured.items()):
            return bill.cents
        for name, item in measured.items():
            if item.measure == "use" and channel_of(item.params["unit"]) == WATER:
                values[name] = str(Fraction(values[name]) * scale)
        by_version[str(version.key)] = values
    scaled: Snapshot = {**snapshot, "inputs_by_version": by_version}
    scaled["discounts"] = [
        {**discount, "gallons": str(Fraction(discount.get("gallons", 0)) * scale)}
        for discount in snapshot.get("discounts", ())
    ]
    return price_snapshot(versions, bill.start, bill.end, scaled, explain=False).cents


def _credit(
    working: Working, account_id: int, bill_id: int | None, *, posted_on: date, counts_from: date
) -> LedgerEntry:
    return LedgerEntry(
        account_id=account_id,
        kind=Kind.LEAK_ADJUSTMENT,
        amount_cents=-working.credit_cents,
        posted_on=posted_on,
        due_on=counts_from if counts_from < posted_on else None,
        bill_id=bill_id,
        memo=working.explanation,
    )


def _named_debts(bill: Bill, cents: int) -> list[NamedDebt] | None:
    """Name the bill's own debts, and then any budget settlement that took over the rest of it."""
    account_id = bill.service.account_id
    owed = [
        debt for debt in debts(load_entries([account_id])[account_id]) if debt.service_id == bill.service_id
    ]
    own = [debt for debt in owed if debt.entry.kind == Kind.BILL and debt.entry.bill_id == bill.pk]
    own.sort(key=lambda debt: debt.supply != debt.entry.supply)
    settled = [debt for debt in owed if debt.entry.kind == Kind.BUDGET_SETTLEMENT and debt.unpaid_cents]
    # Each for the whole credit, so that it still finds its bill if a payment of that bill comes back.
    return [debt.named(cents) for debt in own + settled] or None if cents else None


def _with_deferral(entry: LedgerEntry, cents: int) -> list[LedgerEntry]:
    """Add the entry that takes so much of a credit off what is deferred, and not off what is asked."""
    beside = LedgerEntry(
        account_id=entry.account_id,
        kind=Kind.BUDGET,
        amount_cents=cents,
        posted_on=entry.posted_on,
        bill_id=entry.bill_id,
    )
    return [entry, beside] if cents else [entry]


def _deferral_beside(entry: LedgerEntry) -> int:
    following = LedgerEntry.objects.filter(account=entry.account_id, pk__gt=entry.pk).order_by("pk").first()
    return following.amount_cents if following and following.kind == Kind.BUDGET else 0
