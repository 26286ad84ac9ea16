"""Joining and leaving budget billing. `pipeline.leveling` levels the bills and settles each year."""

from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from billing.errors import Refused
from billing.logins.models import User
from billing.metering.dates import add_months
from billing.models import Account, Utility
from billing.models.budgets import Budget, BudgetShare
from billing.money import format_money, pro_rata
from billing.services.common import audit
from billing.services.common.locks import lock_accounts
from billing.services.common.mail import queue_mail
from billing.services.ledger.balances import open_items, past_due_cents
from billing.services.ledger.level_amounts import (
    level_cents,
    months_between,
    settle_deferred,
)
from billing.services.ledger.posting import positive_cents
from billing.services.pipeline.forecasting import year_at_todays_rates
from tariffs.prepared import prepared


class PreviewRow(NamedTuple):
    end: date
    real_cents: int
    level_cents: int
    deferred_cents: int


class Offer(NamedTuple):
    # By service id.
    shares: dict[int, int]
    # Last year, as it would go at today's rates.
    rows: list[PreviewRow]
    obstacle: str

    @property
    def monthly_cents(self) -> int:
        return sum(self.shares.values())


def budget_of(account_id: int) -> Budget | None:
    return _running_budget.first(account_id)


@prepared
def _running_budget(account_id: int) -> QuerySet[Budget]:
    return Budget.objects.filter(account=account_id, left_on=None)


def offer_for(account: Account, today: date) -> Offer:
    utility = Utility.current()
    running = account.services.filter(end=None)
    history = year_at_todays_rates(list(running.values_list("pk", flat=True)), today)
    levels = {key: level_cents(charges, utility.budget_margin_percent) for key, charges in history.items()}
    shares = {key: cents for key, cents in levels.items() if cents}
    real: Counter[date] = Counter()
    asked: Counter[date] = Counter()
    for service_id, cents in shares.items():
        for charge in history[service_id]:
            real[charge.end] += charge.cents
            asked[charge.end] += cents * months_between(charge.start, charge.end)
    rows: list[PreviewRow] = []
    for end in sorted(real):
        before = rows[-1].deferred_cents if rows else 0
        rows.append(PreviewRow(end, real[end], asked[end], before + real[end] - asked[end]))
    return Offer(shares, rows, _obstacle(account, utility, shares, today))


@transaction.atomic
def join_budget(
    account: Account, *, today: date, actor: User | None, expect_cents: int | None = None
) -> Budget:
    """From the next bill on. `expect_cents` is the monthly amount that was shown."""
    lock_accounts([account.pk])
    if budget := budget_of(account.pk):
        return budget
    offer = offer_for(account, today)
    if offer.obstacle:
        raise Refused(offer.obstacle)
    if expect_cents not in (None, offer.monthly_cents):
        raise Refused(_("The amount has changed. Please check it again."))
    settles_from = add_months(today, 11) + timedelta(days=1)
    budget = Budget.objects.create(
        account=account, joined_on=today, settles_from=settles_from, recorded_by=actor
    )
    BudgetShare.objects.bulk_create(
        BudgetShare(budget=budget, service_id=key, monthly_cents=cents) for key, cents in offer.shares.items()
    )
    description = f"Joined budget billing, at {format_money(offer.monthly_cents)} a month."
    audit.record("budget.joined", description, actor=actor, account_id=account.pk)
    return budget


@transaction.atomic
def leave_budget(account_id: int, *, today: date, actor: User | None) -> int:
    """Settle what is deferred, and return it. The next statement asks for it."""
    lock_accounts([account_id])
    if not Budget.objects.filter(account=account_id, left_on=None).update(left_on=today):
        return 0
    settled = settle_deferred([account_id], today=today, actor_id=actor.pk if actor else None)
    cents = settled.get(account_id, 0)
    description = f"Left budget billing, with {format_money(cents)} to settle."
    audit.record("budget.left", description, actor=actor, account_id=account_id)
    return cents


@transaction.atomic
def set_level_amount(account: Account, amount: Decimal, *, reason: str, actor: User | None) -> None:
    """Ask this much a month from the next bill until the year is settled, and tell the customer."""
    reason = audit.require_reason(reason)
    cents = positive_cents(amount)
    lock_accounts([account.pk])
    budget = budget_of(account.pk)
    if not budget or not (shares := list(budget.shares.filter(service__end=None).order_by("pk"))):
        raise Refused("The account is not on budget billing.")
    if (before := budget.monthly_cents) == cents:
        return
    divided = pro_rata(cents, {share.pk: share.monthly_cents or 1 for share in shares})
    for share in shares:
        share.monthly_cents = divided[share.pk]
    BudgetShare.objects.bulk_update(shares, ["monthly_cents"])
    description = f"Changed the level amount from {format_money(before)} to {format_money(cents)} a month."
    event = audit.record("budget.changed", description, actor=actor, account_id=account.pk, reason=reason)
    context = {"amount": format_money(cents)}
    queue_mail(account, key=f"budget-level:{event.pk}", template="budget_changed", context=context)


def settle_ended_budgets(account_ids: range | list[int], *, today: date, actor: User | None = None) -> None:
    """Those whose services have all ended."""
    budgets = Budget.objects.filter(account__among=account_ids, left_on=None)
    running = BudgetShare.objects.filter(budget__in=budgets).exclude(service__end__lte=today)
    for account_id in budgets.exclude(pk__in=running.values("budget")).values_list("account", flat=True):
        leave_budget(account_id, today=today, actor=actor)


def _obstacle(account: Account, utility: Utility, shares: dict[int, int], today: date) -> str:
    if not utility.offers_budget_billing:
        return _("We do not offer budget billing.")
    if not shares:
        return _("Budget billing needs about a year of bills at this address to go by.")
    if past_due_cents(open_items(account.pk), today):
        return _("Budget billing can begin once nothing is past due.")
    return ""
