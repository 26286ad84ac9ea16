"""A leak adjustment forgives a share of what a bill cost above the same bill at the service's usual use."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from django.db import transaction

from billing.errors import Refused
from billing.logins.models import User
from billing.metering.dates import add_months
from billing.metering.estimates import YEAR, Stretch, expected_use, use_within
from billing.metering.units import WATER, channel_of, plain, rounded
from billing.models import Bill, LedgerEntry, StaleMark, Utility
from billing.models.plans import LeakAdjustment
from billing.money import format_money
from billing.services import audit
from billing.services.locks import lock_accounts
from billing.services.pipeline.drafting import price_snapshot
from billing.services.posting import reversal_of
from billing.services.write_offs import recover_write_offs
from tariffs.catalog import versions_by_key
from tariffs.engine import TariffError

if TYPE_CHECKING:
    from billing.services.pipeline.drafting import Draft

Kind = LedgerEntry.Kind


@dataclass(frozen=True)
class Working:
    """Stored as JSON, so exact numbers are text."""

    percent: int
    times_usual: str
    limit_cents: int
    basis: str
    usual_a_day: str
    days: int = 0
    gallons: str = "0"
    billed_cents: int = 0
    usual_cents: int = 0

    @property
    def usual_gallons(self) -> Fraction:
        return Fraction(self.usual_a_day) * self.days

    @property
    def high_enough(self) -> bool:
        return Fraction(self.gallons) >= self.usual_gallons * Fraction(self.times_usual)

    @property
    def extra_cents(self) -> int:
        return max(self.billed_cents - self.usual_cents, 0)

    @property
    def share_cents(self) -> int:
        return int(rounded(Fraction(self.extra_cents * self.percent, 100), 0))

    @property
    def credit_cents(self) -> int:
        return min(self.share_cents, self.limit_cents) if self.high_enough else 0

    @property
    def explanation(self) -> str:
        capped = f", up to {format_money(self.limit_cents)}" if self.share_cents > self.limit_cents else ""
        return (
            f"{self.percent}% of the {format_money(self.extra_cents)} "
            f"that {rounded(Fraction(self.gallons), 0):,} "
            f"gallons cost above the usual {rounded(self.usual_gallons, 0):,}{capped}"
        )


def work_out(bill: Bill) -> Working:
    """By today's policy. Refuses a bill for which there is nothing to work out."""
    if bill.status != Bill.Status.ISSUED:
        raise Refused("This bill was reversed. Adjust the bill that replaced it.")
    if bill.usage_unit != WATER:
        raise Refused("A leak adjustment applies only to a water bill.")
    adjusted = LeakAdjustment.objects.filter(service=bill.service_id, superseded=False).values("start")
    earlier = Bill.objects.live().filter(service=bill.service_id, end__lte=bill.start, estimated=False)
    rows = earlier.exclude(start__in=adjusted).order_by("end").values_list("start", "end", "usage")
    stretches = [Stretch(start, end, Fraction(usage)) for start, end, usage in rows]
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
        return _applied(policy, bill.start, bill.end, bill.snapshot, bill.usage, bill.total_cents)
    except TariffError as error:
        raise Refused(f"The bill cannot be priced at the usual use: {error}") from error


def obstacles(bill: Bill, working: Working, today: date) -> list[str]:
    """Why the policy does not allow it; empty if it does."""
    found = []
    if bill.estimated:
        found.append("The bill is an estimate. Enter an actual read first.")
    if StaleMark.objects.filter(service=bill.service_id, since__lte=bill.end).exists():
        found.append("Data behind the bill was corrected. Rebill it first.")
    if not working.high_enough:
        found.append(f"Use was less than {working.times_usual} times the usual.")
    elif not working.credit_cents:
        found.append("The policy gives no credit on this bill.")
    granted = LeakAdjustment.objects.filter(service__account=bill.service.account_id, superseded=False)
    if last := granted.order_by("granted_on").last():
        allowed_on = add_months(last.granted_on, Utility.current().leak_months_between)
        if today < allowed_on:
            found.append(
                f"The account had a leak adjustment on {last.granted_on}; the next may be on {allowed_on}."
            )
    return found


def adjustment_of(bill: Bill) -> LeakAdjustment | None:
    standing = LeakAdjustment.objects.filter(service=bill.service_id, superseded=False)
    return standing.filter(start=bill.start).first()


@transaction.atomic
def grant_leak_adjustment(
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
    actor_id = actor.pk if actor else None
    entry = _post(working, account_id, bill.pk, posted_on=today, counts_from=today, actor_id=actor_id)
    description = (
        f"Credited {format_money(working.credit_cents)} for a leak on bill {bill.number}: {entry.memo}."
    )
    audit.record("leak.adjusted", description, actor=actor, account_id=account_id, reason=reason)
    recover_write_offs([account_id], today=today, actor_id=actor_id)
    return LeakAdjustment.objects.create(
        service_id=bill.service_id,
        start=bill.start,
        end=bill.end,
        granted_on=today,
        entry=entry,
        working=asdict(working),
    )


def rework_leak_adjustments(
    replaced: Sequence[tuple[Bill, "Draft | None"]], *, today: date, actor_id: int | None
) -> None:
    """Works each credit out again on the corrected bill, with the policy and usual use of its grant.

    Otherwise a misread taken for a leak would be forgiven twice. The caller holds the accounts' locks.
    """
    drafts = {(bill.service_id, bill.start): draft for bill, draft in replaced}
    standing = LeakAdjustment.objects.filter(service__among={key[0] for key in drafts}, superseded=False)
    touched = [old for old in standing.select_related("entry") if (old.service_id, old.start) in drafts]
    if touched:
        standing.filter(pk__among=[old.pk for old in touched]).update(superseded=True)
    for old in touched:
        draft, entry = drafts[old.service_id, old.start], old.entry
        working = draft and _applied(
            Working(**old.working), *draft.period[:2], draft.snapshot, draft.usage, draft.quote.cents
        )
        cents = working.credit_cents if working else 0
        if cents != -entry.amount_cents:
            memo = f"{'Worked out again' if cents else 'No longer applies'}, because the bill was corrected"
            reversal_of(entry, Kind.LEAK_ADJUSTMENT, today=today, memo=memo, actor_id=actor_id).save()
            if working and cents:
                dates = {"posted_on": max(today, entry.posted_on), "counts_from": old.granted_on}
                entry = _post(working, entry.account_id, entry.bill_id, actor_id=actor_id, **dates)
        if draft and working and cents:
            LeakAdjustment.objects.create(
                service_id=old.service_id,
                start=draft.period.start,
                end=draft.period.end,
                granted_on=old.granted_on,
                entry=entry,
                working=asdict(working),
            )


def _applied(
    policy: Working, start: date, end: date, snapshot: Mapping[str, Any], gallons: Decimal, cents: int
) -> Working:
    """Prices the bill again with its water scaled down to the usual, and all else as it was."""
    working = replace(policy, days=(end - start).days, gallons=plain(gallons), billed_cents=cents)
    if working.usual_gallons >= gallons:
        return replace(working, usual_cents=cents)
    by_key = versions_by_key(snapshot["versions"])
    versions, scale = [by_key[key] for key in snapshot["versions"]], working.usual_gallons / Fraction(gallons)
    by_version = {}
    for version in versions:
        values = {**snapshot["inputs"], **snapshot.get("inputs_by_version", {}).get(str(version.key), {})}
        measured = {name: item for name, item in version.inputs.items() if name in values}
        # Water that fought a fire was real use, and part of the meter's total.
        if any(item.measure == "fire_use" and Fraction(values[name]) for name, item in measured.items()):
            return replace(working, usual_cents=cents)
        for name, item in measured.items():
            if item.measure == "use" and channel_of(item.params["unit"]) == WATER:
                values[name] = str(Fraction(values[name]) * scale)
        by_version[str(version.key)] = values
    usual = price_snapshot(versions, start, end, {**snapshot, "inputs_by_version": by_version}, explain=False)
    return replace(working, usual_cents=usual.cents)


def _post(
    working: Working,
    account_id: int,
    bill_id: int | None,
    *,
    posted_on: date,
    counts_from: date,
    actor_id: int | None,
) -> LedgerEntry:
    return LedgerEntry.objects.create(
        account_id=account_id,
        kind=Kind.LEAK_ADJUSTMENT,
        amount_cents=-working.credit_cents,
        posted_on=posted_on,
        due_on=counts_from if counts_from < posted_on else None,
        bill_id=bill_id,
        memo=working.explanation,
        recorded_by_id=actor_id,
    )
