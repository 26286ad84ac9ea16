"""Brings the late charges in the ledger into line with those that `lateness` calls for."""

from collections.abc import Collection, Mapping
from datetime import date, timedelta

from django.db import transaction
from django.db.models import Count, F, Max, Min, Q, Sum
from django.utils import timezone

from billing.errors import Refused
from billing.logins.models import User
from billing.models import LedgerEntry, Service
from billing.models.plans import LateChargeSweep
from billing.money import format_money
from billing.services.common import audit
from billing.services.common.locks import lock_accounts
from billing.services.ledger.balances import ASKS_FOR_MONEY
from billing.services.ledger.door import Why, post
from billing.services.ledger.noting_paid_up import note_paid_up_in_block
from billing.services.ledger.on_the_way import accounts_awaited
from billing.services.ledger.overdue import account_blocks, block_from, few_at_a_time
from billing.services.ledger.paid_up import points_before, since_points
from billing.services.ledger.posting import reversal_of
from billing.services.ledger.reckoning import Reckoning
from tariffs.catalog import published_versions

Kind = LedgerEntry.Kind
# Longer than any transaction that could have been writing, unseen, while the last sweep looked.
OVERLAP = timedelta(hours=6)


def post_late_charges(today: date) -> int:
    """Posts every late charge due by that day, each once, in this process. Returns how many."""
    return sum(post_late_charges_in_block(first, today) for first in account_blocks())


def post_late_charges_in_block(first_account_id: int, today: date) -> int:
    """Safe to repeat, and catches up after missed days."""
    started_at = timezone.now()
    last = LateChargeSweep.objects.filter(pk=first_account_id).first()
    suspects = _maybe_late(block_from(first_account_id), today, last)
    posted = sum(_sweep(some, today) for some in few_at_a_time(suspects, today))
    LateChargeSweep.objects.update_or_create(
        pk=first_account_id, defaults={"swept_on": today, "started_at": started_at}
    )
    note_paid_up_in_block(first_account_id, today)
    return posted


def charge_again(account_ids: Collection[int], *, today: date) -> None:
    """Post now the late charges that an undone credit had taken back. The caller holds the locks."""
    if unpaid := set(account_ids) - accounts_awaited(account_ids, today):
        _reconcile(Reckoning(unpaid, today), today=today, actor_id=None)


def reverse_lapsed_late_charges(
    account_ids: Collection[int], *, today: date, rebilled: Mapping[int, int], actor_id: int | None
) -> None:
    """Takes back or lowers those that no longer hold. The caller holds the accounts' locks.

    `rebilled` has the new totals by old bill id, for a rebill not yet written.
    """
    if account_ids:
        standing = LedgerEntry.objects.filter(
            account__among=account_ids, kind=Kind.LATE_CHARGE, reversals=None
        )
        if charged := set(standing.values_list("account", flat=True)):
            reckoning = Reckoning(charged, today, may_add=False, rebilled=rebilled)
            _reconcile(reckoning, today=today, actor_id=actor_id)


@transaction.atomic
def waive_late_charge(charge: LedgerEntry, *, reason: str, today: date, actor: User | None) -> bool:
    """Forgives one month's charge for good. False if it was reversed before."""
    reason = audit.require_reason(reason)
    if charge.kind != Kind.LATE_CHARGE:
        raise Refused("Only a late charge can be waived.")
    lock_accounts([charge.account_id])
    if charge.reversals.exists():
        return False
    actor_id = actor.pk if actor else None
    waiver = reversal_of(charge, Kind.LATE_CHARGE_REVERSAL, today=today, memo=reason, actor_id=actor_id)
    waiver.reference = charge.reference.partition("#")[0]
    description = (
        f"Waived the late charge of {format_money(charge.amount_cents)} posted on {charge.posted_on}."
    )
    post([waiver], today=today, actor_id=actor_id, why=Why("late_charge.waived", description, reason))
    return True


def _maybe_late(account_ids: range, today: date, last: LateChargeSweep | None) -> list[int]:
    """Leaves out accounts that had paid, by the last sweep, all that has fallen due by today."""
    schedule_ids = [
        key
        for key, versions in published_versions().items()
        if any(version.has_late_charge for version in versions)
    ]
    services = Service.objects.filter(account__among=account_ids).ever_on(schedule_ids)
    liable = set(services.values_list("account", flat=True))
    if not liable or not last:
        return list(liable)
    since = min(last.swept_on, today)
    charge = ASKS_FOR_MONEY
    credit = Q(amount_cents__lt=0, reverses=None) & ~Q(kind=Kind.BUDGET)
    fallen_due = charge & (Q(due_on__lt=today) | Q(due_on=None, posted_on__lt=today))
    credit_undone = Q(amount_cents__gt=0, reverses__isnull=False)
    backdated = charge & (Q(due_on__lt=since) | Q(due_on=None, posted_on__lt=since))
    news = Q(recorded_at__gte=last.started_at - OVERLAP) & (credit_undone | backdated)
    # The part of a leak credit that lowered what is deferred has paid nothing.
    credit_deferred = Q(kind=Kind.BUDGET, amount_cents__gt=0, due_on=None)
    counted = fallen_due | credit_undone | credit_deferred | (credit & Q(posted_on__lte=since))
    # A payment made since a charge that is not yet due may have gone to that one.
    is_unsure = Q(owed__gt=0, last_credit__gte=F("first_not_due"))
    return list(
        LedgerEntry.objects.filter(since_points(LedgerEntry, "id", liable, points_before(liable, since)))
        .values("account")
        .annotate(
            short=Sum("amount_cents", filter=counted, default=0),
            news=Count("pk", filter=news),
            owed=Sum("amount_cents"),
            last_credit=Max("posted_on", filter=credit),
            first_not_due=Min("posted_on", filter=charge & Q(due_on__gte=today)),
        )
        .filter(Q(short__gt=0) | Q(news__gt=0) | is_unsure)
        .values_list("account", flat=True)
    )


def _sweep(account_ids: Collection[int], today: date) -> int:
    """Work their charges out with no lock, and post them if what they rest on is still the same."""
    first = Reckoning(account_ids, today)
    found = {key: entries for key in account_ids if (entries := first.differences(key))}
    if not found:
        return 0
    with transaction.atomic():
        lock_accounts(found)
        now = Reckoning(found.keys(), today)
        new = []
        # Those who are awaited still owe, so the next sweep looks at them again.
        for key in sorted(found.keys() - accounts_awaited(found, today)):
            new += found[key] if now.grounds(key) == first.grounds(key) else now.differences(key)
        post(new, today=today, actor_id=None, why=_why)
    return sum(entry.kind == Kind.LATE_CHARGE for entry in new)


def _reconcile(reckoning: Reckoning, *, today: date, actor_id: int | None) -> None:
    new = [entry for key in reckoning.ledgers for entry in reckoning.differences(key)]
    post(new, today=today, actor_id=actor_id, why=_why)


def _why(entry: LedgerEntry) -> Why:
    verb = "posted" if entry.kind == Kind.LATE_CHARGE else "reversed"
    description = f"{verb.capitalize()} a late charge of {format_money(abs(entry.amount_cents))}."
    return Why(f"late_charge.{verb}", description, entry.memo)
