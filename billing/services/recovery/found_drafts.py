"""Posts the drafts of a file that went to the bank since the backup."""

import json
from dataclasses import asdict
from datetime import date
from typing import NamedTuple

from django.db import transaction
from django.db.models import F

from billing.models import Account, LedgerEntry
from billing.models.bank_files import BankFile, BankFileEntry
from billing.models.collecting import OWN_BANK, Autopay, Method, PaymentAttempt
from billing.models.recovery import FoundPayment, Recovery
from billing.nacha.days import banking_days_after
from billing.nacha.records import SAVINGS_DEBIT, BankAccount, Entry
from billing.services.collecting.bank_files import RETRY, RETURN_FEE
from billing.services.collecting.bank_numbers import bank_of, is_readable, seal, store_bank, unseal
from billing.services.collecting.crediting import credit
from billing.services.collecting.enrolling import PRENOTE_WAIT
from billing.services.collecting.scheduled_debits import use_up
from billing.services.common.locks import lock_accounts
from billing.services.ledger.balances import balance_cents
from billing.services.ledger.on_the_way import scheduled_payments
from billing.services.ledger.standing import standing_of
from billing.services.recovery.found_payments import KEYED, NO_ACCOUNT, adopt, keyed_by_hand, without_mail
from billing.services.recovery.lost_turns import take_retry, take_turn

OTHER_BANK = "Autopay from this bank account began after the backup. Enroll the customer again."
DEBITED_TWICE = (
    "It is credited, but a file made since the restore debits them again. If that has not gone, ask your "
    "bank how to leave them out. Otherwise tell them, and refund the credit."
)
LOST_AUTHORIZATION = "It was given after a backup that was restored, and is known only from a bank file."


class Draft(NamedTuple):
    entry: Entry
    # Its batch's description.
    purpose: str


def note_draft(
    file: BankFile, draft: Draft, account: Account | None, recovery: Recovery, today: date
) -> None:
    """List a draft of a recorded file, and post it if there is no doubt about it."""
    entry = draft.entry
    found = FoundPayment.objects.create(
        recovery=recovery,
        provider=OWN_BANK,
        ref=f"{file}, trace {entry.trace}",
        made_on=file.settles_on,
        cents=entry.cents,
        payer=f"Account {entry.customer_number}, {entry.name}",
        sealed_facts=seal(json.dumps({"file": file.pk, "purpose": draft.purpose, "entry": asdict(entry)})),
        account=account,
        to_do=KEYED if account else NO_ACCOUNT,
    )
    if account and not keyed_by_hand(found, account):
        credit_draft(found, account, today=today)


@transaction.atomic
def credit_draft(
    found: FoundPayment, account: Account, *, today: date, keyed: LedgerEntry | None = None
) -> None:
    """Post one draft of a recorded file, unless it was `keyed`, and let its return be matched."""
    lock_accounts([account.pk])
    found.refresh_from_db(from_queryset=FoundPayment.objects.select_for_update(no_key=True))
    facts = json.loads(unseal(found.sealed_facts))
    entry = Entry(**facts["entry"])
    if BankFileEntry.objects.filter(file=facts["file"], trace=entry.trace).exists():
        return
    known = _scheduled_for(account, entry, found.made_on) or authorization_for(account, entry)
    autopay = known or _lost_authorization(account, entry, found.made_on)
    if entry.cents:
        found.attempt = _debit(autopay, Draft(entry, facts["purpose"]), found.made_on, today, keyed)
    elif not autopay.usable_from:
        autopay.usable_from = banking_days_after(found.made_on, PRENOTE_WAIT)
        autopay.save(update_fields=["usable_from"])
    BankFileEntry.objects.create(
        file_id=facts["file"], trace=entry.trace, autopay=autopay, attempt=found.attempt
    )
    found.account = account
    found.to_do = _left_to_do(found, is_authorized=bool(known))
    found.save()


def _left_to_do(found: FoundPayment, *, is_authorized: bool) -> str:
    since = BankFileEntry.objects.filter(
        attempt__account=found.account_id, file__made_at__gt=found.recovery.restored_at, return_code=""
    )
    if found.attempt and since.exists() and balance_cents(found.attempt.account_id) < 0:
        return DEBITED_TWICE
    if is_authorized:
        return ""
    return f"It is credited. {OTHER_BANK}" if found.attempt else OTHER_BANK


def _bank_in(entry: Entry) -> BankAccount:
    return BankAccount(entry.routing, entry.account, is_savings=entry.code >= SAVINGS_DEBIT)


def authorization_for(account: Account, entry: Entry) -> Autopay | None:
    """Return the latest for that bank account, autopay's before a scheduled payment's."""
    own = account.autopays.filter(provider=OWN_BANK).order_by(F("once_cents").asc(nulls_first=True), "-pk")
    return next((each for each in own if _is_for(each, entry)), None)


def _scheduled_for(account: Account, entry: Entry, day: date) -> Autopay | None:
    """Return the scheduled payment that a draft or a prenote was for. Autopay's own amount is not one."""
    own = scheduled_payments().filter(account=account, provider=OWN_BANK).order_by("first_due_on", "pk")
    own = own.filter(first_due_on__lte=day) if entry.cents else own.filter(usable_from=None)
    matching = [each for each in own if _is_for(each, entry)]
    if exact := [each for each in matching if each.once_total_cents == entry.cents]:
        return exact[0]
    debits = standing_of(account.pk, day).debits if matching else ()
    is_autopays = entry.cents and any(each.day <= day for each in debits)
    return None if is_autopays else next(iter(matching), None)


def _is_for(autopay: Autopay, entry: Entry) -> bool:
    """Without its key, the last digits must do."""
    if is_readable(autopay.sealed_bank):
        return bank_of(autopay) == _bank_in(entry)
    return entry.account.endswith(autopay.last_digits)


def _lost_authorization(account: Account, entry: Entry, day: date) -> Autopay:
    """Stand in for one that is lost. It has ended, since the words that were agreed to are gone."""
    autopay = Autopay(
        account=account,
        status=Autopay.Status.ENDED,
        method=Method.BANK,
        provider=OWN_BANK,
        first_due_on=day,
        usable_from=day,
        authorization=LOST_AUTHORIZATION,
        authorized_on=day,
        ended_on=day,
        holder=entry.name,
        sec_code=entry.sec,
    )
    store_bank(autopay, _bank_in(entry))
    autopay.save()
    return autopay


def _debit(
    autopay: Autopay, draft: Draft, day: date, today: date, keyed: LedgerEntry | None
) -> PaymentAttempt:
    attempt = PaymentAttempt(
        account_id=autopay.account_id,
        provider=OWN_BANK,
        method=Method.BANK,
        amount_cents=draft.entry.cents,
        counts_from=day,
        autopay=autopay,
        is_return_fee=draft.purpose == RETURN_FEE,
    )
    if autopay.status == Autopay.Status.SCHEDULED:
        attempt.fee_cents = min(autopay.once_fee_cents, attempt.amount_cents - 1)
        attempt.amount_cents -= attempt.fee_cents
        use_up(autopay, attempt, day)
    elif draft.purpose == RETRY:
        take_retry(attempt)
    elif not attempt.is_return_fee:
        take_turn(attempt, day, today)
    if keyed:
        adopt(attempt, keyed)
        return attempt
    attempt.save()
    with without_mail(autopay.account_id):
        credit([attempt], today=today, settles_on=day)
    return attempt
