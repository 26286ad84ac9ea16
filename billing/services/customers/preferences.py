from django.db import transaction

from billing.logins.models import User
from billing.models import Account
from billing.services.common import audit


@transaction.atomic
def set_preferences(account: Account, *, paperless: bool, language: str, actor: User) -> None:
    if (account.paperless, account.language) == (paperless, language):
        return
    account.paperless, account.language = paperless, language
    account.save(update_fields=["paperless", "language"])
    delivery = "paperless" if paperless else "posted"
    description = f"Statements are {delivery}, in {account.get_language_display()}."
    audit.record("account.preferences_set", description, actor=actor, account_id=account.pk)
