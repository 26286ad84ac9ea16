"""What customers have had of an action that is being undone, and stopping the rest."""

from collections.abc import Collection
from datetime import date

from django.db.models import CharField, Exists, F, OuterRef, Q, QuerySet, Value
from django.db.models.functions import Cast, Concat, Left
from django.utils import timezone

from billing.models import LedgerEntry, Statement
from billing.models.collecting import AutopayTurn
from billing.models.outbox import Delivery, Mail, Outbox
from billing.models.printing import PrintedStatement
from billing.services.common.mail import UNDONE, UNDONE_KEY, new_mail, queue_mails, reachable, statement_mail


def statements_had(statements: QuerySet[Statement]) -> QuerySet[Statement]:
    """Keep those that were mailed or put in a print file, or that a payment or autopay has followed."""
    statement = OuterRef("pk")
    payments = LedgerEntry.objects.filter(
        account=OuterRef("account"), pk__gt=OuterRef("last_entry_id"), kind=LedgerEntry.Kind.PAYMENT
    )
    # The office's own slips, and what put them right, say nothing of the customer.
    payments = payments.exclude(reversals__kind=LedgerEntry.Kind.MISPOSTED).exclude(
        moved_from__account=F("account")
    )
    return statements.filter(
        Exists(_gone(Mail.objects.filter(statement=statement)))
        | Exists(PrintedStatement.objects.filter(statement=statement))
        | Exists(AutopayTurn.objects.filter(statement=statement))
        | Exists(payments)
    )


def unsend_statements(statement_ids: Collection[int]) -> None:
    """Drop their waiting mail and their owners' copies, and keep the timetable from announcing them."""
    announced = Outbox.objects.values_list("announced_through", flat=True).first() or 0
    coming = Statement.objects.in_force().filter(reachable(), pk__among=statement_ids, pk__gt=announced)
    queue_mails(statement_mail(*row) for row in coming.values_list("pk", "account"))
    _drop(Mail.objects.filter(statement__among=statement_ids))
    copies = Mail.objects.filter(status=Mail.Status.WAITING, template="owner_statement")
    theirs = [pk for pk, key in copies.values_list("pk", "key") if int(key.split(":")[1]) in statement_ids]
    _drop(Mail.objects.filter(pk__among=theirs))


def unsend_mail(
    mail_ids: Collection[int], statement_ids: Collection[int], *, corrected: Collection[int]
) -> None:
    """Drop an action's waiting mail, and correct what has gone, for the accounts that get no statement."""
    mails = Mail.objects.filter(pk__among=mail_ids)
    told: dict[int, tuple[str, date]] = {}
    bare = Statement.objects.in_force().filter(pk__among=statement_ids, ended_service__isnull=False)
    for mail in [*_gone(mails), *_gone(Mail.objects.filter(statement__in=bare))]:
        told.setdefault(mail.account_id, (f"mistake:{mail.pk}", timezone.localdate(mail.sent_at)))
    _drop(mails)
    Delivery.objects.filter(mail__among=mail_ids, channel=Delivery.Channel.PORTAL).update(
        status=Mail.Status.DROPPED, error=UNDONE
    )
    # Its key is free again, for when the same thing is rightly done.
    mails.update(key=Concat(Value(UNDONE_KEY), Cast("pk", CharField()), Value(":"), Left("key", 70)))
    queue_mails(
        new_mail(account_id, key=key, template="amount_changed", context={"why": "mistake", "sent_on": day})
        for account_id, (key, day) in told.items()
        if account_id not in corrected
    )


def _gone(mails: QuerySet[Mail]) -> QuerySet[Mail]:
    """Those that have reached someone, or that a sender has in hand."""
    in_hand = Q(status=Mail.Status.WAITING, next_attempt_at__gt=timezone.now(), error="")
    delivered = Delivery.objects.filter(mail=OuterRef("pk"), status=Mail.Status.SENT)
    is_delivered = Exists(delivered.filter(Q(channel=Delivery.Channel.TEXT) | Q(printed_at__isnull=False)))
    return mails.filter(~Q(recipients="") | Q(status=Mail.Status.SENT) | in_hand | Q(is_delivered))


def _drop(mails: QuerySet[Mail]) -> None:
    unsent = mails.filter(status__in=(Mail.Status.WAITING, Mail.Status.FAILED))
    unsent.update(status=Mail.Status.DROPPED, error=UNDONE)
