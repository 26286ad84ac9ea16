"""The file of drafts for the utility's bank. Making it posts its payments, so no debit is in two files."""

from collections.abc import Collection
from datetime import date, timedelta

from django.db import transaction
from django.db.models import QuerySet

from billing.errors import Refused
from billing.logins.models import User
from billing.metering.dates import spoken
from billing.models import Utility
from billing.models.bank_files import BankFile, BankFileEntry
from billing.models.collecting import OWN_BANK, Autopay, PaymentAttempt
from billing.nacha.days import banking_day_from, banking_days_after, first_day_to_send
from billing.services.collecting.bank_files import (
    MODIFIERS,
    file_being_made,
    finish,
    lock_bank_files,
    note_download,
    text_of,
)
from billing.services.collecting.bank_numbers import WRONG_KEY, accounts_unreadable, is_readable
from billing.services.collecting.crediting import credit
from billing.services.collecting.debits import Unpaid, accounts_due, plan_debits
from billing.services.collecting.enrolling import PRENOTE_WAIT
from billing.services.collecting.mistaken_drafts import accounts_awaiting_staff
from billing.services.common.bulk import batches
from billing.services.common.locks import lock_accounts
from billing.services.common.naming import MOST_NAMED, named
from billing.services.common.records import insert_records
from billing.services.common.recovering import refuse_while_recovering
from billing.services.common.task_records import UNREAD_BANKS, note_failure

MOST_DAYS_AHEAD = 31
ACCOUNTS_AT_ONCE = 200
MOST_CENTS = 99_999_999_99
NOT_SET_UP = "Give your bank's routing number and your company ID under Setup → Utility settings first."


def prenotes_due() -> QuerySet[Autopay]:
    return Autopay.objects.filter(status__in=Autopay.IN_FORCE, provider=OWN_BANK, usable_from=None)


def retries_due(day: date) -> QuerySet[PaymentAttempt]:
    return PaymentAttempt.objects.filter(retry_on__lte=day)


def accounts_waiting(day: date) -> list[int]:
    """Those that may have a debit or a prenote in a file for that day."""
    others = [
        *retries_due(day).values_list("account", flat=True),
        *prenotes_due().values_list("account", flat=True),
    ]
    return sorted({*accounts_due(OWN_BANK, day), *others} - accounts_awaiting_staff())


def warning_about(file: BankFile, today: date) -> str:
    """Say so if the bank may refuse the file today, for being dated too far ahead."""
    first_day = first_day_to_send(file.settles_on)
    # A bank takes in a weekend's file on its next open day.
    if banking_day_from(today) >= first_day or Utility.current().bank_holds_files:
        return ""
    return (
        f"Do not send this file before {spoken(first_day)}. A bank may return all of a file that comes more "
        "than one banking day ahead. Customers can no longer stop these debits."
    )


def make_bank_file(*, settles_on: date | None = None, today: date, actor: User | None) -> BankFile | None:
    """Post the drafts that are due, and return their file, if there are any.

    It commits a few accounts at a time, so that their own payments need not wait. A day on which banks are
    closed stands for the next on which they are open.
    """
    refuse_while_recovering()
    day = banking_day_from(settles_on) if settles_on else banking_days_after(today, 1)
    if not today <= day <= today + timedelta(days=MOST_DAYS_AHEAD):
        raise Refused(
            f"Drafts can settle from today to {MOST_DAYS_AHEAD} days ahead, and these would settle on {day}."
        )
    utility = Utility.current()
    if not utility.drafts_from_banks:
        raise Refused(NOT_SET_UP)
    if utility.sealed_bank and not is_readable(utility.sealed_bank):
        raise Refused(f"Your own account for balanced files cannot be read. {WRONG_KEY}")
    for some in batches(accounts_waiting(day), ACCOUNTS_AT_ONCE):
        _add_drafts(some, day, today, actor)
    file = file_being_made(day)
    return file if file and finish(file) else None


def hand_out(file: BankFile, *, actor: User | None) -> str:
    content = text_of(file)
    note_download(file, actor=actor)
    return content


def warning_of_unreadable(day: date) -> str:
    """Name the accounts that stay out of that day's file because their bank numbers cannot be read."""
    unreadable = accounts_unreadable(accounts_waiting(day))
    if not unreadable:
        return ""
    return f"These are left out of the file: {named(unreadable)}. {WRONG_KEY} Or enroll them again."


@transaction.atomic
def _add_drafts(account_ids: Collection[int], day: date, today: date, actor: User | None) -> None:
    lock_bank_files()
    lock_accounts(account_ids)
    if unreadable := accounts_unreadable(account_ids):
        note_failure(UNREAD_BANKS, " ".join(map(str, sorted(unreadable)[:MOST_NAMED])))
    ready = set(account_ids) - unreadable
    unpaid = Unpaid(ready, day)
    attempts = _retries(ready, day, unpaid)
    # With a limit, a draft that is presented again is the day's one debit.
    limited = {each.account_id for each in attempts if each.autopay and each.autopay.cap_cents}
    attempts += plan_debits(OWN_BANK, ready - limited, day, unpaid)
    prenotes = list(prenotes_due().filter(account__among=ready).order_by("pk"))
    if not attempts and not prenotes:
        return
    if too_large := [each.account_id for each in attempts if each.total_cents > MOST_CENTS]:
        raise Refused(f"No bank file can hold a draft as large as that of {named(too_large)}.")
    insert_records(PaymentAttempt, attempts)
    credit(attempts, today=today, settles_on=day)
    prenotes_due().filter(account__among=ready).update(usable_from=banking_days_after(day, PRENOTE_WAIT))
    file = file_being_made(day) or _new_file(day, today, actor)
    file.debits += len(attempts)
    file.prenotes += len(prenotes)
    file.total_cents += sum(each.total_cents for each in attempts)
    file.save()
    rows = [BankFileEntry(file=file, autopay_id=each.autopay_id or 0, attempt=each) for each in attempts]
    insert_records(BankFileEntry, rows + [BankFileEntry(file=file, autopay=each) for each in prenotes])


def _new_file(day: date, today: date, actor: User | None) -> BankFile:
    if BankFile.objects.filter(made_on=today).count() >= len(MODIFIERS):
        raise Refused(f"Banks take at most {len(MODIFIERS)} files a day.")
    return BankFile(settles_on=day, made_on=today, made_by=actor, debits=0, prenotes=0, total_cents=0)


def _retries(account_ids: Collection[int], day: date, unpaid: Unpaid) -> list[PaymentAttempt]:
    """Present returned drafts again. Drop one that is partly paid, and keep one whose bill is in doubt."""
    due = retries_due(day).filter(account__among=account_ids)
    attempts = []
    waiting = []
    for old in due.select_related("autopay").order_by("pk"):
        debits = unpaid.standings[old.account_id].debits
        debit = next((each for each in debits if each.retry_of == old.pk), None)
        if debit and debit.is_waiting:
            waiting.append(old.pk)
        elif debit:
            attempts.append(
                PaymentAttempt(
                    account_id=old.account_id,
                    provider=OWN_BANK,
                    method=old.method,
                    amount_cents=old.amount_cents,
                    counts_from=day,
                    autopay=old.autopay,
                    statement_id=old.statement_id,
                    installment_on=old.installment_on,
                    debts=list(debit.debts),
                    retries=old.retries + 1,
                )
            )
    due.exclude(pk__in=waiting).update(retry_on=None)
    return attempts
