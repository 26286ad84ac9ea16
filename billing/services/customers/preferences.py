"""What an account's owner sets: its details, and how it hears from us."""

from collections.abc import Mapping, Sequence

from django.db import transaction

from billing.logins.models import User
from billing.models import Account
from billing.models.contacts import MessageChoices
from billing.services.common import audit
from billing.services.common.locks import lock_accounts
from billing.services.common.mail import queue_mail


@transaction.atomic
def set_preferences(account: Account, *, paperless: bool, language: str, actor: User) -> None:
    if (account.paperless, account.language) == (paperless, language):
        return
    account.paperless, account.language = paperless, language
    account.save(update_fields=["paperless", "language"])
    delivery = "paperless" if paperless else "posted"
    description = f"Statements are {delivery}, in {account.get_language_display()}."
    audit.record("account.preferences_set", description, actor=actor, account_id=account.pk)


@transaction.atomic
def set_details(account: Account, *, phone: str, address: str, actor: User) -> None:
    """Change the phone and the mailing address. A new address is told by email, in case it was not theirs."""
    lock_accounts([account.pk])
    account.refresh_from_db()
    wanted = {"phone": phone, "address": address}
    before = {
        name: getattr(account, name) for name, value in wanted.items() if getattr(account, name) != value
    }
    if not before:
        return
    vars(account).update(wanted)
    account.save(update_fields=list(before))
    changes = "; ".join(f"{name} from “{old}” to “{wanted[name]}”" for name, old in before.items())
    event = audit.record(
        "account.changed", f"The customer changed: {changes}.", actor=actor, account_id=account.pk
    )
    if "address" in before:
        queue_mail(
            account, key=f"address:{event.pk}", template="address_changed", context={"address": address}
        )


def choices_of(account: Account) -> MessageChoices:
    return MessageChoices.objects.filter(account=account).first() or MessageChoices(account=account)


@transaction.atomic
def set_choices(
    account: Account, *, channels: Mapping[str, Sequence[str]], reminder_days: int | None, actor: User
) -> None:
    """Save the channels of these topics, and the days before a due date at which to remind."""
    lock_accounts([account.pk])
    choices = choices_of(account)
    merged = choices.channels | {topic: list(names) for topic, names in channels.items()}
    if (choices.channels, choices.reminder_days) == (merged, reminder_days):
        return
    choices.channels = merged
    choices.reminder_days = reminder_days
    choices.save()
    ways = "; ".join(f"{topic.replace('_', ' ')} by {' and '.join(names)}" for topic, names in merged.items())
    description = f"Messages: {ways}. Days before a due date to remind: {reminder_days or 'none'}."
    audit.record("account.messages_set", description, actor=actor, account_id=account.pk)
