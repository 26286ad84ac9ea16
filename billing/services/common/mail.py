"""Puts messages in the outbox. `mail_delivery` emails them, and `channels` has the other ways.

A mail's template is templates/mail/NAME.txt, whose first line is the subject. It is plain text, and is
given `account`, `utility` and `site_url` beside its own context.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from django.db import transaction
from django.db.models import Exists, Max, OuterRef, Q, QuerySet
from django.utils import timezone

from billing.logins.models import User
from billing.models import Account, AccountAccess, Statement
from billing.models.changes import is_noting, note_added
from billing.models.contacts import Contact
from billing.models.outbox import Mail, Outbox
from billing.services.common import audit
from billing.services.common.locks import try_lock_billing_data
from billing.services.common.owner_copies import statement_copies

ANNOUNCED_AT_ONCE = 1000
UNDONE = "What it told of was undone."
# Begins the key of such a mail.
UNDONE_KEY = "undone:"
NO_ADDRESS = "The account has no email address."


def new_mail(account_id: int, *, key: str, template: str, context: Mapping[str, Any] | None = None) -> Mail:
    """The context holds text, numbers, dates and lists of them."""
    return Mail(account_id=account_id, key=key, template=template, context=dict(context or {}))


def queue_mails(mails: Iterable[Mail]) -> None:
    """Call it in the transaction of the event. A key that was queued before is left alone."""
    mails = list(mails)
    keyed = Mail.objects.filter(key__among=[mail.key for mail in mails]).values_list("pk", flat=True)
    is_noted = bool(mails) and is_noting(Mail)
    before = set(keyed) if is_noted else set()
    Mail.objects.bulk_create(mails, ignore_conflicts=True, batch_size=500)
    if is_noted:
        note_added(Mail, [pk for pk in keyed.all() if pk not in before])


def queue_mail(
    account: Account, *, key: str, template: str, context: Mapping[str, Any] | None = None
) -> None:
    queue_mails([new_mail(account.pk, key=key, template=template, context=context)])


def owners() -> QuerySet[AccountAccess]:
    """The logins that get an account's mail, beside the account's own address."""
    return AccountAccess.objects.filter(role=AccountAccess.Role.OWNER, user__is_active=True)


def addresses_of(account: Account) -> list[str]:
    """Return where the account's mail goes, each address once."""
    addresses = [account.email, *owners().filter(account=account).values_list("user__email", flat=True)]
    return list({address.lower(): address for address in addresses if address}.values())


def reachable_by_mail() -> Q:
    """For rows that have an `account`."""
    return ~Q(account__email="") | Q(Exists(owners().filter(account=OuterRef("account"))))


def reachable() -> Q:
    """By email or by text, for rows that have an `account`."""
    texted = Contact.objects.filter(account=OuterRef("account"), texts=Contact.Texts.ON)
    return reachable_by_mail() | Q(Exists(texted))


def announce_statements() -> int:
    """Queues a mail for each statement issued since the last call, and returns how many."""
    settled, queued = _last_settled_statement(), 0
    while True:
        with transaction.atomic():
            outbox, _ = Outbox.objects.select_for_update().get_or_create(pk=1)
            if outbox.announced_through >= settled:
                return queued
            # Ids may have wide gaps, so the next ones are looked up and not counted off.
            waiting = Statement.objects.filter(pk__gt=outbox.announced_through).order_by("pk")
            first = waiting.values_list("pk", flat=True).first() or settled
            last = min(settled, first + ANNOUNCED_AT_ONCE - 1)
            new = Statement.objects.in_force().filter(
                reachable(), pk__range=(outbox.announced_through + 1, last)
            )
            mails = [statement_mail(*row) for row in new.order_by("pk").values_list("pk", "account")]
            mails += statement_copies(outbox.announced_through + 1, last)
            queue_mails(mails)
            Outbox.objects.update(announced_through=last)
        queued += len(mails)


def statement_mail(statement_id: int, account_id: int) -> Mail:
    key = f"statement:{statement_id}"
    return Mail(account_id=account_id, key=key, template="statement", statement_id=statement_id)


def skip_announcements() -> None:
    """The statements issued so far get no mail: for history that customers have had already."""
    settled = _last_settled_statement()
    Outbox.objects.get_or_create(pk=1)
    Outbox.objects.filter(announced_through__lt=settled).update(announced_through=settled)


@transaction.atomic
def retry_failed_mail(*, actor: User) -> int:
    count = Mail.objects.filter(status=Mail.Status.FAILED).update(
        status=Mail.Status.WAITING, next_attempt_at=timezone.now(), refusals=0, error=""
    )
    if count:
        audit.record("mail.retried", f"Queued failed mail again: {count:,}.", actor=actor)
    return count


@transaction.atomic
def _last_settled_statement() -> int:
    """Workers commit out of order, so the highest id is final only while none is writing; else 0."""
    if not try_lock_billing_data():
        return 0
    return Statement.objects.aggregate(last=Max("pk"))["last"] or 0
