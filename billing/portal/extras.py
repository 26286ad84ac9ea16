"""Which of the rarer things an account has ever had. Most have none, and one query spares a page seven."""

from typing import NamedTuple

from django.db.models import Exists, QuerySet

from billing.models import Account, FireAssessment
from billing.models.alerts import LeakAlert
from billing.models.batches import BatchPayment
from billing.models.budgets import Budget
from billing.models.collecting import Autopay, PaymentAttempt
from billing.models.deposits import Deposit
from billing.models.past_due import Case
from billing.models.plans import Plan
from billing.services.ledger.standing import Has
from tariffs.prepared import prepared


class Extras(NamedTuple):
    plan: bool
    autopay: bool
    deposit: bool
    budget: bool
    attempt: bool
    keyed_payment: bool
    alert: bool
    open_case: bool
    fire_line: bool

    @property
    def for_standing(self) -> Has:
        return Has._make(getattr(self, name) for name in Has._fields)


def extras_of(account_id: int) -> Extras:
    return Extras._make(_extras(account_id)[0])


@prepared
def _extras(account_id: int) -> QuerySet[Account, tuple[bool, ...]]:
    kinds = (Plan, Autopay, Deposit, Budget, PaymentAttempt, BatchPayment)
    return Account.objects.filter(pk=account_id).values_list(
        *(Exists(kind.objects.filter(account=account_id)) for kind in kinds),
        Exists(LeakAlert.objects.filter(service__account=account_id)),
        Exists(Case.objects.filter(account=account_id, closed_on=None)),
        Exists(FireAssessment.objects.filter(service__account=account_id)),
    )
