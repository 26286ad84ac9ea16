"""Joining and leaving budget billing. `pipeline.leveling` levels the bills and settles each year."""

from collections import Counter
from datetime import date, timedelta
from typing import NamedTuple

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from billing.errors import Refused
from billing.logins.models import User
from billing.metering.dates import add_months
from billing.models import Account, LedgerEntry, Utility
from billing.models.budgets import Budget, BudgetShare
from billing.money import format_money
from billing.services.common import audit
from billing.services.common.locks import lock_accounts
from billing.services.ledger.balances import debts, load_entries, past_due_cents
from billing.services.ledger.level_amounts import deferred_cents, last_year, level_cents, months_between
from billing.services.money.settling import settle_credits
from tariffs.prepared import prepared

DAYS_TO_PAY = timedelta(days=21)


class PreviewRow(NamedTuple):
    end: date
    real_cents: int
    level_cents: int
    deferred_cents: int


class Offer(NamedTuple):
    # By service id.
    shares: dict[int, int]
    # Last year, as it would have gone.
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
    history = last_year(list(account.services.filter(end=None).values_list("pk", flat=True)), today)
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
    """Settles what is deferred, and returns it."""
    lock_accounts([account_id])
    if not Budget.objects.filter(account=account_id, left_on=None).update(left_on=today):
        return 0
    if cents := deferred_cents([account_id]).get(account_id, 0):
        LedgerEntry.objects.create(
            account_id=account_id,
            kind=LedgerEntry.Kind.BUDGET_SETTLEMENT,
            amount_cents=cents,
            posted_on=today,
            due_on=today + DAYS_TO_PAY if cents > 0 else None,
            recorded_by=actor,
        )
    description = f"Left budget billing, with {format_money(cents)} to settle."
    audit.record("budget.left", description, actor=actor, account_id=account_id)
    if cents < 0:
        settle_credits({account_id: today}, today=today, actor_id=actor.pk if actor else None)
    return cents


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
    if past_due_cents(debts(load_entries([account.pk])[account.pk]), today):
        return _("Budget billing can begin once nothing is past due.")
    return ""
