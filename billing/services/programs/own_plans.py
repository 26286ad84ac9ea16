"""Installment plans that customers set up themselves, within the utility's limits."""

from datetime import date, timedelta
from typing import NamedTuple

from django.db import transaction
from django.utils.translation import gettext as _

from billing.errors import Refused
from billing.logins.models import User
from billing.metering.dates import add_months
from billing.models import Account, Utility
from billing.models.plans import Plan
from billing.money import format_money
from billing.services.common.locks import lock_accounts
from billing.services.ledger.agreements import agree_plan
from billing.services.ledger.balances import balance_cents
from billing.services.ledger.on_the_way import pending_cents

FIRST_DUE_IN = timedelta(days=14)
LEAST_INSTALLMENT_CENTS = 500
MONTHS_BETWEEN = 12


class PlanOffer(NamedTuple):
    cents: int
    counts: range
    first_due_on: date
    obstacle: str


def plan_offer(account: Account, today: date) -> PlanOffer:
    utility = Utility.current()
    cents = balance_cents(account.pk)
    counts = range(2, min(utility.online_plan_installments, cents // LEAST_INSTALLMENT_CENTS) + 1)
    earlier = account.plans.filter(agreed_on__gt=add_months(today, -MONTHS_BETWEEN)) | account.plans.filter(
        ends_on__gt=today
    )
    obstacle = ""
    if utility.online_plan_installments < 2 or earlier.exists():
        obstacle = _("Please contact us, and we will work out a plan with you.")
    elif not counts:
        obstacle = _("Your balance is too small to split into installments.")
    elif cents > utility.online_plan_dollars * 100:
        obstacle = _("For a balance above %(amount)s, please contact us to work out a plan.") % {
            "amount": format_money(utility.online_plan_dollars * 100)
        }
    elif pending_cents([account.pk]):
        obstacle = _("A payment is on its way. Please come back once it has arrived.")
    return PlanOffer(cents, counts, today + FIRST_DUE_IN, obstacle)


@transaction.atomic
def set_up_own_plan(
    account: Account, count: int, *, expect_cents: int, today: date, actor: User, by_autopay: bool = False
) -> Plan:
    lock_accounts([account.pk])
    if same := account.plans.filter(
        agreed_on=today, instalments=count, recorded_by=actor, cancelled=False
    ).first():
        return same
    offer = plan_offer(account, today)
    if offer.obstacle:
        raise Refused(offer.obstacle)
    if offer.cents != expect_cents or count not in offer.counts:
        raise Refused(_("The amount has changed. Please check it again."))
    reason = "Set up by the customer."
    return agree_plan(
        account,
        instalments=count,
        first_due_on=offer.first_due_on,
        reason=reason,
        today=today,
        actor=actor,
        by_autopay=by_autopay,
    )
