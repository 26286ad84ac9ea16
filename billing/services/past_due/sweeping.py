"""The day's work on a block of accounts. Safe to repeat, and it catches up after missed days."""

from collections.abc import Collection
from datetime import date

from django.db import transaction

from billing.metering.dates import add_months
from billing.models import LedgerEntry
from billing.models.past_due import Case
from billing.services.ledger.balances import load_entries
from billing.services.ledger.late_charges import waive_late_charge
from billing.services.ledger.overdue import account_blocks, ageing, block_from, few_at_a_time
from billing.services.ledger.replay import unpaid_of
from billing.services.past_due.closed_accounts import ask_closed_accounts
from billing.services.past_due.notices import email_reminders
from billing.services.past_due.reviewing import review
from billing.services.past_due.rules import Rules, current_rules
from billing.services.past_due.shields import low_income_accounts
from billing.services.programs.assistance import remind_to_renew
from billing.services.programs.budgets import settle_ended_budgets
from billing.services.programs.deposits import tend_deposits

YEARLY_WAIVER = "Waived, as the rules allow once in 12 months."


def sweep(today: date) -> None:
    """Every block, in this process."""
    for first in account_blocks():
        sweep_block(first, today)


def sweep_block(first_account_id: int, today: date) -> None:
    block = block_from(first_account_id)
    settle_ended_budgets(block, today=today)
    tend_deposits(block, today)
    ask_closed_accounts(block, today)
    remind_to_renew(block, today)
    if not (rules := current_rules()):
        return
    late = {key for key, aged in ageing(block, as_of=today, cutoffs=[today]).items() if aged.overdue[0]}
    late.update(Case.objects.filter(account__among=block, closed_on=None).values_list("account", flat=True))
    for some in few_at_a_time(late, today):
        _review_and_remind(some, rules, today)


@transaction.atomic
def _review_and_remind(account_ids: Collection[int], rules: Rules, today: date) -> None:
    going = review(account_ids, rules, today)
    if reminded := email_reminders(going, rules, today):
        review(reminded, rules, today)
    if rules.policy.waives_interest:
        _waive_interest(low_income_accounts({each.account.pk for each in going}, today), today)


def _waive_interest(account_ids: Collection[int], today: date) -> None:
    waived = LedgerEntry.objects.filter(
        account__among=account_ids, memo=YEARLY_WAIVER, posted_on__gt=add_months(today, -12)
    )
    for entries in load_entries(set(account_ids) - set(waived.values_list("account", flat=True))).values():
        unpaid = [debt.entry.id for debt in unpaid_of(entries) if debt.is_late_charge]
        for charge in LedgerEntry.objects.filter(pk__among=unpaid).order_by("-pk"):
            waive_late_charge(charge, reason=YEARLY_WAIVER, today=today, actor=None)
