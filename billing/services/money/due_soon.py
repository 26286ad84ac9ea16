"""Reminds the customers who asked for it that a payment is nearly due."""

from datetime import date, timedelta

from billing.models.contacts import MessageChoices
from billing.services.common.mail import new_mail, queue_mails
from billing.services.common.recovering import is_recovering
from billing.services.ledger.dues import PAST_DUE
from billing.services.ledger.on_the_way import scheduled_cents
from billing.services.ledger.overdue import block_from
from billing.services.ledger.standing import standings_of


def remind_before_due(first_account_id: int, today: date) -> None:
    """Once for each date, and only of what the customer is to pay and has not scheduled. Safe to repeat."""
    asking = MessageChoices.objects.filter(account__among=block_from(first_account_id), reminder_days__gt=0)
    days_ahead = dict(asking.values_list("account", "reminder_days"))
    if not days_ahead or is_recovering():
        return
    mails = []
    for key, standing in standings_of(days_ahead.keys(), today).items():
        last_day = today + timedelta(days=days_ahead[key] or 0)
        for day in {due.day for due in standing.dues if due.purpose != PAST_DUE and due.day <= last_day}:
            if scheduled_cents([key], day)[key] < sum(due.cents for due in standing.dues if due.day <= day):
                mails.append(
                    new_mail(key, key=f"due-soon:{key}:{day}", template="due_soon", context={"day": day})
                )
    queue_mails(mails)
