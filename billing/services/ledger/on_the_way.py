"""Money that is on its way. It holds off late charges, reminders and shut-offs as far as its amount goes."""

from collections import Counter
from collections.abc import Collection
from datetime import date

from django.db.models import Case, Exists, F, Q, QuerySet, When

from billing.models import Account, Statement
from billing.models.batches import BatchPayment
from billing.models.collecting import Autopay, PaymentAttempt
from billing.models.plans import Plan
from billing.models.recovery import Recovery
from billing.models.upkeep import FailedFollowUp
from tariffs.prepared import prepared

State = PaymentAttempt.State
IS_PLANNED = Q(state=State.STARTED, autopay__isnull=False)
IS_PENDING = Q(state=State.PENDING) | IS_PLANNED
IS_SURE = Q(doubt="") | Q(confirmed=True)


def pending_attempts() -> QuerySet[PaymentAttempt]:
    """A page that a customer merely opened is not one, nor is a bank account that awaits verifying."""
    return PaymentAttempt.objects.filter(IS_PENDING)


def unindexed(condition: Q) -> Case:
    """Wrap a test of attempts, to keep the planner off the index of states, which a bank file fills."""
    return Case(When(condition, then=True), default=False)


def _pending_for(account_ids: Collection[int]) -> QuerySet[PaymentAttempt]:
    return PaymentAttempt.objects.filter(unindexed(IS_PENDING), account__among=account_ids)


def pending_cents(account_ids: Collection[int]) -> dict[int, int]:
    totals: Counter[int] = Counter()
    for account_id, cents in _pending_amounts(account_ids):
        totals[account_id] += cents
    return dict(totals)


@prepared
def _pending_amounts(account_ids: Collection[int]) -> QuerySet[PaymentAttempt, tuple[int, int]]:
    online = _pending_for(account_ids).values_list("account", "amount_cents")
    return online.union(_keyed_for_sure(account_ids).values_list("account", "amount_cents"), all=True)


@prepared
def keyed_payments(account_ids: Collection[int]) -> QuerySet[BatchPayment, tuple[int, int, date]]:
    """Each one's account, cents and day."""
    keyed = _keyed_for_sure(account_ids).order_by("pk")
    return keyed.values_list("account", "amount_cents", "batch__received_on")


def _keyed_for_sure(account_ids: Collection[int]) -> QuerySet[BatchPayment]:
    return _keyed(account_ids).filter(IS_SURE)


def _keyed(account_ids: Collection[int]) -> QuerySet[BatchPayment]:
    """In the office's hands, in a batch that is not yet closed."""
    return BatchPayment.objects.filter(account__among=account_ids, entry=None).order_by()


def awaiting_autopay(**of_autopay: object) -> QuerySet[Statement]:
    """The statements that autopay has yet to deal with."""
    return Statement.objects.in_force().filter(
        Q(charges_cents__gt=0) | Q(autopay_cents__gt=0),
        autopay_turn=None,
        account__autopays__status=Autopay.Status.ACTIVE,
        account__autopays__first_due_on__lte=F("due_on"),
        **{f"account__autopays__{name}": value for name, value in of_autopay.items()},
    )


def plans_awaiting_autopay(**of_autopay: object) -> QuerySet[Plan]:
    """The plans with an installment that autopay has yet to deal with."""
    return Plan.objects.filter(
        next_debit_for__isnull=False,
        account__autopays__status=Autopay.Status.ACTIVE,
        **{f"account__autopays__{name}": value for name, value in of_autopay.items()},
    )


def scheduled_payments() -> QuerySet[Autopay]:
    """Those that customers have set for a day, and that have not been sent yet."""
    return Autopay.objects.filter(status=Autopay.Status.SCHEDULED)


@prepared
def scheduled_of(account_id: int) -> QuerySet[Autopay]:
    return scheduled_payments().filter(account=account_id).order_by("first_due_on", "pk")


def scheduled_cents(account_ids: Collection[int], by: date = date.max) -> Counter[int]:
    totals: Counter[int] = Counter()
    for each in scheduled_payments().filter(account__among=account_ids, first_due_on__lte=by):
        totals[each.account_id] += each.once_cents or 0
    return totals


def accounts_paying(account_ids: Collection[int], today: date) -> set[int]:
    """Return those with any money on its way, however little."""
    return {*accounts_awaited(account_ids, today), *pending_cents(account_ids)} if account_ids else set()


def accounts_awaited(account_ids: Collection[int], today: date) -> set[int]:
    """Return those who wait for the utility, and so are not chased.

    A debit is behind, a keyed check is in doubt, a follow-up failed, or it has restored a backup.
    """
    return set(_awaited(account_ids, today)) if account_ids else set()


@prepared
def _awaited(account_ids: Collection[int], today: date) -> QuerySet[Statement, int]:
    delayed = awaiting_autopay().filter(account__among=account_ids, due_on__lt=today)
    planned = PaymentAttempt.objects.filter(unindexed(IS_PLANNED), account__among=account_ids)
    keyed = _keyed(account_ids).exclude(IS_SURE).values_list("account", flat=True)
    installments = plans_awaiting_autopay().filter(account__among=account_ids, next_debit_for__lt=today)
    scheduled = scheduled_payments().filter(account__among=account_ids, first_due_on__lt=today)
    unsettled = FailedFollowUp.objects.filter(account__among=account_ids)
    restored = Account.ever.filter(Exists(Recovery.objects.filter(finished_at=None)), pk__among=account_ids)
    return delayed.values_list("account", flat=True).union(
        planned.values_list("account", flat=True),
        keyed,
        scheduled.values_list("account", flat=True),
        installments.values_list("account", flat=True),
        unsettled.values_list("account", flat=True),
        restored.order_by().values_list("pk", flat=True),
    )
