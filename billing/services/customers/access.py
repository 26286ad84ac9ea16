"""Who may see an account online.

The code on a statement makes its holder the owner of an account that has none, and does nothing else: a
statement from the recycling bin opens no account that is in use. Everyone else is let in by the owner.
"""

import re
from datetime import timedelta

from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone
from django.utils.crypto import constant_time_compare
from django.utils.translation import gettext as _

from billing.errors import Refused
from billing.logins.models import User
from billing.models import Account, AccountAccess
from billing.models.access import PendingAccess
from billing.models.customers import new_signup_code
from billing.services.common import audit
from billing.services.common.locks import lock_accounts

OWNER, VIEWER = AccountAccess.Role.OWNER, AccountAccess.Role.VIEWER
INVITATION_DAYS = 14


def claimable_account(number: str, code: str) -> Account:
    """Takes both as people type them: in any case, and the code with any spaces or dashes."""
    number, code = number.strip(), re.sub(r"[\W_]", "", code).upper()
    for account in Account.objects.filter(number__in={number, number.upper(), number.lower()}):
        if constant_time_compare(code, account.signup_code):
            _require_no_owner(account)
            return account
    raise Refused(_("That account number and code do not match. Copy both from your latest statement."))


@transaction.atomic
def claim_account(account: Account, code: str, *, actor: User, language: str = "en") -> None:
    """Make a login the owner. Signing up in English is no choice of it, so only another language is kept."""
    lock_accounts([account.pk])
    claimable_account(account.number, code)  # still, now that it is locked
    AccountAccess.objects.update_or_create(user=actor, account=account, defaults={"role": OWNER})
    if language != "en":
        Account.objects.filter(pk=account.pk).update(language=language)
    audit.record("access.claimed", f"{actor} became the owner online", actor=actor, account_id=account.pk)


def claim_once_verified(account: Account, email: str, language: str = "en") -> None:
    """The claim waits, so that a mistyped address does not take the account from its customer."""
    PendingAccess.objects.create(
        account=account, email=email.lower(), signup_code=account.signup_code, language=language
    )


def settle_claims(email: str, *, actor: User) -> None:
    """Call it when `actor` has proved that `email` is theirs."""
    for claim in PendingAccess.objects.filter(email=email.lower(), invited_by=None):
        claim.delete()
        claim_account(claim.account, claim.signup_code, actor=actor, language=claim.language)


def renew_code(account_id: int) -> None:
    """Voids the code on every statement printed so far."""
    Account.objects.filter(pk=account_id).update(signup_code=new_signup_code())


def open_invitations() -> QuerySet[PendingAccess]:
    """Those that are recent, and whose sender still owns the account."""
    return PendingAccess.objects.filter(
        created_at__gt=timezone.now() - timedelta(days=INVITATION_DAYS),
        account__accesses__user=F("invited_by"),
        account__accesses__role=OWNER,
    ).select_related("account", "invited_by")


@transaction.atomic
def invite(account: Account, email: str, *, actor: User) -> PendingAccess:
    """Inviting an address again replaces its earlier invitation."""
    lock_accounts([account.pk])
    email = email.lower()
    if not account.accesses.filter(user=actor, role=OWNER).exists():
        raise Refused(_("Only the owner can share an account."))
    if account.accesses.filter(user__email=email).exists():
        raise Refused(_("That person can already see this account."))
    PendingAccess.objects.filter(account=account, email=email).delete()
    audit.record("access.invited", f"{actor} invited {email} to view", actor=actor, account_id=account.pk)
    return PendingAccess.objects.create(account=account, email=email, invited_by=actor)


@transaction.atomic
def accept_invitation(invitation: PendingAccess, *, actor: User) -> None:
    lock_accounts([invitation.account_id])
    if not open_invitations().filter(pk=invitation.pk, email=actor.email).exists():
        raise Refused(_("This invitation is no longer open. Ask the account's owner for a new one."))
    AccountAccess.objects.get_or_create(user=actor, account=invitation.account, defaults={"role": VIEWER})
    audit.record("access.granted", f"{actor} may view", actor=actor, account_id=invitation.account_id)
    invitation.delete()


@transaction.atomic
def drop_invitation(invitation: PendingAccess, *, actor: User) -> None:
    description = f"The invitation to {invitation.email} was dropped"
    audit.record("access.uninvited", description, actor=actor, account_id=invitation.account_id)
    invitation.delete()


@transaction.atomic
def withdraw_access(access: AccountAccess, *, actor: User, reason: str = "") -> None:
    lock_accounts([access.account_id])
    description = f"{access.user} is no longer {'the owner' if access.role == OWNER else 'a viewer'}"
    audit.record("access.withdrawn", description, actor=actor, account_id=access.account_id, reason=reason)
    access.delete()


def forget_old_pending_access() -> None:
    PendingAccess.objects.filter(created_at__lt=timezone.now() - timedelta(days=90)).delete()


def _require_no_owner(account: Account) -> None:
    if account.accesses.filter(role=OWNER).exists():
        raise Refused(
            _("This account already has an online owner. Ask them to share it with you, or contact us.")
        )
