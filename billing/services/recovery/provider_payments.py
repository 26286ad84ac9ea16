"""Asks the payment provider what it took since the backup, and credits that. Safe to repeat."""

import json
from datetime import date, timedelta

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from billing.errors import Refused
from billing.models import Account, LedgerEntry
from billing.models.collecting import Autopay, Method, PaymentAttempt, new_key
from billing.models.recovery import FoundPayment, Recovery, latest_recovery
from billing.services.collecting.bank_numbers import seal, unseal
from billing.services.collecting.catching_up import follow
from billing.services.collecting.confirming import apply_truth, confirm
from billing.services.collecting.enrolling import autopay_of
from billing.services.collecting.faults import Occasion, noting_faults
from billing.services.collecting.providers.base import News, Provider, Taken
from billing.services.collecting.providers.choosing import provider_named
from billing.services.collecting.scheduled_debits import use_up
from billing.services.common.locks import lock_accounts
from billing.services.ledger.on_the_way import scheduled_payments
from billing.services.recovery.found_payments import KEYED, NO_ACCOUNT, adopt, keyed_by_hand, without_mail
from billing.services.recovery.lost_turns import take_turn

# For clocks that differ, and the time that a backup takes.
OVERLAP = timedelta(hours=2)
# A payment page that the lost database opened can still be paid on for a while.
ASKED_FOR = timedelta(days=1)
NOT_OURS = "Ratesite did not start this payment. Look it up in Stripe."
OTHER_CARD = "It is credited. Autopay with this card began after the backup, so ask them to save it again."


def go_on_asking(provider: Provider, today: date) -> None:
    """Ask about the latest restore, for as long as anything new can turn up."""
    latest = latest_recovery()
    if not latest:
        return
    if latest.provider_asked_at:
        is_due = latest.provider_asked_at < latest.restored_at + ASKED_FOR
    else:
        # Staff who finished without it have entered its payments by hand.
        is_due = not latest.finished_at
    if is_due:
        ask_provider(provider, latest, today=today)


def ask_provider(provider: Provider, recovery: Recovery, *, today: date) -> None:
    """Call it outside a transaction."""
    asked_at = timezone.now()
    since = (recovery.provider_asked_at or recovery.backup_made_at) - OVERLAP
    with noting_faults(provider, Occasion.ASKING):
        payments = sorted(provider.payments_since(since), key=lambda each: each.made_on)
        withdrawn = set(provider.withdrawn_since(since))
    for taken in payments:
        ours = PaymentAttempt.objects.filter(Q(key=taken.key) | Q(payment_ref=taken.ref)).first()
        if not ours:
            _record(provider, recovery, taken, today)
        elif not ours.entry_id:
            follow(News(taken.key, taken.ref), today=today)
    begun_before = PaymentAttempt.objects.filter(
        provider=provider.name, created_at__lt=recovery.backup_made_at
    )
    for attempt in () if recovery.provider_asked_at else begun_before.filter(state__in=PaymentAttempt.OPEN):
        confirm(attempt, today=today)
    for ref in sorted(withdrawn):
        follow(News(payment_ref=ref), today=today)
    recovery.provider_asked_at = asked_at
    recovery.save(update_fields=["provider_asked_at"])


def credit_payment(
    found: FoundPayment, account: Account, *, today: date, keyed: LedgerEntry | None = None
) -> None:
    """Credit it as of its own day, unless it was `keyed`, and follow any refund or dispute since.

    Call it outside a transaction.
    """
    if not (provider := provider_named(found.provider)):
        raise Refused("Stripe is not set up here, so it cannot be asked about this payment.")
    taken = Taken(**json.loads(unseal(found.sealed_facts)) | {"made_on": found.made_on})
    attempt = PaymentAttempt(
        account=account,
        key=taken.key or new_key(),
        provider=provider.name,
        method=taken.method,
        amount_cents=taken.cents - taken.fee_cents,
        fee_cents=taken.fee_cents,
        counts_from=taken.made_on,
        payment_ref=taken.ref,
    )
    asked_at = timezone.now()
    with noting_faults(provider, Occasion.ASKING):
        truth = provider.look_up(attempt)
    with transaction.atomic():
        lock_accounts([account.pk])
        found.refresh_from_db(from_queryset=FoundPayment.objects.select_for_update(no_key=True))
        if found.attempt_id:
            return
        found.to_do = ""
        scheduled = scheduled_payments().filter(account=account, card_ref=taken.card_ref).exclude(card_ref="")
        if payment := scheduled.first():
            use_up(payment, attempt, taken.made_on)
        elif taken.card_ref:
            autopay = autopay_of(account)
            found.to_do = "" if autopay and autopay.card_ref == taken.card_ref else OTHER_CARD
            if autopay:
                attempt.autopay = autopay
                take_turn(attempt, taken.made_on, today)
        if keyed:
            adopt(attempt, keyed)
        else:
            attempt.save()
        with without_mail(account.pk):
            # The day on which a bank payment cleared is not known.
            paid_on = min(taken.made_on, today) if taken.method == Method.CARD else None
            apply_truth(attempt, truth, asked_at=asked_at, today=today, paid_on=paid_on)
        found.account = account
        found.attempt = attempt
        found.save()


def _record(provider: Provider, recovery: Recovery, taken: Taken, today: date) -> None:
    number = taken.account_number and f"Account {taken.account_number}"
    facts = {
        "recovery": recovery,
        "made_on": taken.made_on,
        "cents": taken.cents,
        "payer": ", ".join(filter(None, [number, taken.payer]))[:200],
        "sealed_facts": seal(json.dumps(taken._asdict(), default=str)),
        "to_do": NO_ACCOUNT if taken.key else NOT_OURS,
    }
    found, _ = FoundPayment.objects.get_or_create(provider=provider.name, ref=taken.ref, defaults=facts)
    if found.to_do != NO_ACCOUNT or not (account := _account_of(taken, recovery)):
        return
    if keyed_by_hand(found, account):
        FoundPayment.objects.filter(pk=found.pk).update(account=account, to_do=KEYED)
    else:
        credit_payment(found, account, today=today)


def _account_of(taken: Taken, recovery: Recovery) -> Account | None:
    backed_up = Account.objects.filter(pk__lte=recovery.last_account_id)
    if taken.account_id:
        return backed_up.filter(pk=taken.account_id, number=taken.account_number).first()
    # Release 1.5 and before told the provider no account.
    charged = Autopay.objects.filter(card_ref=taken.card_ref).exclude(card_ref="")
    accounts = list(backed_up.filter(pk__in=charged.values("account"))[:2])
    return accounts[0] if len(accounts) == 1 else None
