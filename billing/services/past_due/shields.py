"""What protects an account from the next step."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from billing.models import Bill
from billing.models.past_due import Protection
from billing.models.plans import Plan
from billing.models.requests import CustomerRequest
from billing.services.common.recovering import is_recovering
from billing.services.common.staleness import marked_bills
from billing.services.ledger import plans
from billing.services.ledger.balances import Entry, charges_and_credits
from billing.services.ledger.on_the_way import accounts_awaited
from billing.services.programs.assistance import enrolled_on
from tariffs.prepared import prepared

Request = CustomerRequest.Kind
PLAN = "plan"
PLAN_DEFAULT = "plan_default"
PAYMENT = "payment"
STALE = "stale"
RESTORED = "restored"
WINTER = "winter"
BY_REQUEST: dict[str, str] = {
    Request.QUESTION: Protection.Kind.DISPUTE,
    Request.LEAK: Protection.Kind.DISPUTE,
    Request.APPEAL: Protection.Kind.DISPUTE,
    Request.ASSISTANCE: Request.ASSISTANCE,
}


class Shield(NamedTuple):
    kind: str
    through: date | None = None

    @property
    def reconnects(self) -> bool:
        return self.kind in (PLAN, Protection.Kind.MEDICAL)

    @property
    def label(self) -> str:
        return {
            PLAN: _("An installment plan is being kept"),
            PLAN_DEFAULT: _("There is still time to catch up on a plan"),
            PAYMENT: _("A payment is on its way"),
            STALE: _("A bill is being corrected"),
            RESTORED: _("The office is bringing its records up to date"),
            WINTER: _("The water heats this home, so it stays on in winter"),
            Protection.Kind.DISPUTE: _("A dispute or appeal is waiting for its answer"),
            Protection.Kind.MEDICAL: _("A medical certificate is on file"),
            Protection.Kind.EXTENSION: _("The office has given more time"),
            Request.ASSISTANCE: _("An application for assistance is waiting"),
        }[self.kind]

    @property
    def discreet_label(self) -> str:
        """For those who may not see hardship, to whom it looks like any other extension."""
        is_private = self.kind in (Protection.Kind.MEDICAL, Request.ASSISTANCE)
        return Shield(Protection.Kind.EXTENSION).label if is_private else self.label


def protections_on(day: date) -> QuerySet[Protection]:
    return Protection.objects.filter(ended=False, start__lte=day).exclude(through__lt=day)


def low_income_accounts(account_ids: Collection[int], day: date) -> set[int]:
    declared = protections_on(day).filter(account__among=account_ids, kind=Protection.Kind.LOW_INCOME)
    enrolled = enrolled_on(day).filter(account__among=account_ids, program__means_low_income=True)
    return set(declared.values_list("account", flat=True).union(enrolled.values_list("account", flat=True)))


def shields_by_account(account_ids: Collection[int], today: date) -> dict[int, list[Shield]]:
    """Return all but those of plans, of winter, and of payments whose amounts are known."""
    found: dict[int, list[Shield]] = defaultdict(list)
    for account_id, kind, through in _recorded(account_ids, today):
        found[account_id].append(Shield(kind, through))
    for account_id, kind in _waiting_requests(account_ids):
        found[account_id].append(Shield(BY_REQUEST[kind]))
    if awaited := accounts_awaited(account_ids, today):
        shield = Shield(RESTORED if is_recovering() else PAYMENT)
        for account_id in awaited:
            found[account_id].append(shield)
    for account_id in set(_with_stale_bills(account_ids)):
        found[account_id].append(Shield(STALE))
    return found


@prepared
def _recorded(account_ids: Collection[int], day: date) -> QuerySet[Protection, tuple[int, str, date | None]]:
    recorded = protections_on(day).filter(account__among=account_ids).exclude(kind=Protection.Kind.LOW_INCOME)
    return recorded.values_list("account", "kind", "through")


@prepared
def _waiting_requests(account_ids: Collection[int]) -> QuerySet[CustomerRequest, tuple[int, str]]:
    waiting = CustomerRequest.objects.open().filter(account__among=account_ids, kind__in=BY_REQUEST)
    return waiting.values_list("account", "kind")


@prepared
def _with_stale_bills(account_ids: Collection[int]) -> QuerySet[Bill, int]:
    return (
        marked_bills().filter(service__account__among=account_ids).values_list("service__account", flat=True)
    )


class PlanRecord(NamedTuple):
    shields: Sequence[Shield] = ()
    is_broken: bool = False


def plan_record(agreed: Sequence[Plan], entries: list[Entry], default_days: int, today: date) -> PlanRecord:
    if not agreed:
        return PlanRecord()
    plan = max(agreed, key=lambda each: each.pk)
    charges, credits = charges_and_credits(entries)
    status = plans.standing_on(plan, today, charges, credits).status
    if status in (plans.KEPT, plans.PAID_OFF):
        return PlanRecord([Shield(PLAN)] if status == plans.KEPT else ())
    for day in (today - timedelta(days=ago) for ago in range(1, default_days + 1)):
        if day >= plan.agreed_on and plans.standing_on(plan, day, charges, credits).status == plans.KEPT:
            return PlanRecord([Shield(PLAN_DEFAULT, day + timedelta(days=default_days))], True)
    return PlanRecord((), True)
